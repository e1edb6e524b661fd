use std::fmt::Write;

use edsmith_codegen::device::Device;
use edsmith_codegen::names::Names;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Variables from 2000h on, with these names.
pub fn eds_of(names: &[&str]) -> String {
    let mut eds = String::from("[DeviceInfo]\n");
    for (index, name) in (0x2000..).zip(names) {
        writeln!(
            eds,
            "[{index:X}]\nParameterName={name}\nDataType=6\nAccessType=rw"
        )
        .unwrap();
    }
    eds
}

fn names_of(names: &[&str]) -> Vec<String> {
    let device = Device::from_eds("a.eds".as_ref(), eds_of(names).into());
    let names = Names::of(device.description().unwrap());
    names.entries().map(|(_, name)| name.into()).collect()
}

pub const AWKWARD: &[(&str, &str)] = &[
    ("Motor Rated Torque", "motor_rated_torque_x2000"),
    ("Motor rated torque", "motor_rated_torque_x2001"),
    ("Type", "type_"),
    ("16-Bit analog Input", "entry_16_bit_analog_input"),
    ("", "entry_x2004"),
    ("温度", "entry_x2005"),
    ("Größe [‰]", "groesse"),
    ("New", "new_"),
    ("Point", "point_x2008"),
    ("Set point", "set_point_x2009"),
    ("X2000_00", "x2000_00_x200a"),
    ("NrOfRxPDOs", "nr_of_rx_pdos"),
    ("NMTStartup", "nmt_startup"),
    ("self", "self_"),
    ("Units", "units_"),
    ("String", "string_"),
    ("len", "len"),
    ("next", "next"),
    ("to x", "to_x"),
    ("*/ \"`]# [a](b) <i> \u{202E}x", "a_b_i_x"),
    ("Tables", "tables"),
    ("Entry", "entry"),
    ("value", "value"),
    ("none", "none"),
];

#[test]
fn awkward_names_become_identifiers() {
    let (given, expected): (Vec<_>, Vec<_>) = AWKWARD.iter().copied().unzip();
    assert_eq!(names_of(&given), expected);
}

#[test]
fn a_twin_renames_no_other_entry() {
    assert_eq!(names_of(&["Speed", "Limit"]), ["speed", "limit"]);
    assert_eq!(
        names_of(&["Speed", "Limit", "Speed"]),
        ["speed_x2000", "limit", "speed_x2002"]
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(306),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_two_methods_share_a_name(names in prop::collection::vec("(set |a |entry |x200[0-3] |00 |type |1){0,4}", 1..12)) {
        let getters = names_of(&names.iter().map(String::as_str).collect::<Vec<_>>());
        let setters = getters.iter().map(|name| format!("set_{name}"));
        let aliases = (0..names.len()).map(|number| format!("x{:x}_00", 0x2000 + number));
        let all: std::collections::HashSet<_> = setters.chain(aliases).chain(getters.clone()).collect();
        prop_assert_eq!(all.len(), 3 * names.len(), "{:?}", getters);
    }
}
