//! What `verify --write` tries, what it leaves alone, and what it puts back.

use std::collections::BTreeSet;

use edsmith_runtime::entry::{Entry, ReadWrite};

use crate::peer::{assert_has, edsmith, fixture};
use crate::python::Valve;
use crate::quirky::{Entries, Quirky, Rule};
use crate::simulated::Sim;
use crate::support::{Finished, run};
use crate::verify::{dumped_values, file, findings, valve_with, variable, verifying};

const LIMITS: &str = "LowLimit=10 HighLimit=20";
/// Marks, beside an entry's address, that it was written.
const WRITTEN: u32 = 1 << 31;

fn record(entries: &mut Entries, address: u32, _: u32) -> Result<(), u32> {
    entries.insert(address | WRITTEN, 0);
    Ok(())
}

fn limited(index: &str, access: &str, more: &str) -> String {
    variable(index, 7, access, &format!("{more} {LIMITS}"))
}

fn meet(
    sections: &[String],
    entries: &[(u32, u32)],
    rule: Rule,
) -> (Entries, Vec<String>, Finished) {
    let (described, mut node) = (
        file("quirky.eds", &sections.concat()),
        Quirky::new(entries, rule),
    );
    let command = edsmith("verify --node-id 1 --timeout 10s --write --allow value-not-restored");
    let finished = node.meet(&mut verifying(command, &described.path));
    (node.entries, findings(&finished), finished)
}

fn written(entries: &Entries) -> BTreeSet<u32> {
    entries
        .range(WRITTEN..)
        .map(|(address, _)| address & !WRITTEN)
        .collect()
}

#[test]
fn untrue_access_and_limits_are_found_only_by_writing() {
    let range =
        |low, high| format!("ParameterName=Window LowLimit={low} HighLimit={high} DefaultValue=0");
    let real = valve_with(&[], &variable("2100", 8, "rw", &range(-1.5, 1.5)));
    let edits = [
        ("2004", "AccessType=ro"),
        ("1008", "AccessType=rw"),
        ("2008", "LowLimit=9"),
        ("2008", "HighLimit=4999"),
    ];
    let untrue = valve_with(&edits, &variable("2100", 8, "rw", &range(-1.5, 1.25)));
    let sim = Sim::of(edsmith("sim --node-id 9").arg(&real.path));
    let verify = |words: &str, path| {
        let command = sim.edsmith(&format!("verify --node-id 9 --timeout 10s {words}"));
        run(&mut verifying(command, path))
    };
    let dump = || dumped_values(&sim, 9, &real.path);
    let before = dump();
    assert!(before.contains(&"ParameterValue=spare".to_owned()));
    assert_eq!(verify("--write", &real.path).status, 0);
    assert_eq!(verify("", &untrue.path).status, 0);
    let expected = [
        "device-access AccessType=rw",
        "device-access AccessType=ro",
        "device-limits LowLimit=9",
        "device-limits HighLimit=4999",
        "device-limits HighLimit=1.25",
    ];
    assert_eq!(findings(&verify("--write", &untrue.path)), expected);
    assert_eq!(dump(), before);
}

#[test]
fn a_local_node_enforces_no_limits_and_gets_its_value_back() {
    let Some(mut valve) = Valve::start() else {
        return;
    };
    let ramp_time = Entry::<u16, ReadWrite>::new(0x2008, 0);
    valve.client.write(ramp_time, 123).unwrap();
    let command = valve.edsmith("verify --node-id 9 --write");
    let found = run(&mut verifying(command, &fixture("valve.eds")));
    assert_eq!(
        findings(&found),
        ["device-limits LowLimit=10", "device-limits HighLimit=5000"]
    );
    assert_eq!(valve.client.read(ramp_time).unwrap(), 123);
}

