//! The manual's pages against the program.

use std::fs;

use tempfile::TempDir;

use crate::support::{edsmith, root, run};

fn read(path: &str) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

fn kebab_case(name: &str) -> String {
    let mut words = String::new();
    for letter in name.trim().chars() {
        if letter.is_uppercase() && !words.is_empty() {
            words.push('-');
        }
        words.push(letter.to_ascii_lowercase());
    }
    words.replace('_', "-")
}

#[test]
fn the_reference_has_every_key_choice_and_condition() {
    let (schema, mut words) = (read("codegen/src/behaviour/schema.rs"), Vec::new());
    let mut lines = schema.lines().map(str::trim);
    while let Some(line) = lines.next() {
        let field = line
            .trim_start_matches("pub ")
            .trim_start_matches("r#")
            .split_once(": ");
        let is_name = |name: &str| name.chars().all(|c| c.is_alphanumeric() || c == '_');
        if line == "#[serde(skip)]" {
            lines.next();
        } else if let Some((name, _)) = field.filter(|(name, _)| is_name(name)) {
            words.push(kebab_case(name));
        } else if let Some((_, choices)) = line.split_once("{ #[default]") {
            let choices = choices.trim_end_matches('}').split(',');
            words.extend(choices.map(|choice| format!("\"{}\"", kebab_case(choice))));
        }
    }
    assert!(words.contains(&"type-254".into()) && words.contains(&"\"power-up\"".into()));
    let conditions = edsmith_runtime::tables::condition::NAMES.iter();
    words.extend(conditions.map(|(_, name)| name.to_string()));

    let page = read("docs/behaviour-files.md");
    words.retain(|word| {
        let forms = [
            format!("`{word}`"),
            format!("{word}]"),
            format!("`[{word}."),
        ];
        !forms.iter().any(|form| page.contains(form))
    });
    assert!(words.is_empty(), "the reference lacks {words:?}");
}

/// Saves each block whose fence names a file, and replays each `console` block.
fn replay(page: &str) {
    let (page, folder, mut commands) = (read(page), TempDir::new().unwrap(), 0);
    for block in page.split("```").skip(1).step_by(2) {
        let (fence, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = fence.split_once(' ') {
            fs::write(folder.path().join(name), body).unwrap();
        } else if fence == "console" {
            for session in body.split("$ edsmith ").skip(1) {
                let (arguments, shown) = session.split_once('\n').unwrap();
                let finished = run(edsmith().current_dir(&folder).args(arguments.split(' ')));
                let output = finished.stdout + &finished.stderr;
                assert_eq!(finished.status != 0, shown.contains("error["), "{output}");
                match shown.split_once("...\n") {
                    Some((start, _)) => assert!(output.starts_with(start), "{output}"),
                    None => assert_eq!(output.trim_end(), shown.trim_end()),
                }
                commands += 1;
            }
        }
    }
    assert_ne!(commands, 0);
}

#[test]
fn the_worked_example_runs_as_printed() {
    replay("docs/guides/make-a-device.md");
}

#[test]
fn the_guides_machine_is_judged_as_printed() {
    replay("docs/guides/run-a-machine.md");
}

#[test]
fn the_simulators_examples_run_as_printed() {
    replay("docs/simulator.md");
}
