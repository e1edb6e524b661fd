//! `FlashStorage` on its own, with images of any length.

use std::ops::Range;

use edsmith_runtime::storage::{FlashStorage, Storage, StorageError};

use crate::flash::{Flash, SIZE, Tear, tears};
use crate::support::hex_fixture;

const WHOLE: Range<u32> = 0..SIZE as u32;
const KIB: u32 = 1024;

type Stored = FlashStorage<Flash>;

fn power_up(flash: &Flash, range: &Range<u32>) -> Stored {
    let mut storage = FlashStorage::new(flash.clone(), range.clone());
    storage.prepare();
    storage
}

fn save(storage: &mut Stored, image: &[u8]) -> Result<(), StorageError> {
    let _ = storage.open();
    storage.begin()?;
    image.chunks(13).try_for_each(|it| storage.append(it))?;
    storage.commit()
}

fn load(storage: &mut Stored) -> Result<Vec<u8>, StorageError> {
    let mut image = vec![0; storage.open()? as usize];
    storage.read(0, &mut image).map(|()| image)
}

/// Images differ only in their last byte, so a save copies what comes before it.
fn image(len: usize, last: u8) -> Vec<u8> {
    (1..len).map(|at| (at % 251) as u8).chain([last]).collect()
}

fn erased_pages(flash: &Flash) -> usize {
    flash.0.borrow().erased_pages
}

/// Cuts the power at each step of a start and a save. Gives the flash as it is without a cut.
#[track_caller]
fn cut_everywhere(before: &[u8], range: &Range<u32>, old: &[u8], new: &[u8]) -> Vec<u8> {
    let mut step = 0;
    loop {
        for tear in tears() {
            let flash = Flash::holding(before);
            flash.0.borrow_mut().cut = Some((step, tear));
            let confirmed = save(&mut power_up(&flash, range), new).is_ok();
            if !flash.0.borrow().is_off {
                assert!(confirmed && step >= 2);
                return flash.bytes();
            }
            let flash = Flash::holding(&flash.bytes());
            let mut storage = power_up(&flash, range);
            let loaded = load(&mut storage);
            let is_whole = |it: &Vec<u8>| it == new || (it == old && !confirmed);
            assert!(
                loaded.as_ref().is_ok_and(is_whole),
                "step {step}, {tear:?}: {loaded:?}"
            );
            save(&mut storage, b"next").unwrap();
            assert_eq!(load(&mut power_up(&flash, range)).unwrap(), b"next");
        }
        step += 1;
    }
}

#[test]
fn a_power_cut_leaves_the_old_or_the_new_image_as_both_banks_fill() {
    for start in [vec![], vec![0x5A; SIZE]] {
        let (mut bytes, mut old) = (start, Vec::new());
        let lengths = [100, 100, 32, 200, 64].into_iter().cycle();
        for (number, len) in (0..12).zip(lengths) {
            let new = image(len, number);
            bytes = cut_everywhere(&bytes, &(0..2 * KIB), &old, &new);
            old = new;
        }
    }
}

#[test]
fn a_power_cut_leaves_the_old_or_the_new_image_when_a_save_outgrows_its_place() {
    let flash = Flash::holding(&[]);
    let (range, old) = (0..2 * KIB, image(700, 1));
    save(&mut power_up(&flash, &range), &old).unwrap();
    // Its first chunks fit behind the old one.
    cut_everywhere(&flash.bytes(), &range, &old, &[7; 300]);
}

#[test]
fn a_power_cut_during_the_first_save_on_format_1_leaves_the_old_or_the_new_image() {
    let bank = hex_fixture("flash-v1.hex");
    let old = &bank[64..];
    for (own, other) in [(0, 1024), (1024, 0)] {
        let mut bytes = vec![0xFF; 2048];
        bytes[own..][..bank.len()].copy_from_slice(&bank);
        bytes[other..][..32].fill(0);
        // Behind the old image, in the other bank, and in a range that has grown.
        for (range, len) in [(0..2 * KIB, 70), (0..2 * KIB, 900), (WHOLE, 70)] {
            cut_everywhere(&bytes, &range, old, &image(len, 1));
        }
    }
}

#[test]
fn two_saves_write_the_fixture_of_format_2() {
    let fixture = hex_fixture("flash-v2.hex");
    let flash = Flash::holding(&[]);
    let mut storage = flash.storage();
    for start in [0, 96] {
        let len = usize::from(fixture[start + 40]);
        save(&mut storage, &fixture[start + 64..][..len]).unwrap();
    }
    assert_eq!(
        flash.bytes()[..SIZE / 2],
        Flash::holding(&fixture).bytes()[..SIZE / 2]
    );
}

#[test]
fn a_save_that_changes_nothing_writes_nothing() {
    let flash = Flash::holding(&[]);
    let mut storage = flash.storage();
    // Each is the start of the one before, or that with what pads a chunk.
    for new in [
        vec![1; 70],
        vec![1; 64],
        vec![1; 63],
        [&[1; 63][..], &[0xFF]].concat(),
    ] {
        save(&mut storage, &new).unwrap();
        let written = flash.bytes();
        save(&mut storage, &new).unwrap();
        assert!(flash.bytes() == written);
        assert_eq!(load(&mut flash.storage()), Ok(new));
    }
}

