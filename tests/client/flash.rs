//! `image` and `flash`, and the files of `read` and `write`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use edsmith_host::tools::image;
use edsmith_runtime::update::{Header, Label};
use serde_json::json;
use tempfile::{TempDir, tempdir};

use crate::hub::{self, PATIENCE};
use crate::peer::{Peer, assert_has, complaint, edsmith, fixture, json};
use crate::simulated::Sim;
use crate::support::{self, Finished, hex_fixture, succeed};

const MODULE: &str = "$../firmware/updatable.toml@5";
/// That of the fixture's program, by Python's zlib.
const IDENTIFICATION: u32 = 0xE1FA_8D49;
/// Their CRC-32 is 9988C6CAh.
const ZEROS: &[u8] = &[0; 100];

fn file(folder: &TempDir, name: &str, bytes: &[u8]) -> PathBuf {
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    path
}

/// An ELF file of 32 bits that loads each part at its address.
fn elf(parts: &[(u32, &[u8])]) -> Vec<u8> {
    let count = parts.len() as u32;
    let mut words = vec![0x464C_457F, 0x01_0101, 0, 0, 0x28_0002, 1, 0, 52, 0, 0];
    words.extend([32 << 16 | 52, count, 0]);
    let mut offset = 52 + 32 * count;
    for &(address, bytes) in parts {
        let len = bytes.len() as u32;
        words.extend([1, offset, 0x2000_0000, address, len, len, 4, 4]);
        offset += len;
    }
    let head = words.into_iter().flat_map(u32::to_le_bytes);
    (head.chain(parts.iter().flat_map(|it| it.1.iter().copied()))).collect()
}

#[test]
fn image_writes_format_1_as_the_fixture_has_it_or_says_why_not() {
    let (folder, wanted) = (tempdir().unwrap(), hex_fixture("image-v1.hex"));
    let (code, label) = wanted[Header::LEN..].split_at(20);
    let output = folder.path().join("out.img");
    let make = |program: &[u8], key: &str| {
        let mut command = edsmith(&format!("image {key}"));
        command.arg(file(&folder, "program", program));
        command.arg("-o").arg(&output);
        command
    };
    let program = elf(&[(2068, label), (0, b"a bootloader"), (2048, code)]);
    let [key, public, other] = ["secret", "public", "other-secret"]
        .map(|name| format!("--secret-key {}", support::keys::key(name)));
    let key = key.as_str();
    for (program, key, status, why) in [
        (&program[..], "", 1, "needs --secret-key"),
        (&program[..99], key, 1, "no ELF file"),
        (&elf(&[(2048, code)]), key, 1, "`edsmith new --bootloader`"),
        (&elf(&[(9000, label)]), key, 1, "no place in the slot"),
        (&program, &public, 2, "no secret"),
    ] {
        assert_has(&complaint(status, &mut make(program, key)), why);
        assert!(!output.exists());
    }
    let printed = succeed(&mut make(&program, key));
    assert_has(&printed, &format!("identification  {IDENTIFICATION:08X}h"));
    assert_eq!(fs::read(&output).unwrap(), wanted);
    assert_has(&complaint(0, &mut make(&program, &other)), "another key");
}

#[test]
fn a_simulated_device_takes_an_update_and_keeps_its_settings() {
    let (folder, sim) = (tempdir().unwrap(), Sim::start(MODULE));
    let path = file(&folder, "a.img", &hex_fixture("image-v1.hex"));
    for words in ["write 100C 77", "write 1010:01 save", "nmt stop"] {
        succeed(&mut sim.edsmith(&format!("{words} --node-id 5")));
    }
    let report = json(sim.edsmith("flash --node-id 5").arg(path));
    let wanted = json!({
        "node_id": 5,
        "bytes": 368,
        "version": "2.0.0",
        "identification": IDENTIFICATION,
        "previous_identification": 1,
    });
    assert_eq!(report, wanted);
    assert_eq!(succeed(&mut sim.edsmith("read 100C --node-id 5")), "77\n");
    // That is refused during a trial.
    succeed(&mut sim.edsmith("write 1F51:01 0 --node-id 5"));
}

