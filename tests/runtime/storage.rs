use edsmith_macros::canopen_device;
use edsmith_runtime::storage::FlashStorage;
use edsmith_runtime::{Abort, Dictionary, Instant};

use crate::flash::{Flash, SIZE, tears};
use crate::harness::{Controller, Rig, Services, controller, services};

#[canopen_device("tests/devices/updated.toml")]
struct Updated;

const SAVE: u32 = u32::from_le_bytes(*b"save");
const DAMAGE_REPORT: [&str; 2] = ["701#00", "081#0063010000000000"];

type Stored = Rig<Services, FlashStorage<Flash>>;

fn start<D: Dictionary>(
    dictionary: D,
    flash: &Flash,
) -> (Rig<D, FlashStorage<Flash>>, Vec<String>) {
    let mut rig = Rig::starting_at(Instant::default(), dictionary, flash.storage(), ());
    // The first poll sends nothing if a stored bit rate has come into force.
    let frames = [rig.poll(), rig.poll()].concat();
    (rig, frames)
}

/// Saves a set of values that are spread over the whole image.
fn save(flash: &Flash, generation: u8) -> Result<(), Abort> {
    let (mut rig, _) = start(Services::new(), flash);
    let od = rig.node.dictionary_mut();
    od.set_guard_time(generation.into());
    od.set_label(&"x".repeat(generation.into())).unwrap();
    od.set_wide(generation.into());
    rig.node.write(services::STORE_1, SAVE)
}

/// The generation that a node has loaded, with 0 for the defaults.
#[track_caller]
fn generation(rig: &Stored) -> u8 {
    let od = rig.node.dictionary();
    let values = (od.label(), od.wide());
    match od.guard_time() {
        0 => assert_eq!(values, ("hello", 0x0102_0304_0506_0708)),
        number => assert_eq!(values, (&*"x".repeat(number.into()), number.into())),
    }
    od.guard_time() as u8
}

#[test]
fn a_power_cut_at_any_step_leaves_all_old_or_all_new_values() {
    let before = Flash::holding(&[]);
    for old in 0..4 {
        let mut outcomes = [0; 2];
        'steps: for step in 0.. {
            for tear in tears() {
                let flash = Flash::holding(&before.bytes());
                flash.0.borrow_mut().cut = Some((step, tear));
                let confirmed = save(&flash, old + 1).is_ok();
                if !flash.0.borrow().is_off {
                    break 'steps;
                }
                let flash = Flash::holding(&flash.bytes());
                let (rig, frames) = start(Services::new(), &flash);
                let loaded = generation(&rig);
                assert_eq!(frames, ["701#00"], "step {step}, {tear:?}");
                assert!(
                    loaded == old + 1 || (loaded == old && !confirmed),
                    "step {step}, {tear:?}"
                );
                outcomes[usize::from(loaded - old)] += 1;

                save(&flash, 20).unwrap();
                assert_eq!(generation(&start(Services::new(), &flash).0), 20);
            }
        }
        assert!(outcomes[0] > 100 && outcomes[1] > 10, "{outcomes:?}");
        save(&before, old + 1).unwrap();
    }
}

#[test]
fn a_flipped_bit_is_harmless_or_reported_and_never_brings_older_values_back() {
    let flash = Flash::holding(&[]);
    save(&flash, 1).unwrap();
    save(&flash, 2).unwrap();
    let mut reported = 0;
    for position in 0..SIZE / 2 + 64 {
        let mut bytes = flash.bytes();
        bytes[position] ^= 1 << (position % 8);
        let (rig, frames) = start(Services::new(), &Flash::holding(&bytes));
        if frames == DAMAGE_REPORT {
            reported += 1;
            assert_eq!(generation(&rig), 0);
        } else {
            assert_eq!(generation(&rig), 2, "byte {position}");
        }
    }
    assert!(reported > 400, "{reported}");
}

#[test]
fn what_another_program_has_left_is_blank_storage() {
    let noise = (0..SIZE as u32).map(|at| (at.wrapping_mul(2_654_435_761) >> 24) as u8);
    for left in [noise.collect(), vec![0; SIZE], vec![0x5A; SIZE / 2 + 40]] {
        let flash = Flash::holding(&left);
        assert_eq!(start(Services::new(), &flash).1, ["701#00"]);
        save(&flash, 3).unwrap();
        let rig = Rig::booted(Services::new(), flash.storage(), ());
        assert_eq!(generation(&rig), 3);

        flash.0.borrow_mut().bytes[100] ^= 1;
        assert_eq!(start(Services::new(), &flash).1, DAMAGE_REPORT);
        save(&flash, 4).unwrap();
        let rig = Rig::booted(Services::new(), flash.storage(), ());
        assert_eq!(generation(&rig), 4);
    }
}

