//! How much flash a crate gets for its saved values: two banks of whole pages.

use edsmith_runtime::tables::{Role, Tables};

use super::{Board, Error};

/// A bank is erased once it is full, so it lasts as many times longer as it holds saves.
const SAVES_IN_A_BANK: usize = 10;
/// Endurance alone makes a bank no larger, as the program needs flash too.
const AMPLE_BANK: usize = 8 * 1024;

pub fn kib(board: &Board, tables: &Tables<'_>, wish: Option<usize>) -> Result<usize, Error> {
    let (name, manifest) = (&board.name, &board.manifest);
    let page_kib = manifest.page_kib.map_or(1, |kib| usize::from(kib.get()));
    let kib_for = |bank_bytes: usize| 2 * page_kib * bank_bytes.div_ceil(page_kib * 1024);
    let save = bank_bytes(tables);
    let (least, most) = (
        kib_for(save),
        manifest.most_storage_kib.unwrap_or(usize::MAX),
    );
    let refuse = |reason: String| Err(Error(reason));
    match wish {
        _ if least > most => refuse(format!(
            "the device's stored values need {least} KiB of flash, and the board `{name}` has \
             {most} KiB for them"
        )),
        Some(_) if manifest.target.is_none() => refuse(format!(
            "the board `{name}` has no flash whose size --storage-kib could set"
        )),
        Some(kib) if kib < least => refuse(format!(
            "the device's stored values need --storage-kib {least} or more"
        )),
        Some(kib) if kib > most => refuse(format!(
            "the board `{name}` allows --storage-kib {most} at most"
        )),
        Some(kib) if !kib.is_multiple_of(2 * page_kib) => refuse(format!(
            "--storage-kib must be a multiple of {}, which is two pages of the board `{name}`",
            2 * page_kib
        )),
        Some(kib) => Ok(kib),
        None => {
            let to_grow = save + save / 4;
            let to_last = match board.is_format_1() {
                // Its memory map may have no room beyond what it has always been given.
                true => 0,
                false => (SAVES_IN_A_BANK * save.next_multiple_of(32)).min(AMPLE_BANK),
            };
            // Two programs must fit beside it.
            let has_bootloader = tables.roles & Role::ProgramControl.bit() != 0;
            let to_last = match &manifest.bootloader {
                Some(chip) if has_bootloader => {
                    to_last.min(usize::from(chip.flash_kib) * 1024 / 32)
                }
                _ => to_last,
            };
            Ok(kib_for(to_grow.max(to_last)).min(most))
        }
    }
}

/// The most that a save can take of a bank. `docs/storage.md` has the layout.
fn bank_bytes(tables: &Tables<'_>) -> usize {
    const BANK_HEADER: usize = 64;
    BANK_HEADER + tables.storage_bytes() as usize
}