/// That of `temposonics-mh` on a Blue Pill: 68 bytes take 160, so a bank of two pages holds 12.
#[test]
fn a_bank_is_erased_once_for_as_many_saves_as_it_holds() {
    for restarts in [false, true] {
        let flash = Flash::holding(&[]);
        let mut storage = power_up(&flash, &WHOLE);
        for number in 0..20 * 12 {
            let before = erased_pages(&flash);
            save(&mut storage, &image(68, number)).unwrap();
            if restarts {
                assert_eq!(erased_pages(&flash), before, "the start has erased ahead");
                storage = power_up(&flash, &WHOLE);
            }
        }
        // The first bank was blank. A start also erases for the saves that would follow.
        assert_eq!(erased_pages(&flash), 2 * (19 + usize::from(restarts)));
    }
}

#[test]
fn damage_to_the_newest_image_is_reported_whatever_has_been_erased() {
    for len in [68, 500, 900] {
        let (flash, range) = (Flash::holding(&[]), 0..2 * KIB);
        for number in 0..16 {
            let new = vec![0xA0 + number; len];
            save(&mut power_up(&flash, &range), &new).unwrap();
            power_up(&flash, &range);
            let mut bytes = flash.bytes();
            let at = bytes.windows(len).position(|it| it == new).unwrap();
            // The header and the image look as if they had never been written.
            bytes[at - 32..at + len].fill(0xFF);
            let damaged = Flash::holding(&bytes);
            for _ in 0..2 {
                let loaded = load(&mut power_up(&damaged, &range));
                assert_eq!(loaded, Err(StorageError::Damaged), "{len}, {number}");
            }
            save(&mut power_up(&damaged, &range), &new).unwrap();
            assert_eq!(load(&mut power_up(&damaged, &range)), Ok(new));
        }
    }
}

#[test]
fn a_range_can_grow_in_either_direction_and_then_holds_more() {
    let old_range = 4 * KIB..8 * KIB;
    for (below, above) in [(2, 0), (0, 2), (1, 1), (4, 0), (0, 4), (3, 1)] {
        let range = old_range.start - below * KIB..old_range.end + above * KIB;
        for (len, saves) in [(68, 30), (600, 7), (1984, 2)] {
            let flash = Flash::holding(&[0x5A; 12 * 1024]);
            for number in 0..saves {
                let old = image(len, number);
                save(&mut power_up(&flash, &old_range), &old).unwrap();
                let updated = Flash::holding(&flash.bytes());
                let mut storage = power_up(&updated, &range);
                assert_eq!(load(&mut storage), Ok(old));
                let largest = image(range.len() / 2 - 64, 0);
                save(&mut storage, &largest).unwrap();
                assert_eq!(load(&mut power_up(&updated, &range)), Ok(largest));
                let bytes = updated.bytes();
                let outside = [&bytes[..range.start as usize], &bytes[range.end as usize..]];
                assert!(outside.concat().iter().all(|&byte| byte == 0x5A));
            }
        }
    }
}

#[test]
fn a_power_cut_spares_an_image_that_lies_across_the_middle_of_a_grown_range() {
    let flash = Flash::holding(&[0xFF; 6 * 1024]);
    let mut storage = power_up(&flash, &(2 * KIB..6 * KIB));
    // Five take 960 bytes, so the sixth lies across the address 3 KiB.
    for number in 0..6 {
        save(&mut storage, &image(128, number)).unwrap();
    }
    cut_everywhere(
        &flash.bytes(),
        &(0..6 * KIB),
        &image(128, 5),
        &image(128, 6),
    );
}

#[test]
fn a_stored_string_cannot_pass_for_a_save() {
    let other = Flash::holding(&[]);
    for number in 0..9 {
        save(&mut other.storage(), &[number]).unwrap();
    }
    let flash = Flash::holding(&[]);
    save(&mut flash.storage(), &other.bytes()[8 * 96..9 * 96]).unwrap();
    save(&mut flash.storage(), b"true").unwrap();
    assert_eq!(load(&mut flash.storage()).unwrap(), b"true");
}

#[test]
fn after_a_failed_write_the_next_save_erases_first() {
    let flash = Flash::holding(&[]);
    let mut storage = flash.storage();
    save(&mut storage, b"old").unwrap();
    flash.0.borrow_mut().cut = Some((0, Tear::Untouched));
    assert_eq!(save(&mut storage, b"new"), Err(StorageError::Medium));
    let mut cells = flash.0.borrow_mut();
    (cells.cut, cells.is_off) = (None, false);
    drop(cells);
    assert_eq!(load(&mut storage).unwrap(), b"old");
    save(&mut storage, b"new").unwrap();
    assert_eq!(erased_pages(&flash), 2);
    assert_eq!(load(&mut flash.storage()).unwrap(), b"new");
}