#[test]
fn outputs_commands_presets_and_addresses_are_never_written() {
    let sections = [
        limited("1006", "rw", "ParameterName=A"),
        limited("1F80", "rw", "ParameterName=B"),
        variable("1600", 7, "rw", "ParameterName=C ObjectType=8"),
        variable("1600sub0", 7, "rw", "ParameterName=D"),
        variable("1600sub1", 7, "rw", "ParameterName=E"),
        limited("2000", "rw", "ParameterName=Window"),
        limited("2001", "rww", "ParameterName=F"),
        limited("2002", "rw", "ParameterName=G PDOMapping=1"),
        limited("2003", "rw", "ParameterName=H ObjFlags=1"),
        limited("2004", "rw", "ParameterName=Node-ID"),
        limited("2005", "ro", "ParameterName=Reset"),
        limited("2006", "rw", "ParameterName=MappedNow"),
        limited("6000", "rw", "ParameterName=I"),
        limited("6003", "ro", "ParameterName=J"),
        limited("6040", "rw", "ParameterName=K ObjectType=8"),
        limited("6040sub0", "rw", "ParameterName=L"),
        limited("6200", "rw", "ParameterName=M"),
    ];
    let indices = [0x1006, 0x1F80, 0x1600, 0x6000, 0x6003, 0x6040, 0x6200];
    let held = indices
        .into_iter()
        .chain(0x2000..=0x2006)
        .map(|index| (index << 8, 15));
    let held: Vec<_> = held.chain([(0x1600_01, 0x2006_0020)]).collect();
    for (profile, tried) in [
        (406, &[0x2000_00, 0x6200_00][..]),
        // To an I/O module, these are settings of its inputs.
        (401, &[0x2000_00, 0x6000_00, 0x6003_00, 0x6040_00]),
        (402, &[]),
        (408, &[0x2000_00]),
    ] {
        let held = [&held[..], &[(0x1000_00, profile)]].concat();
        let (entries, ..) = meet(&sections, &held, record);
        assert_eq!(Vec::from_iter(written(&entries)), tried, "CiA {profile}");
        assert!(
            held.iter()
                .all(|(address, value)| entries[address] == *value)
        );
    }
}

#[test]
fn nothing_is_written_to_another_device_or_one_that_stores_by_itself() {
    let sections = [
        variable("1000", 7, "ro", "ParameterName=Type DefaultValue=1"),
        variable("1010", 7, "rw", "ParameterName=Store ObjectType=8"),
        variable("1010sub1", 7, "rw", "ParameterName=All"),
        limited("2000", "rw", "ParameterName=Window"),
    ];
    for (device_type, storage, writes) in [(1, 1, true), (2, 1, false), (1, 3, false)] {
        let held = [
            (0x1000_00, device_type),
            (0x1010_01, storage),
            (0x2000_00, 15),
        ];
        let (entries, ..) = meet(&sections, &held, record);
        assert_eq!(!written(&entries).is_empty(), writes);
    }
}

#[test]
fn what_a_trial_changes_elsewhere_is_put_back_or_reported() {
    let sections = [
        variable("1020", 7, "rw", "ParameterName=Stamp ObjectType=8"),
        variable("1020sub1", 7, "rw", "ParameterName=Date"),
        variable("2000", 7, "rw", "ParameterName=Follower"),
        limited("2001", "rw", "ParameterName=Window"),
        variable("2002", 7, "rw", "ParameterName=Preset"),
    ];
    let held = [
        (0x1020_01, 5),
        (0x2000_00, 6),
        (0x2001_00, 15),
        (0x2002_00, 7),
    ];
    let (entries, found, finished) = meet(&sections, &held, |entries, address, value| {
        if address == 0x2001_00 {
            (10..=20)
                .contains(&value)
                .then_some(())
                .ok_or(0x0609_0030_u32)?;
            entries.extend([(0x2000_00, 0), (0x2002_00, 0)]);
        }
        entries.insert(0x1020_01, 0);
        Ok(())
    });
    assert_eq!(held.map(|(address, _)| entries[&address]), [5, 6, 15, 0]);
    assert_eq!(found, ["value-not-restored [2002]"]);
    assert_has(&finished.stderr, "IS LEFT CHANGED: 2002:00 Preset was 7");
    assert_eq!(finished.status, 1);
}

#[test]
fn a_value_that_cannot_be_put_back_ends_the_trials() {
    let sections = ["2000", "2001"].map(|index| limited(index, "rw", "ParameterName=Window"));
    let (entries, found, finished) = meet(
        &sections,
        &[(0x2000_00, 15), (0x2001_00, 15)],
        |entries, address, value| {
            record(entries, address, value)?;
            (value <= entries[&address])
                .then_some(())
                .ok_or(0x0800_0020)
        },
    );
    assert_eq!(
        found,
        ["value-not-restored [2000]", "device-limits LowLimit=10"]
    );
    assert_has(&finished.stderr, "IS LEFT CHANGED: 2000:00 Window was 15");
    assert_eq!(Vec::from_iter(written(&entries)), [0x2000_00]);
}

#[test]
fn a_node_that_dies_in_a_trial_is_named_with_its_old_value() {
    let described = file("quirky.eds", &limited("2000", "rw", "ParameterName=Window"));
    let mut node = Quirky::new(&[(0x2000_00, 15)], |entries, _, value| {
        entries.retain(|_, _| value == 15);
        (value == 15).then_some(()).ok_or(0x0606_0000)
    });
    let command = edsmith("verify --node-id 1 --timeout 500ms --write");
    let finished = node.meet(&mut verifying(command, &described.path));
    assert_eq!(findings(&finished), ["value-not-restored [2000]"]);
    assert_has(&finished.stderr, "2000:00 Window was 15");
    assert_has(
        &finished.stderr,
        "unknown whether the trials have changed other entries",
    );
}