#[test]
fn an_image_that_cannot_work_is_refused_with_the_reason() {
    let sim = Sim::start(&format!("{MODULE} temposonics-mh@6"));
    let (folder, good) = (tempdir().unwrap(), hex_fixture("image-v1.hex"));
    let (header, program) = (Header::read(&good).unwrap(), &good[Header::LEN..]);
    let other = Label::new([0x1234, 8], "test", "1", header.label.map(), None).unwrap();
    let other = image::make(other.as_bytes(), None).unwrap().1;
    succeed(&mut sim.edsmith("nmt start --node-id 5"));
    for (bytes, node_id, why) in [
        (&good[..300], 5, "its length or checksum is wrong"),
        (&[], 5, "it is empty"),
        (&elf(&[(2048, program)]), 5, "`edsmith image` makes"),
        (&other, 5, "image is for product 8h of vendor 1234h"),
        (&good, 6, "node 6 takes no update: it has no 1F51:01"),
        (&good, 7, "node 7 does not answer"),
        (&[7; 999], 5, "format of the image is unknown (code 2"),
    ] {
        let stop = complaint(1, &mut sim.edsmith("write 1F51:01 0 --node-id 5"));
        assert!(stop.contains("08000022h"), "the node is still operational");
        let mut flash = sim.edsmith(&format!("flash --node-id {node_id}"));
        assert_has(&complaint(1, flash.arg(file(&folder, "a", bytes))), why);
    }
}

/// Gives the outcome, and the first things that the device was told.
fn flash_foreign(habits: &str, image: &[u8], lines: usize) -> Option<(Finished, String)> {
    let (folder, mut hub) = (tempdir().unwrap(), hub::listen());
    let mut python = support::python()?;
    python.arg(fixture("foreign_device.py"));
    python.arg(hub.local_address()?.to_string());
    let mut device = Peer::start(python.args(habits.split(' ')));
    hub.receive(PATIENCE).unwrap().expect("its greeting");
    let mut flash: Command = edsmith(&format!("flash --node-id 9 --bus {}", hub::spec(&hub)));
    let finished = support::run(flash.arg(file(&folder, "a.bin", image)));
    let told = Vec::from_iter((0..lines).map(|_| device.line())).join(", ");
    Some((finished, told))
}

#[test]
fn a_device_like_zephyrs_is_waited_for_and_confirmed() {
    if let Some((finished, told)) = flash_foreign(
        "busy aborts-while-busy erases-slowly wants-confirming",
        ZEROS,
        5,
    ) {
        let wanted = "node 9 runs a program with the identification 9988C6CAh\n";
        assert_eq!((&*finished.stdout, &*finished.stderr), (wanted, ""));
        assert_eq!(told, "00, 03, 100 bytes, 01, 80");
    }
}

#[test]
fn a_device_without_status_that_ignores_blocks_gets_segments() {
    if let Some((finished, told)) = flash_foreign("bare ignores-blocks", ZEROS, 5) {
        assert_has(&finished.stdout, "it has no 1F56h");
        assert_eq!(told, "00, 03, 03, 100 bytes, 01");
    }
}

#[test]
fn a_device_that_refuses_or_goes_back_is_a_failure() {
    let ours = hex_fixture("image-v1.hex");
    for (habits, image, why) in [
        ("goes-back", &ours[..], "which has failed its trial"),
        (
            "busy refuses",
            ZEROS,
            "own code 70 in 1F57h. Its program is stopped",
        ),
        ("fails-late", ZEROS, "code 3 in 1F57h"),
        ("shows-no-staged goes-back", ZEROS, "as it did before"),
        (
            "goes-back",
            ZEROS,
            "11111111h and not the new one, 9988C6CAh",
        ),
    ] {
        if let Some((finished, _)) = flash_foreign(habits, image, 0) {
            assert_eq!(finished.status, 1);
            assert_has(&finished.stderr, why);
        }
    }
}

#[test]
fn a_file_goes_to_a_domain_and_comes_back() {
    let (folder, sim) = (tempdir().unwrap(), Sim::start("$valve.eds@5"));
    let copy = folder.path().join("copy");
    for (len, option) in [(3000, "--block"), (50, ""), (3, ""), (0, "")] {
        let bytes = Vec::from_iter((0..len).map(|it| (it * 7) as u8));
        let mut write = sim.edsmith(&format!("write 2007 --node-id 5 {option}"));
        let said = succeed(write.arg("--file").arg(file(&folder, "data", &bytes)));
        assert_eq!(said, format!("wrote {len} bytes to 2007:00\n"));
        let mut read = sim.edsmith(&format!("read 2007 --node-id 5 {option}"));
        assert_eq!(json(read.arg("-o").arg(&copy))["bytes"], len);
        assert_eq!(fs::read(&copy).unwrap(), bytes);
    }
    fs::write(&copy, "kept").unwrap();
    complaint(1, sim.edsmith("read 5555 --node-id 5").arg("-o").arg(&copy));
    assert_eq!(fs::read(&copy).unwrap(), b"kept");
    let absent = complaint(2, &mut sim.edsmith("write 2007 --node-id 5 --file absent"));
    assert_has(&absent, "cannot use `absent`");
    complaint(2, &mut sim.edsmith("write 2007 --node-id 5"));
}
