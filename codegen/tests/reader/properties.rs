//! Seeded property tests of the reader and the rules.

use edsmith_codegen::model::{Address, Class, DataType, Value};
use edsmith_codegen::{diff, reading, rules};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::edit::{CLEAN, edited, read};

const VALVE: &str = include_str!("../../../tests/check/fixtures/valve.xdd");

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(306),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[rustfmt::skip]
const AWKWARD: &[&str] = &[
    "", "0", "1", "9", "255", "-1", "0x1B", "0x15", "0xFFFFFFFF", "0xFFFFFFFFFFFFFFFF", "0x60040020",
    "$NODEID", "$NODEID-1", "$NODEID+0x3FFFFFFF", "1e400", "\"", "é", "0;4", "wo", "1 2",
];

fn assert_sound(bytes: &[u8]) {
    let document = reading::read("a.dcf", bytes);
    for finding in rules::check(&document) {
        for span in [Some(finding.span), finding.related.map(|r| r.span)]
            .into_iter()
            .flatten()
        {
            assert!(
                document.source.text.get(span.range()).is_some(),
                "{}",
                finding.message
            );
        }
        assert!(
            !finding.message.contains(char::is_control),
            "{:?}",
            finding.message
        );
    }
    let Some(description) = &document.description else {
        return assert_eq!(document.diagnostics.len(), 1);
    };
    assert!(
        description
            .entries()
            .is_sorted_by(|a, b| a.address < b.address)
    );
    for entry in description.entries() {
        for located in [&entry.default, &entry.low, &entry.high, &entry.value]
            .into_iter()
            .flatten()
        {
            for number in [1, 127]
                .into_iter()
                .filter_map(|node| located.value.integer(node))
            {
                assert!(
                    entry.data_type.range().unwrap().contains(&number),
                    "{entry:?}"
                );
            }
        }
    }
    assert_eq!(diff::diff(description, description), []);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn damaged_bytes_give_a_sound_model(damage in prop::collection::vec(any::<(Index, u8)>(), 1..40), end: Index) {
        let mut bytes = edited("with modules").into_bytes();
        for (place, byte) in damage {
            *place.get_mut(&mut bytes) = byte;
        }
        assert_sound(&bytes);
        assert_sound(&bytes[..end.index(bytes.len())]);
    }

    #[test]
    fn awkward_values_give_a_sound_model(changes in prop::collection::vec((any::<Index>(), select(AWKWARD)), 1..60)) {
        let text = edited("with modules\n[ConnectedModules]\n1=1\n[DeviceInfo]\nCompactPDO=3");
        let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
        for (place, value) in changes {
            let line = place.get_mut(&mut lines);
            *line = line.split_once('=').map(|(key, _)| format!("{key}={value}")).unwrap_or_default();
        }
        assert_sound(lines.join("\n").as_bytes());
    }

    #[test]
    fn damaged_xml_gives_a_sound_model(damage in prop::collection::vec(any::<(Index, u8)>(), 1..6), end: Index) {
        let mut bytes = VALVE.as_bytes().to_vec();
        for (place, byte) in damage {
            *place.get_mut(&mut bytes) = byte;
        }
        assert_sound(&bytes);
        assert_sound(&bytes[..end.index(bytes.len())]);
    }

    #[test]
    fn awkward_attributes_give_a_sound_model(changes in prop::collection::vec((any::<Index>(), select(AWKWARD), any::<Option<Index>>()), 1..40)) {
        let mut parts: Vec<_> = VALVE.split('"').map(str::to_owned).collect();
        let value_at = |index: Index| 2 * index.index(VALVE.matches('"').count() / 2) + 1;
        for (place, value, other) in changes {
            let escaped = value.replace('"', "&quot;&#xE9;; &quot;");
            parts[value_at(place)] = other.map_or(escaped, |other| parts[value_at(other)].clone());
        }
        assert_sound(parts.join("\"").as_bytes());
    }

    #[test]
    fn the_order_of_sections_does_not_matter(sections in Just(CLEAN.split("\n\n").collect::<Vec<_>>()).prop_shuffle()) {
        let document = reading::read("a.eds", sections.join("\n").as_bytes());
        prop_assert_eq!(rules::check(&document), []);
        prop_assert_eq!(diff::diff(&read("").description.unwrap(), &document.description.unwrap()), []);
    }

    #[test]
    fn integers_read_alike_in_every_radix(
        data_type in select(DataType::BASIC.iter().copied().filter(|t| t.is_integer()).collect::<Vec<_>>()),
        random: u64,
    ) {
        let spare = 64 - data_type.bits().unwrap();
        let pattern = random >> spare;
        let number = match data_type.class() {
            Class::Signed => i128::from(random.cast_signed() >> spare),
            _ => i128::from(pattern),
        };
        for text in [format!("{number}"), format!("{pattern:#x}"), format!("0{pattern:o}")] {
            let document = read(&format!("[2001]\nDataType={}\nDefaultValue={text}", data_type.0));
            let description = document.description.unwrap();
            let entry = description.entry(Address::new(0x2001, 0)).unwrap();
            prop_assert_eq!(entry.start_value(), Some(&Value::Integer(number)));
        }
    }
}
