//! What `check` finds in a network file.

use std::path::Path;

use edsmith_codegen::device::read_file;
use edsmith_codegen::diagnostic::Severity;
use edsmith_codegen::network::{self, NetworkFile};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{self, root};

fn load(text: &str) -> NetworkFile {
    let path = root().join("tests/network/findings.toml");
    let read = |other: &Path| {
        if other == path {
            Ok(text.into())
        } else {
            read_file(other)
        }
    };
    network::load(&path, &read).unwrap()
}

fn spelled_out(line: &str) -> String {
    let devices = [
        ("tr", "tr-lmp30"),
        ("mh", "temposonics-mh"),
        ("io", "../../macros/examples/module.toml"),
    ];
    match line.split(' ').collect::<Vec<_>>()[..] {
        [kind, name, id] if let Some((_, device)) = devices.iter().find(|it| it.0 == kind) => {
            format!("[nodes.{name}]\nnode-id = {id}\ndevice = \"{device}\"\n")
        }
        _ => format!("{line}\n"),
    }
}

#[test]
fn each_flaw_has_one_finding_at_its_place() {
    let mut wrong = Vec::new();
    for case in include_str!("findings.txt").split("\n==").skip(1) {
        let (head, lines) = case.split_once('\n').unwrap();
        let text =
            "bit-rate = 250\n".to_owned() + &lines.lines().map(spelled_out).collect::<String>();
        let mut findings = load(&text).diagnostics;
        findings.retain(|it| it.rule.severity > Severity::Note || head.contains("bus-load"));
        let is_right = match (
            &head.split('|').map(str::trim).collect::<Vec<_>>()[..],
            &findings[..],
        ) {
            ([""], []) => true,
            (&[rule, place, words], [it]) => {
                (it.rule.name, &text[it.span.range()]) == (rule, place)
                    && it.message.contains(words)
            }
            _ => false,
        };
        if !is_right {
            let found = findings
                .iter()
                .map(|it| (it.rule.name, &text[it.span.range()], &it.message));
            wrong.push(format!("{head}: {:?}", found.collect::<Vec<_>>()));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn every_real_device_can_be_a_node() {
    let Some(files) = support::corpus_devices() else {
        return;
    };
    let mut loaded = 0;
    for file in &files {
        let path = toml_string(&file.to_string_lossy());
        let file = load(&format!(
            "bit-rate = 250\n[nodes.a]\nnode-id = 9\ndevice = {path}\ntpdo.1 = {{}}"
        ));
        if let Some(network) = &file.network {
            assert!(
                !network::boot::Boot::of(network, &network.nodes[0])
                    .groups
                    .is_empty()
            );
            loaded += 1;
        }
        assert!(
            file.diagnostics
                .iter()
                .all(|it| file.source.text.get(it.span.range()).is_some())
        );
    }
    assert!(loaded * 3 > files.len(), "{loaded} of {}", files.len());
}

fn toml_string(text: &str) -> String {
    serde_json::to_string(text).unwrap()
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(19), failure_persistence: None, cases: 150, ..Config::default() })]

    #[test]
    fn an_edited_file_has_findings_within_it_or_can_be_booted(
        edits in prop::collection::vec((any::<prop::sample::Index>(), "[0-9]|99999999999|[-.\"x ]|"), 1..4),
    ) {
        let mut text = include_str!("families.toml").to_owned();
        for (place, with) in edits {
            let digits: Vec<_> = text.match_indices(|c: char| c.is_ascii_digit()).map(|it| it.0).collect();
            let at = *place.get(&digits);
            text.replace_range(at..=at, &with);
        }
        let file = load(&text);
        prop_assert!(file.diagnostics.iter().all(|it| text.get(it.span.range()).is_some()));
        prop_assert_eq!(file.network.is_none(), file.diagnostics.iter().any(|it| it.is_error()));
        if let Some(network) = &file.network {
            for node in &network.nodes {
                prop_assert!(!network::boot::Boot::of(network, node).groups.is_empty());
            }
        }
    }
}
