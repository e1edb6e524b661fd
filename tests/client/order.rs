//! `apply` on devices that are strict about the order of writes.

use std::fs;
use std::path::Path;

use crate::peer::{assert_has, complaint, edsmith, json};
use crate::process_data::describe;
use crate::quirky::{Entries, Quirky, Rule};
use crate::simulated::Sim;
use crate::support::{Finished, succeed};

const OFF: u32 = 1 << 31;
const BIT_30: u32 = 1 << 30;

fn allowed(condition: bool) -> Result<(), u32> {
    condition.then_some(()).ok_or(0x0609_0030)
}

/// Each row is an address, what the device has, and what the file has.
fn apply(rows: &[(u32, u32, u32)], rule: Rule) -> (Finished, Entries) {
    let section = |&(address, _, value): &(u32, u32, u32)| {
        format!(
            "{:X}sub{:X} ParameterValue={value}",
            address >> 8,
            address & 0xFF
        )
    };
    let sections: Vec<_> = rows.iter().map(section).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = describe(
        folder.path(),
        &sections.iter().map(String::as_str).collect::<Vec<_>>(),
    );
    let held = rows.iter().map(|&(address, held, _)| (address, held));
    let mut node = Quirky::new(&held.chain([(0x1010_01, 1)]).collect::<Vec<_>>(), rule);
    let finished = node.meet(edsmith("apply --store --node-id 1 --timeout 10s").arg(path));
    (finished, node.entries)
}

#[track_caller]
fn assert_applies(rows: &[(u32, u32, u32)], rule: Rule) {
    let (finished, entries) = apply(rows, rule);
    assert_eq!(finished.status, 0, "{}", finished.stderr);
    for (address, _, wanted) in rows {
        assert_eq!(entries[address], *wanted, "{address:X}");
    }
}

#[test]
fn each_service_is_switched_off_for_its_change() {
    let rows = [
        (0x1005_00, BIT_30 | 0x80, BIT_30 | 0x90),
        (0x1006_00, 1000, 1000),
        (0x1012_00, OFF | BIT_30 | 0x100, OFF | 0x190),
        (0x1014_00, 0x81, 0x91),
        (0x1015_00, 0, 10),
        (0x1016_01, 0x2_0064, 0x3_0064),
        (0x1019_00, 0, 4),
        (0x1028_02, 0x82, 0x92),
        (0x1201_02, 0x5C0, 0x5D0),
        (0x1280_01, 0x602, 0x603),
        (0x1280_03, 2, 3),
        (0x1400_01, 0x201, 0x211),
        (0x1800_01, 0x181, 0x181),
        (0x1800_03, 0, 10),
        (0x1801_01, 0x281, 0x281),
        (0x1801_05, 0, 10),
    ];
    assert_applies(&rows, |entries, address, value| {
        let (old, is_off) = (entries[&address], |switch| entries[&switch] & OFF != 0);
        let keeps_can_id = (old ^ value) & 0x7FF == 0;
        allowed(match address {
            0x1006_00 | 0x1010_01 => true,
            0x1005_00 | 0x1012_00 => keeps_can_id || old & (OFF | BIT_30) == 0,
            0x1015_00 => is_off(0x1014_00),
            0x1016_01 => old == 0 || value == 0,
            0x1019_00 => entries[&0x1006_00] == 0,
            0x1280_03 | 0x1800_03 | 0x1801_05 => is_off(address & !0xFF | 1),
            _ => keeps_can_id || is_off(address),
        })
    });
}

#[test]
fn services_can_swap_what_no_two_may_share() {
    let rows = [
        (0x1016_01, 0x2_0064, 0x3_0064),
        (0x1016_02, 0x3_0064, 0x2_0064),
        (0x1800_01, 0x181, 0x281),
        (0x1801_01, 0x281, 0x181),
    ];
    assert_applies(&rows, |entries, _, value| {
        allowed(value == 0 || value & OFF != 0 || !entries.values().any(|&it| it == value))
    });
}

#[test]
fn what_stays_refused_is_switched_on_again() {
    let rows = [
        (0x1016_01, 0x2_0064, 0x4_0064),
        (0x1800_01, 0x181, 0x191),
        (0x1020_01, 0, 5),
    ];
    let refuse_new: Rule = |_, _, value| allowed(![0x4_0064, 0x191].contains(&value));
    let (finished, entries) = apply(&rows, refuse_new);
    assert_has(
        &finished.stderr,
        "lacks 2 values of the file, so nothing was stored",
    );
    for (address, old, _) in rows {
        assert_eq!(entries[&address], old, "{address:X}");
    }
}

