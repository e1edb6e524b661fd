//! The flash and RAM of the benchmark's firmware, as docs/performance.md measures them.

use std::fs;
use std::path::Path;
use std::sync::Mutex;

use crate::support::elf::{Size, size_of};
use crate::support::{builds, corpus, root, succeed};

// Flash and static RAM, as `bench/run devices` prints them.
const TYPICAL: [u32; 2] = [15_824, 1_400];
const ONE_TPDO: [u32; 2] = [11_096, 504];
const ROOM_PERCENT: u32 = 3;

const MOST_BYTES_AN_ENTRY: u32 = 11;

const TARGET: &str = "thumbv7em-none-eabihf";

fn firmware(features: &str, device: &Path) -> Vec<u8> {
    // Every build writes the same file.
    static BUILDING: Mutex<()> = Mutex::new(());
    let _building = BUILDING.lock();
    succeed(
        builds::cargo_in(&root().join("bench/workload"))
            .args(["build", "--release", "--target", TARGET])
            .arg(format!("--features={features}"))
            .env("WORKLOAD_DEVICE", device),
    );
    fs::read(builds::target_dir().join(TARGET).join("release/workload")).unwrap()
}

/// The firmware's size, less that of an empty program.
fn weigh(features: &str, device: &Path) -> Size {
    let [whole, empty] = [features, ""].map(|features| size_of(&firmware(features, device)));
    Size {
        flash: whole.flash - empty.flash,
        ram: whole.ram - empty.ram,
        constants: whole.constants - empty.constants,
    }
}

#[track_caller]
fn assert_within_budget(size: Size, measured: [u32; 2]) {
    let [flash, ram] = measured.map(|bytes| bytes + bytes * ROOM_PERCENT / 100);
    println!("{} bytes of flash, {} of RAM", size.flash, size.ram);
    assert!(
        (1..=flash).contains(&size.flash) && (1..=ram).contains(&size.ram),
        "the budget is {flash} bytes of flash and {ram} of RAM"
    );
}

#[test]
#[ignore = "slow: needs a bare-metal target; tools/test runs it"]
fn the_typical_device_stays_within_its_flash_and_ram() {
    let size = weigh("typical", Path::new("devices/typical.toml"));
    assert_within_budget(size, TYPICAL);
}

#[test]
#[ignore = "slow: needs a bare-metal target; tools/test runs it"]
fn the_one_tpdo_device_stays_within_its_flash_and_ram() {
    let size = weigh("one-tpdo", Path::new("devices/one-tpdo.eds"));
    assert_within_budget(size, ONE_TPDO);
}

#[test]
#[ignore = "slow: needs a bare-metal target; tools/test runs it"]
fn a_real_drive_takes_few_bytes_an_entry_in_tables_and_defaults() {
    let Some(corpus) = corpus() else {
        return;
    };
    let drive = corpus.join("maxon-epos4-50-5.eds").canonicalize().unwrap();
    let text = String::from_utf8_lossy(&fs::read(&drive).unwrap()).into_owned();
    let entries = text.matches("\nDataType=").count() as u32;
    let bytes = weigh("edsmith", &drive).constants;
    // No table can do with less than a byte an entry, so less means that they were not weighed.
    assert!(
        (entries..=MOST_BYTES_AN_ENTRY * entries).contains(&bytes),
        "{bytes} bytes for {entries} entries"
    );
}
