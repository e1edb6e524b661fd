//! The data side of a transfer, which the expedited, segmented and block protocols share.

use super::{Phase, Request, SEGMENT, Session, Step};
use crate::storage::Storage;
use crate::tables::{DOMAIN, Entry, RO, STRING_HEADER, WO};
use crate::values::{Slots, copy, load};
use crate::{Abort, Application, Dictionary, Download};

#[inline(always)]
pub(super) fn wrong_length(len: u32, wanted: u32) -> Abort {
    if len < wanted {
        Abort::TOO_SHORT
    } else {
        Abort::TOO_LONG
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Session<'_, D, S, A> {
    #[inline(always)]
    fn entry(&self) -> Result<&'static Entry, Abort> {
        self.server.entry.ok_or(Abort::UNKNOWN_COMMAND)
    }

    #[inline(always)]
    fn is_streamed(&self) -> bool {
        self.core.tables().has_domains && self.server.is_streamed
    }

    #[inline(always)]
    fn is_domain(&self, entry: &Entry) -> bool {
        self.core.tables().has_domains && entry.kind() == DOMAIN
    }

    /// Whether an entry that the bus can write has no fixed length.
    #[inline(always)]
    pub(super) fn varies(&self, entry: &Entry) -> bool {
        let tables = self.core.tables();
        (tables.has_variable_strings || tables.has_domains) && entry.kind().size() == 0
    }

    /// Ends the transfer without a word to the client.
    #[inline(always)]
    pub(super) fn cancel(&mut self) {
        let downloading = matches!(
            core::mem::replace(&mut self.server.phase, Phase::Idle),
            Phase::Downloading | Phase::BlockDownloading | Phase::BlockDownloadEnding
        );
        if let (true, Ok(entry)) = (self.is_streamed() && downloading, self.entry()) {
            let _ = self
                .core
                .app
                .write_domain(entry.address(), Download::Cancel);
        }
    }

    /// Drops any transfer under way, and finds the entry for a new one.
    #[inline(always)]
    pub(super) fn select(
        &mut self,
        request: Request,
        uploads: bool,
    ) -> Result<&'static Entry, Abort> {
        self.cancel();
        self.server.multiplexer = request.multiplexer();
        let refusal = match self.core.tables().find(request.address()) {
            Ok(entry) if uploads && entry.has(RO) => {
                return self.core.prepare_read(entry).map(|()| entry);
            }
            Ok(entry) if !uploads && entry.has(WO) => return Ok(entry),
            Ok(_) if uploads => Abort::WRITE_ONLY,
            Ok(_) => Abort::READ_ONLY,
            Err(abort) => abort,
        };
        // The hidden entries are no object for the bus.
        Err(if request.address().index() == 0 {
            Abort::NO_OBJECT
        } else {
            refusal
        })
    }

    #[inline(always)]
    fn open(&mut self, entry: &'static Entry, size: u32, is_streamed: bool) {
        let server = &mut *self.server;
        (server.entry, server.size, server.offset, server.toggle) = (Some(entry), size, 0, 0);
        if self.core.tables().has_domains {
            server.is_streamed = is_streamed;
        }
        self.keep_waiting();
    }

    /// Whether an upload of the entry goes through the buffer. Else its string lies in the image.
    #[inline(always)]
    fn takes_snapshot(&self, entry: &Entry) -> bool {
        let tables = self.core.tables();
        let can_be_long =
            tables.has_wide_numbers || tables.has_variable_strings || self.block.is_some();
        can_be_long && (entry.kind().size() != 0 || self.core.od.is_variable(entry.at))
    }

    /// Gives the length.
    #[inline(always)]
    pub(super) fn open_upload(&mut self, entry: &'static Entry) -> Result<u32, Abort> {
        let streamed = match self.is_domain(entry) {
            true => self.core.app.open_domain(entry.address())?,
            false => None,
        };
        let size = match (streamed, entry.kind().size()) {
            (Some(size), _) => size,
            _ if !self.takes_snapshot(entry) => load::<u16>(self.core.tables().image, entry.at)
                .unwrap_or(0)
                .into(),
            (None, 0) => {
                let text = self.core.od.string(entry.at);
                copy(self.buffer, text);
                text.len() as u32
            }
            (None, size) => {
                copy(self.buffer, &self.core.read(entry).to_le_bytes());
                size.into()
            }
        };
        self.open(entry, size, streamed.is_some());
        Ok(size)
    }

    /// The next bytes of an upload, seven at most, and their count.
    #[inline(always)]
    pub(super) fn next_bytes(&mut self) -> Result<(u64, u32), Abort> {
        let (entry, offset) = (self.entry()?, self.server.offset);
        let count = self.server.size.wrapping_sub(offset).min(SEGMENT);
        self.server.offset = offset.wrapping_add(count);
        let mut bytes = [0; 8];
        let wanted = bytes.get_mut(..count as usize).unwrap_or_default();
        if self.is_streamed() {
            self.core.app.read_domain(entry.address(), offset, wanted)?;
        } else {
            let (source, start) = match self.takes_snapshot(entry) {
                true => (&*self.buffer, 0),
                false => (
                    self.core.tables().image,
                    usize::from(entry.at) + STRING_HEADER,
                ),
            };
            for (place, byte) in (start.wrapping_add(offset as usize)..).zip(wanted) {
                *byte = source.get(place).copied().unwrap_or(0);
            }
        }
        Ok((u64::from_le_bytes(bytes), count))
    }

    #[inline(always)]
    pub(super) fn open_download(
        &mut self,
        entry: &'static Entry,
        size: Option<u32>,
    ) -> Result<(), Abort> {
        let is_domain = self.is_domain(entry);
        let room = match entry.kind().size().into() {
            _ if is_domain => u32::MAX,
            _ if self.varies(entry) => self.core.od.capacity(entry.at),
            fixed => match size {
                Some(size) if size != fixed => return Err(wrong_length(size, fixed)),
                _ => fixed,
            },
        };
        if self.varies(entry) {
            if size.is_some_and(|size| size > room) {
                return Err(Abort::TOO_LONG);
            }
            self.server.size_is_known = size.is_some();
        }
        if is_domain {
            self.core
                .app
                .write_domain(entry.address(), Download::Begin(size))?;
        }
        self.open(entry, size.unwrap_or(room), is_domain);
        self.server.phase = Phase::Downloading;
        Ok(())
    }

    /// Takes the low `count` bytes of `data`.
    #[inline(always)]
    pub(super) fn take_bytes(&mut self, mut data: u64, count: u32) -> Result<(), Abort> {
        if count > self.server.size.wrapping_sub(self.server.offset) {
            return Err(Abort::TOO_LONG);
        }
        let start = self.server.offset;
        self.server.offset = start.wrapping_add(count);
        if self.is_streamed() {
            let (address, bytes) = (self.entry()?.address(), data.to_le_bytes());
            let bytes = bytes.get(..count as usize).unwrap_or_default();
            return self.core.app.write_domain(address, Download::Data(bytes));
        }
        for place in start..self.server.offset {
            if let Some(byte) = self.buffer.get_mut(place as usize) {
                *byte = data as u8;
            }
            data >>= 8;
        }
        Ok(())
    }

    /// `reply` is the first half of the confirmation.
    #[inline(always)]
    pub(super) fn finish_download(&mut self, reply: u32) -> Result<Step, Abort> {
        let (entry, len) = (self.entry()?, self.server.offset);
        if len != self.server.size && (!self.varies(entry) || self.server.size_is_known) {
            return Err(Abort::TOO_SHORT);
        }
        if self.is_streamed() {
            self.core.app.write_domain(entry.address(), Download::End)?;
        } else if self.varies(entry) {
            let text = self.buffer.get(..len as usize).unwrap_or_default();
            self.core.write_string(entry, text)?;
        } else {
            let raw = self.core.od.narrow(load(self.buffer, 0).unwrap_or(0));
            return Ok(Step::Write { entry, raw, reply });
        }
        self.server.phase = Phase::Idle;
        self.reply(reply, 0);
        Ok(Step::Done)
    }
}
