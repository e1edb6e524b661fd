//! The parts of the flash that the bootloader and the program share, and the swap between them.

use core::cell::RefCell;
use core::ops::Range;

use edsmith_runtime::update::{CHUNK, Map};
use embassy_boot::{BlockingFirmwareState, BootLoader, BootLoaderConfig, State};
use embedded_storage::nor_flash::NorFlash;

use super::partition::Partition;

/// What an RP2040 programs in one step.
const COPIED_AT_ONCE: usize = 256;

/// Addresses in the flash. Behind the bootloader lie the state of a swap, a page for its request,
/// the program's slot, and a spare slot with one page more.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub(super) state_start: u32,
    pub(crate) program_start: u32,
    pub(super) slot_size: u32,
    pub(super) page_size: u32,
}

impl Layout {
    /// # Panics
    ///
    /// If a part is not whole pages, or the state is too small. In a `const`, that is an error at
    /// compile time.
    pub const fn new(state_start: u32, program_start: u32, slot_size: u32, page_size: u32) -> Self {
        assert!(
            (state_start | program_start | slot_size).is_multiple_of(page_size),
            "the numbers in bootloader/map.rs must be whole pages of the flash"
        );
        // One mark more than embassy-boot asks for. With its least, a power cut while the state is
        // being cleared would have it copy a page again.
        let marks = 3 + 4 * (slot_size / page_size);
        assert!(
            state_start + marks * CHUNK as u32 + page_size <= program_start,
            "a slot of this size needs a later PROGRAM_START in bootloader/map.rs"
        );
        Self {
            state_start,
            program_start,
            slot_size,
            page_size,
        }
    }

    pub(super) fn of(map: Map) -> Self {
        Self {
            state_start: map.state_start,
            program_start: map.program_start,
            slot_size: map.slot_size,
            page_size: map.page_size,
        }
    }

    #[cfg(feature = "cortex-m")]
    pub(crate) const fn whole(&self) -> Range<u32> {
        self.state_start..self.spare(self.slot_size).end
    }

    fn request_page(&self) -> u32 {
        self.program_start - self.page_size
    }

    fn state(&self) -> Range<u32> {
        self.state_start..self.request_page()
    }

    /// What a swap of `len` bytes takes of the spare slot.
    pub(super) const fn spare(&self, len: u32) -> Range<u32> {
        let start = self.program_start + self.slot_size;
        start..start + len + self.page_size
    }

    fn with_state<F: NorFlash, T, E>(
        flash: &mut F,
        state: Range<u32>,
        action: impl FnOnce(&mut BlockingFirmwareState<Partition<&mut F>>) -> Result<T, E>,
    ) -> Option<T> {
        let (flash, mut mark) = (RefCell::new(flash), [0; CHUNK]);
        let state = Partition::new(&flash, state);
        action(&mut BlockingFirmwareState::new(state, &mut mark)).ok()
    }

    /// Zeros here close a swap. embassy-boot does that by erasing its state, and an erase that is
    /// cut short could leave the request without its progress, which would swap a second time.
    fn closing_mark(&self) -> u32 {
        self.request_page() + CHUNK as u32
    }

    fn is_requested(&self, flash: &mut impl NorFlash) -> bool {
        Self::with_state(flash, self.state(), |it| it.get_state()) == Some(State::Swap)
    }

    /// Whether a swap has been requested and not closed.
    pub(super) fn is_open(&self, flash: &mut impl NorFlash) -> bool {
        let mut mark = [0; CHUNK];
        self.is_requested(flash)
            && flash.read(self.closing_mark(), &mut mark).is_ok()
            && mark.iter().all(|&byte| byte == 0xFF)
    }

    /// Only the pages that `len` bytes take are swapped, so a large slot costs no time.
    pub(super) fn request_swap(&self, flash: &mut impl NorFlash, len: u32) -> Option<()> {
        let (page, mut record) = (self.request_page(), [0; CHUNK]);
        *record.first_chunk_mut()? = len.next_multiple_of(self.page_size).to_le_bytes();
        self.forget_request(flash)?;
        flash.erase(page, page + self.page_size).ok()?;
        flash.write(page, &record).ok()?;
        (self.length(flash)? >= len).then_some(())?;
        Self::with_state(flash, self.state(), |it| it.mark_updated())?;
        self.is_open(flash).then_some(())
    }

    fn length(&self, flash: &mut impl NorFlash) -> Option<u32> {
        let mut len = [0; 4];
        flash.read(self.request_page(), &mut len).ok()?;
        let len = u32::from_le_bytes(len);
        (len != 0 && len <= self.slot_size && len.is_multiple_of(self.page_size)).then_some(len)
    }

    pub(super) fn confirm(&self, flash: &mut impl NorFlash) -> Option<()> {
        flash.write(self.closing_mark(), &[0; CHUNK]).ok()?;
        self.forget_request(flash)
    }

    /// Clears the state of a closed swap. The device may be at work, so this erases one page
    /// only. The next request erases the rest.
    pub(super) fn forget_request(&self, flash: &mut impl NorFlash) -> Option<()> {
        if self.is_requested(flash) {
            let first_page = self.state_start..self.state_start + self.page_size;
            Self::with_state(flash, first_page, |it| it.mark_booted())?;
        }
        (!self.is_requested(flash)).then_some(())
    }

    /// The bootloader's work: it carries out or completes a swap, or undoes one whose program has
    /// not confirmed itself. Gives whether the program may be started.
    #[doc(hidden)]
    pub fn prepare_boot(&self, flash: &mut impl NorFlash) -> bool {
        if !self.is_open(flash) {
            return true;
        }
        let len = self.length(flash).unwrap_or(self.slot_size);
        let flash = RefCell::new(flash);
        let mut loader = BootLoader::new(BootLoaderConfig {
            active: Partition::new(&flash, self.program_start..self.program_start + len),
            dfu: Partition::new(&flash, self.spare(len)),
            state: Partition::new(&flash, self.state()).marking_erase_at(self.closing_mark()),
        });
        loader.prepare_boot(&mut [0; COPIED_AT_ONCE]).is_ok()
    }
}