#[test]
fn a_pdo_keeps_bit_30_if_the_device_insists() {
    let rows = [(0x1800_01, BIT_30 | 0x181, 0x191), (0x1800_03, 0, 10)];
    let (finished, entries) = apply(&rows, |_, address, value| {
        allowed(address != 0x1800_01 || value & BIT_30 != 0)
    });
    assert_eq!(
        (finished.status, entries[&0x1800_01], entries[&0x1800_03]),
        (0, BIT_30 | 0x191, 10)
    );
    assert_has(&finished.stderr, "keeps bit 30 set");
}

#[test]
fn the_date_is_written_last_and_stored() {
    let rows = [(0x1020_01, 7, 7), (0x1020_02, 0, 8), (0x2000_00, 0, 9)];
    assert_applies(&rows, |entries, address, _| {
        if address == 0x2000_00 {
            entries.extend([(0x1020_01, 0), (0x1020_02, 0)]);
        }
        allowed(address != 0x1010_01 || entries[&0x1020_02] == 8)
    });
}

#[test]
fn a_value_that_a_later_write_resets_is_written_again() {
    assert_applies(
        &[(0x2000_00, 5, 5), (0x2001_00, 0, 1)],
        |entries, address, _| {
            entries.extend((address == 0x2001_00).then_some((0x2000_00, 0)));
            Ok(())
        },
    );
}

#[test]
fn two_edits_of_one_value_fail() {
    let (finished, _) = apply(
        &[(0x2000_00, 0, 1), (0x2001_00, 0, 2)],
        |entries, _, value| {
            entries.extend([(0x2000_00, value), (0x2001_00, value)]);
            Ok(())
        },
    );
    assert_eq!(finished.status, 1);
    assert_has(&finished.stderr, "it reads back as 2, not 1");
}

fn edit(path: &Path, section: &str, value: u32) {
    let text = fs::read_to_string(path).unwrap();
    let (head, rest) = text.split_once(&format!("[{section}]")).unwrap();
    let (keys, rest) = rest.split_once("ParameterValue=").unwrap();
    let rest = rest.split_once('\n').unwrap().1;
    fs::write(
        path,
        format!("{head}[{section}]{keys}ParameterValue={value}\n{rest}"),
    )
    .unwrap();
}

#[test]
fn of_two_wired_entries_the_edited_one_wins_each_time() {
    let (sim, dcf) = (
        Sim::start("tr-lmp30@5"),
        tempfile::NamedTempFile::new().unwrap(),
    );
    // The timers are one value, and the measuring range follows the step.
    for (section, value) in [
        ("1800sub5", 100),
        ("6200", 50),
        ("1800sub5", 0),
        ("6005sub1", 2000),
        ("6005sub1", 1000),
    ] {
        succeed(sim.edsmith("dump --node-id 5").arg("-o").arg(dcf.path()));
        edit(dcf.path(), section, value);
        for _ in 0..2 {
            succeed(sim.edsmith("apply").arg(dcf.path()));
            let read = json(&mut sim.edsmith(&format!("read {section} --node-id 5")));
            assert_eq!(read["value"], value, "{section}");
        }
    }
}

#[test]
fn a_value_that_cannot_be_written_is_blamed_on_its_cause() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let good = "[2000]\nDataType=7\nAccessType=rw\nParameterValue=1\n";
    for (rest, start, cause) in [
        (
            "[OptionalObjects]\n1=0x1017\n",
            "[DeviceInfo]\n",
            "describes no entry",
        ),
        (
            "[1017]\nParameterValue=100\n",
            good,
            "`[1017]` has no `DataType`",
        ),
        (
            "[1017]\nDataType=6\nParameterValue=100\n",
            good,
            "has no `AccessType`",
        ),
        ("[1016Value]\n1=100\n", good, "no section `[1016]`"),
    ] {
        fs::write(&file, format!("{start}{rest}")).unwrap();
        assert_has(
            &complaint(1, edsmith("apply --dry-run --node-id 1").arg(file.path())),
            cause,
        );
    }
    fs::write(
        &file,
        format!("{good}[2001]\nObjectType=2\nDownloadFile=a.bin\n"),
    )
    .unwrap();
    let said = complaint(0, edsmith("apply --dry-run --node-id 1").arg(file.path()));
    assert_has(&said, "does not transfer its `DownloadFile`, `a.bin`");
}
