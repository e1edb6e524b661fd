//! Which sub-index of 1010h and 1011h saves and restores what, by section 1.10 of Novotechnik's manual.

use crate::support::{edsmith, succeed};

/// An entry as `0xIIIISS`, its size, its default, another value, and the groups that have it.
/// The scripts have the node-ID.
const ROWS: &[(u32, u8, u32, u32, &[u8])] = &[
    (0x100500, 4, 0x80, 0x81, &[]),
    (0x100C00, 2, 0, 7, &[1, 2]),
    (0x100D00, 1, 0, 7, &[1, 2]),
    (0x101700, 2, 0, 60000, &[1, 2]),
    (COB_ID, 4, 0x4000_01FF, 0xC000_01FF, &[2]),
    (0x180002, 1, 254, 7, &[1, 2]),
    (0x180003, 2, 0, 7, &[1, 2]),
    (0x180005, 2, 0, 70, &[1, 2]),
    (0x1A0000, 1, 2, 1, &[1, 2]),
    (0x1F8000, 4, 0, 1, &[1, 2]),
    (0x200100, 2, 250, 500, &[1]),
    (0x200301, 4, 0, 7, &[4]),
    (0x600000, 2, 0, 4, &[1, 3]),
    (0x600100, 4, 0x4000, 1000, &[1, 3]),
    (0x600200, 4, 0x4000, 1000, &[1, 3]),
    (0x601001, 4, 0, 7, &[1, 3]),
    (0x630101, 1, 0, 1, &[1, 3]),
    (0x630201, 1, 0, 1, &[1, 3]),
    (0x631001, 4, 0, 7, &[1, 3]),
    (0x632001, 4, 0x3FFF, 70, &[1, 3]),
    (0x633001, 2, 0, 7, &[3]),
    (0x640101, 4, 0, 7, &[3]),
    (0x640201, 4, 0x3FFF, 70, &[3]),
];
/// Group 1 restores it, although it does not save it.
const COB_ID: u32 = 0x180001;

fn packet(command: u8, entry: u32, value: u32) -> String {
    let (index, subindex) = (((entry >> 8) as u16).swap_bytes(), entry as u8);
    format!(
        "{command:02X}{index:04X}{subindex:02X}{:08X}",
        value.swap_bytes()
    )
}

fn write(entry: u32, size: u8, value: u32) -> String {
    let request = packet(0x23 | (4 - size) << 2, entry, value);
    format!(
        "send 67F#{request}\nexpect 5FF#{}\n",
        packet(0x60, entry, 0)
    )
}

/// Changes every row, gives the commands, and expects after a power cycle what is `kept`.
fn run(commands: &[(u32, &[u8; 4])], kept: impl Fn(u32, &[u8]) -> bool) {
    let mut script: String = ROWS
        .iter()
        .map(|&(entry, size, _, other, _)| write(entry, size, other))
        .collect();
    for &(entry, &word) in commands {
        script += &write(entry, 4, u32::from_le_bytes(word));
    }
    script += "power-cycle\n";
    for &(entry, size, default, other, groups) in ROWS {
        let value = if kept(entry, groups) { other } else { default };
        let reply = packet(0x43 | (4 - size) << 2, entry, value);
        script += &format!("send 67F#{}\nexpect 5FF#{reply}\n", packet(0x40, entry, 0));
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, script).unwrap();
    succeed(
        edsmith()
            .args(["sim", "novotechnik-rfc4800", "--script"])
            .arg(file.path()),
    );
}

#[test]
fn each_group_saves_its_entries_alone() {
    for group in 1..=4 {
        run(&[(0x101000 + u32::from(group), b"save")], |_, groups| {
            groups.contains(&group)
        });
    }
}

#[test]
fn each_group_restores_its_entries_alone() {
    for group in 1..=4 {
        let mut commands = Vec::from_iter((0x101001..=0x101004).map(|entry| (entry, b"save")));
        commands.push((0x101100 + u32::from(group), b"load"));
        run(&commands, |entry, groups| {
            !groups.is_empty() && !groups.contains(&group) && (entry, group) != (COB_ID, 1)
        });
    }
}
