//! Firmware updates over CAN (CiA 302-3), on the swap of `embassy-boot`.
//!
//! A device takes updates if its description says `bootloader = true` and its storage comes from
//! [`storage`]. `edsmith new --bootloader` writes a crate that does both.

mod layout;
mod partition;
mod signature;
mod slots;

use edsmith_runtime::Dictionary;
use edsmith_runtime::update::{self, Map, Updater};

pub use self::layout::Layout;
pub use self::signature::PublicKey;
#[doc(hidden)]
pub use self::slots::FlashSlots;
use crate::flash::{MappedFlash, Programmer};

/// The storage of a device that takes updates.
pub type Storage<P> = Updater<FlashSlots<MappedFlash<P>>>;

/// What a program says of itself. `edsmith image` finds it in the program's last bytes.
#[repr(transparent)]
pub struct Label(update::Label);

impl Label {
    /// The label of a program whose storage is the last `storage_kib` before `flash_end`.
    ///
    /// # Panics
    ///
    /// If the parts do not suit each other. In a `static`, that is an error at compile time.
    pub const fn new<D: Dictionary>(
        (board, version): (&str, &str),
        layout: Layout,
        (storage_kib, flash_end): (&str, u32),
        key: Option<PublicKey>,
    ) -> Self {
        let Some(product) = D::__PRODUCT else {
            panic!("the description needs `bootloader = true`");
        };
        let Ok(storage_kib) = u32::from_str_radix(storage_kib, 10) else {
            panic!("STORAGE_KIB in board/build.rs is no number");
        };
        let map = Map {
            state_start: layout.state_start,
            program_start: layout.program_start,
            slot_size: layout.slot_size,
            page_size: layout.page_size,
            storage_start: flash_end - storage_kib * 1024,
            storage_end: flash_end,
        };
        assert!(
            layout.spare(layout.slot_size).end <= map.storage_start,
            "the storage reaches into the spare slot: lower STORAGE_KIB in board/build.rs, or \
             else SLOT_SIZE in bootloader/map.rs if no device has been shipped yet"
        );
        let key = match key {
            Some(PublicKey(bytes)) => Some(bytes),
            None => None,
        };
        match update::Label::new(product, board, version, map, key) {
            Some(label) => Self(label),
            None => panic!("the board's name and the version may have 32 bytes each"),
        }
    }
}

/// Storage that also takes updates. `restart` resets the whole chip.
///
/// # Safety
///
/// The label must be the last thing in the running program, and its layout must be that of the
/// linker and of the bootloader.
#[allow(unsafe_code)]
#[inline(always)]
pub unsafe fn storage<P: Programmer>(
    programmer: P,
    Label(label): &'static Label,
    restart: fn(),
) -> Storage<P> {
    let map = label.map();
    let start = core::ptr::with_exposed_provenance::<u8>(map.program_start as usize);
    let len = label.as_bytes().as_ptr_range().end.addr() - start.addr();
    // SAFETY: the caller vouches that this is the program, which nothing changes while it runs.
    let program = unsafe { core::slice::from_raw_parts(start, len) };
    // SAFETY: the region is mapped flash. The program lies within it, but `FlashSlots` keeps to
    // the parts of the layout before and behind the program's slot.
    let flash = unsafe { MappedFlash::new(programmer, map.state_start..map.storage_end) };
    Updater::new(FlashSlots::new(flash, label, program, restart))
}