#[test]
fn a_node_erases_ahead_when_it_starts_and_not_when_it_saves() {
    let flash = Flash::holding(&[]);
    let erased_pages = || flash.0.borrow().erased_pages;
    for number in 1..20 {
        let (mut rig, _) = start(Services::new(), &flash);
        let before = erased_pages();
        rig.node.dictionary_mut().set_guard_time(number);
        rig.node.write(services::STORE_1, SAVE).unwrap();
        assert_eq!(erased_pages(), before);
    }
    assert!(erased_pages() > 0);
}

#[test]
fn values_outlive_an_update_unless_they_no_longer_suit() {
    let flash = Flash::holding(&[]);
    let mut old = Rig::booted(Services::new(), flash.storage(), ());
    let od = old.node.dictionary_mut();
    od.set_heartbeat_time(500);
    od.set_limited(99);
    od.set_label("too long now").unwrap();
    od.set_wide(7);
    od.set_gain(0.25);
    od.set_tpdo1_mapping_slot_1(0x2201_0020);
    old.node.write(services::STORE_1, SAVE).unwrap();

    let new = Rig::booted(Updated::new(), flash.storage(), ());
    let od = new.node.dictionary();
    assert_eq!(
        (od.heartbeat_time(), od.gain(), od.added()),
        (500, 0.25, 42)
    );
    assert_eq!(od.limited(), 5, "beyond the new limit");
    assert_eq!(od.label(), "new", "beyond the new capacity");
    assert_eq!(od.wide(), 1, "of another type");
    assert_eq!(
        od.tpdo1_mapping_slot_1(),
        0x2200_0010,
        "maps an object that is gone"
    );
}

#[test]
fn a_stored_value_that_the_bus_could_not_write_is_not_loaded() {
    let flash = Flash::holding(&[]);
    let (mut rig, _) = start(Services::new(), &flash);
    // 701h is restricted, and a setter checks nothing.
    rig.node.dictionary_mut().set_emcy_cob_id(0x701);
    rig.node.dictionary_mut().set_guard_time(7);
    rig.node.write(services::STORE_1, SAVE).unwrap();
    let (rig, _) = start(Services::new(), &flash);
    let od = rig.node.dictionary();
    assert_eq!((od.emcy_cob_id(), od.guard_time()), (0x81, 7));
}

#[test]
fn automatic_saving_passes_over_process_data() {
    let flash = Flash::holding(&[]);
    let (mut rig, _) = start(Controller::new(), &flash);
    rig.node.write(controller::SAVES_BY_ITSELF, 1).unwrap();
    // A save would store this too, and so change the flash.
    rig.node.dictionary_mut().set_setting(1);
    let before = flash.bytes();
    rig.send("000#0101");
    rig.send("180#0100");
    assert_eq!(rig.node.dictionary().output(), 1);
    assert!(flash.bytes() == before);

    rig.node.write(controller::SETTING, 2).unwrap();
    assert_eq!(
        start(Controller::new(), &flash)
            .0
            .node
            .dictionary()
            .setting(),
        2
    );
}

#[test]
fn an_image_that_does_not_fit_is_refused_and_the_old_one_stays() {
    use edsmith_runtime::storage::{Storage, StorageError};
    let mut storage = Flash::holding(&[]).storage();
    for (len, outcome) in [
        (SIZE / 2 - 64, Ok(())),
        (SIZE / 2 - 63, Err(StorageError::Full)),
    ] {
        storage.open().unwrap();
        storage.begin().unwrap();
        assert_eq!(
            storage
                .append(&vec![7; len])
                .and_then(|()| storage.commit()),
            outcome
        );
        assert_eq!(storage.open(), Ok(SIZE as u32 / 2 - 64));
    }
}

#[test]
fn without_storage_a_save_is_refused() {
    let mut rig = Rig::plain();
    assert_eq!(rig.send("601#4010100100000000"), ["581#4310100100000000"]);
    assert_eq!(
        rig.node.write(services::STORE_1, SAVE),
        Err(Abort::HARDWARE)
    );
}

/// The fixtures were laid out from `docs/storage.md` with Python's `struct` and `zlib`.
#[test]
fn every_format_opens() {
    for fixture in ["flash-v1.hex", "flash-v2.hex"] {
        let flash = Flash::holding(&crate::support::hex_fixture(fixture));
        // The second time, the values have been saved again, with one changed.
        for limited in [-7, 8] {
            let (mut rig, frames) = start(Services::new(), &flash);
            assert_eq!(frames, ["709#00"]);
            assert_eq!(rig.node.bit_rate().kbit(), 500);
            let od = rig.node.dictionary_mut();
            assert_eq!((od.tpdo1_cob_id(), od.tpdo2_cob_id()), (0x8000_0189, 0x333));
            assert_eq!(
                (od.limited(), od.label(), od.gain()),
                (limited, "kept", 0.5)
            );
            od.set_limited(8);
            rig.node.write(services::STORE_1, SAVE).unwrap();
        }
    }
}
