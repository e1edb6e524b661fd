//! Expedited and segmented transfer.

use super::transfer::check_length;
use super::{Phase, Request, SEGMENT, Session};
use crate::storage::Storage;
use crate::tables::{Entry, WO};
use crate::{Abort, Application, Dictionary};

const UPLOAD_REPLY: u8 = 0x40;
const DOWNLOAD_REPLY: u8 = 0x60;
const DOWNLOAD_SEGMENT_REPLY: u8 = 0x20;

const SIZED: u8 = 0x01;
const EXPEDITED: u8 = 0x02;
const LAST: u8 = 0x01;
const TOGGLE: u8 = 0x10;

impl<D: Dictionary, S: Storage, A: Application<D>> Session<'_, D, S, A> {
    #[inline(always)]
    pub(super) fn initiate_upload(&mut self, request: Request) -> Result<(), Abort> {
        let entry = self.select_for_upload(request)?;
        if let size @ 1..=4 = entry.kind().size() {
            self.reply_expedited(request, self.core.read(entry) as u32, size);
            return Ok(());
        }
        self.open_upload(entry)?;
        self.answer_upload(request)
    }

    /// Answers for an upload that has been opened.
    #[inline(always)]
    pub(super) fn answer_upload(&mut self, request: Request) -> Result<(), Abort> {
        if let 1..=4 = self.server.size {
            let (data, count) = self.next_bytes()?;
            self.reply_expedited(request, data as u32, count as u8);
        } else {
            self.server.phase = Phase::Uploading;
            self.reply(request.answer(UPLOAD_REPLY | SIZED), self.server.size);
        }
        Ok(())
    }

    #[inline(always)]
    fn reply_expedited(&mut self, request: Request, data: u32, size: u8) {
        let size = if self.core.tables().sdo.expedited_without_size {
            0
        } else {
            (4u8.wrapping_sub(size)) << 2 | SIZED
        };
        self.reply(request.answer(UPLOAD_REPLY | EXPEDITED | size), data);
    }

    /// Gives the toggle bit for the reply.
    #[inline(always)]
    fn follow_toggle(&mut self, request: Request, phase: Phase) -> Result<u8, Abort> {
        let toggle = self.server.toggle;
        if self.server.phase != phase {
            return Err(Abort::UNKNOWN_COMMAND);
        }
        if request.command() & TOGGLE != toggle {
            return Err(Abort::TOGGLE);
        }
        self.server.toggle ^= TOGGLE;
        Ok(toggle)
    }

    #[inline(always)]
    pub(super) fn upload_segment(&mut self, request: Request) -> Result<(), Abort> {
        let mut command = self.follow_toggle(request, Phase::Uploading)?;
        let (data, count) = self.next_bytes()?;
        if self.server.offset == self.server.size {
            command |= LAST;
            self.server.phase = Phase::Idle;
        }
        self.reply_segment(command | ((SEGMENT - count) as u8) << 1, data);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn initiate_download(&mut self, request: Request) -> Result<(), Abort> {
        let entry = self.select(request, WO)?;
        let command = request.command();
        let bare = self.core.tables().sdo.bare_download_is_expedited && command & SIZED == 0;
        if command & EXPEDITED != 0 || bare {
            let size = (command & SIZED != 0).then(|| 4 - u32::from(command >> 2 & 3));
            self.download_expedited(entry, request.data(), size)?;
        } else {
            self.open_download(entry, (command & SIZED != 0).then_some(request.data()))?;
        }
        self.reply(request.answer(DOWNLOAD_REPLY), 0);
        Ok(())
    }

    /// Without a size, the data has the entry's length as far as four bytes reach.
    #[inline(always)]
    fn download_expedited(
        &mut self,
        entry: &Entry,
        data: u32,
        size: Option<u32>,
    ) -> Result<(), Abort> {
        let tables = self.core.tables();
        let fixed = u32::from(entry.kind().size());
        if fixed != 0 || !(tables.has_variable_strings || tables.has_domains) {
            check_length(size.unwrap_or(fixed.min(4)), fixed)?;
            return self
                .core
                .write(entry, u64::from(data) & entry.kind().mask());
        }
        self.open_download(entry, size)?;
        self.take_bytes(data.into(), self.server.size.min(4))?;
        self.finish_download()
    }

    #[inline(always)]
    pub(super) fn download_segment(&mut self, request: Request) -> Result<(), Abort> {
        let toggle = self.follow_toggle(request, Phase::Downloading)?;
        let unused = u32::from(request.command() >> 1 & 7);
        self.take_bytes(request.0 >> 8, SEGMENT - unused)?;
        if request.command() & LAST != 0 {
            self.finish_download()?;
        }
        self.reply((DOWNLOAD_SEGMENT_REPLY | toggle).into(), 0);
        Ok(())
    }
}
