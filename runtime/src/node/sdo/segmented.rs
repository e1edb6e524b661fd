//! Expedited and segmented transfer.

use super::transfer::wrong_length;
use super::{Phase, Request, SEGMENT, Session, Step};
use crate::storage::Storage;
use crate::tables::Entry;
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
    pub(super) fn initiate(&mut self, request: Request, uploads: bool) -> Result<Step, Abort> {
        let entry = self.select(request, uploads)?;
        if !uploads {
            return self.initiate_download(entry, request);
        }
        if let size @ 1..=4 = entry.kind().size() {
            self.answer_expedited(self.core.read(entry) as u32, size);
            return Ok(Step::Done);
        }
        self.open_upload(entry)?;
        Ok(self.answer_upload())
    }

    /// Answers for an upload that has been opened.
    #[inline(always)]
    pub(super) fn answer_upload(&mut self) -> Step {
        if let 1..=4 = self.server.size {
            return Step::Upload;
        }
        self.server.phase = Phase::Uploading;
        self.answer(UPLOAD_REPLY | SIZED, self.server.size);
        Step::Done
    }

    /// Sends a segment, or all of a value that is short enough to be expedited.
    #[inline(always)]
    pub(super) fn upload_next(&mut self) -> Result<(), Abort> {
        let (data, count) = self.next_bytes()?;
        if self.server.phase == Phase::Idle {
            self.answer_expedited(data as u32, count as u8);
            return Ok(());
        }
        let mut command = (self.server.toggle ^ TOGGLE) | ((SEGMENT - count) as u8) << 1;
        if self.server.offset == self.server.size {
            (command, self.server.phase) = (command | LAST, Phase::Idle);
        }
        self.reply_segment(command, data);
        Ok(())
    }

    #[inline(always)]
    fn answer_expedited(&mut self, data: u32, size: u8) {
        let size = match self.core.tables().sdo.expedited_without_size {
            true => 0,
            false => 4u8.wrapping_sub(size) << 2 | SIZED,
        };
        self.answer(UPLOAD_REPLY | EXPEDITED | size, data);
    }

    #[inline(always)]
    fn initiate_download(
        &mut self,
        entry: &'static Entry,
        request: Request,
    ) -> Result<Step, Abort> {
        let (command, data) = (request.command(), request.data());
        let reply = request.multiplexer() | u32::from(DOWNLOAD_REPLY);
        let is_sized = command & SIZED != 0;
        let is_bare = self.core.tables().sdo.bare_download_is_expedited && !is_sized;
        if command & EXPEDITED == 0 && !is_bare {
            self.open_download(entry, is_sized.then_some(data))?;
            self.reply(reply, 0);
            return Ok(Step::Done);
        }
        // Without a size, the data has the entry's length as far as four bytes reach.
        let size = 4 - u32::from(command >> 2 & 3);
        if self.varies(entry) {
            self.open_download(entry, is_sized.then_some(size))?;
            self.take_bytes(data.into(), self.server.size.min(4))?;
            return self.finish_download(reply);
        }
        let fixed = u32::from(entry.kind().size());
        // The command counts the unused bytes, which with the right size make four.
        let is_wrong = is_sized && (u32::from(command >> 2) + fixed) & 3 != 0;
        if is_wrong || (self.core.tables().has_wide_numbers && fixed > 4) {
            return Err(wrong_length(size, fixed));
        }
        Ok(Step::Write {
            entry,
            raw: data.into(),
            reply,
        })
    }

    #[inline(always)]
    pub(super) fn exchange_segment(
        &mut self,
        request: Request,
        uploads: bool,
    ) -> Result<Step, Abort> {
        let (command, toggle) = (request.command(), self.server.toggle);
        if self.server.phase
            != if uploads {
                Phase::Uploading
            } else {
                Phase::Downloading
            }
        {
            return Err(Abort::UNKNOWN_COMMAND);
        }
        if command & TOGGLE != toggle {
            return Err(Abort::TOGGLE);
        }
        self.server.toggle ^= TOGGLE;
        if uploads {
            return Ok(Step::Upload);
        }
        self.take_bytes(request.0 >> 8, SEGMENT - u32::from(command >> 1 & 7))?;
        let reply = (DOWNLOAD_SEGMENT_REPLY | toggle).into();
        if command & LAST != 0 {
            return self.finish_download(reply);
        }
        self.reply(reply, 0);
        Ok(Step::Done)
    }
}
