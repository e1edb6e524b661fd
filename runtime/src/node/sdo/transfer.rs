//! The data side of a transfer, which the expedited, segmented and block protocols share.

use super::{Phase, Place, Request, Session};
use crate::storage::Storage;
use crate::tables::{DOMAIN, Entry, RO, WO};
use crate::values::{self, Slots, copy};
use crate::{Abort, Application, Dictionary, Download};

pub(super) fn check_length(len: u32, wanted: u32) -> Result<(), Abort> {
    match len.cmp(&wanted) {
        core::cmp::Ordering::Less => Err(Abort::TOO_SHORT),
        core::cmp::Ordering::Equal => Ok(()),
        core::cmp::Ordering::Greater => Err(Abort::TOO_LONG),
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Session<'_, D, S, A> {
    #[inline(always)]
    pub(super) fn entry(&self) -> Result<&'static Entry, Abort> {
        let entry = self.core.tables().entry(self.server.position);
        entry.ok_or(Abort::GENERAL)
    }

    #[inline(always)]
    fn is_streamed(&self) -> bool {
        self.core.tables().has_domains && self.server.place == Place::Application
    }

    #[inline(always)]
    fn is_domain(&self, entry: &Entry) -> bool {
        self.core.tables().has_domains && entry.kind() == DOMAIN
    }

    /// Ends the transfer without a word to the client.
    #[inline(always)]
    pub(super) fn cancel(&mut self) {
        let phase = core::mem::take(&mut self.server.phase);
        let downloading = matches!(
            phase,
            Phase::Downloading | Phase::BlockDownloading | Phase::BlockDownloadEnding
        );
        if let (true, Ok(entry)) = (self.is_streamed() && downloading, self.entry()) {
            let _ = self
                .core
                .app
                .write_domain(entry.address(), Download::Cancel);
        }
    }

    /// Drops any transfer under way, and finds the entry for a new one that needs `access`.
    #[inline(always)]
    pub(super) fn select(&mut self, request: Request, access: u8) -> Result<&'static Entry, Abort> {
        self.cancel();
        let (position, entry) = self.core.tables().find(request.address())?;
        self.server.position = position;
        match access {
            _ if entry.has(access) => Ok(entry),
            WO => Err(Abort::READ_ONLY),
            _ => Err(Abort::WRITE_ONLY),
        }
    }

    #[inline(always)]
    pub(super) fn select_for_upload(&mut self, request: Request) -> Result<&'static Entry, Abort> {
        let entry = self.select(request, RO)?;
        self.core.prepare_read(entry)?;
        Ok(entry)
    }

    /// Gives the length.
    #[inline(always)]
    pub(super) fn open_upload(&mut self, entry: &Entry) -> Result<u32, Abort> {
        let od = &self.core.od;
        let (place, size) = if entry.kind().size() != 0 {
            if let Some(snapshot) = self.buffer.first_chunk_mut() {
                *snapshot = self.core.read(entry).to_le_bytes();
            }
            (Place::Buffer, entry.kind().size().into())
        } else if self.is_domain(entry)
            && let Some(size) = self.core.app.open_domain(entry.address())?
        {
            (Place::Application, size)
        } else if self.core.tables().has_variable_strings && od.is_variable(entry.at) {
            copy(self.buffer, od.string(entry.at));
            (Place::Buffer, od.string(entry.at).len() as u32)
        } else {
            (Place::Constant, u32::from(od.window(entry.at) as u16))
        };
        let server = &mut *self.server;
        (server.place, server.size, server.offset, server.toggle) = (place, size, 0, 0);
        Ok(size)
    }

    /// The next bytes of an upload, seven at most, and their count.
    #[inline(always)]
    pub(super) fn next_bytes(&mut self) -> Result<(u64, u32), Abort> {
        let (entry, offset) = (self.entry()?, self.server.offset);
        let count = self.server.size.saturating_sub(offset).min(super::SEGMENT);
        let mut data = 0;
        if self.is_streamed() {
            let mut bytes = [0; 8];
            let wanted = bytes.get_mut(..count as usize).unwrap_or_default();
            (self.core.app).read_domain(entry.address(), offset, wanted)?;
            data = u64::from_le_bytes(bytes);
        } else {
            let source = match self.server.place {
                Place::Buffer => Some(&*self.buffer),
                _ => values::string(self.core.tables().image, entry.at),
            };
            let rest = source.and_then(|source| source.get(offset as usize..));
            for &byte in rest.unwrap_or_default().iter().take(count as usize).rev() {
                data = data << 8 | u64::from(byte);
            }
        }
        self.server.offset = offset + count;
        Ok((data, count))
    }

    #[inline(always)]
    pub(super) fn open_download(&mut self, entry: &Entry, size: Option<u32>) -> Result<(), Abort> {
        let room = match entry.kind().size() {
            _ if self.is_domain(entry) => u32::MAX,
            0 => self.core.od.capacity(entry.at),
            fixed => {
                check_length(size.unwrap_or(fixed.into()), fixed.into())?;
                fixed.into()
            }
        };
        let server = &mut *self.server;
        (server.size, server.size_is_known) = (size.unwrap_or(room), size.is_some());
        (server.place, server.offset, server.toggle) = (Place::Buffer, 0, 0);
        if server.size > room {
            return Err(Abort::TOO_LONG);
        }
        if self.is_domain(entry) {
            (self.core.app).write_domain(entry.address(), Download::Begin(size))?;
            self.server.place = Place::Application;
        }
        self.server.phase = Phase::Downloading;
        Ok(())
    }

    /// Takes the low `count` bytes of `data`.
    #[inline(always)]
    pub(super) fn take_bytes(&mut self, mut data: u64, count: u32) -> Result<(), Abort> {
        let start = self.server.offset;
        if count > self.server.size.saturating_sub(start) {
            return Err(Abort::TOO_LONG);
        }
        self.server.offset = start + count;
        if self.is_streamed() {
            let (address, bytes) = (self.entry()?.address(), data.to_le_bytes());
            let bytes = bytes.get(..count as usize).unwrap_or_default();
            return self.core.app.write_domain(address, Download::Data(bytes));
        }
        for byte in self
            .buffer
            .iter_mut()
            .skip(start as usize)
            .take(count as usize)
        {
            *byte = data as u8;
            data >>= 8;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn finish_download(&mut self) -> Result<(), Abort> {
        let (entry, len) = (self.entry()?, self.server.offset);
        if self.server.size_is_known || entry.kind().size() != 0 {
            check_length(len, self.server.size)?;
        }
        if self.is_streamed() {
            self.core.app.write_domain(entry.address(), Download::End)?;
        } else if self.core.tables().has_variable_strings && entry.kind().size() == 0 {
            let text = self.buffer.get(..len as usize).unwrap_or_default();
            self.core.write_string(entry, text)?;
        } else {
            let raw = self
                .buffer
                .first_chunk()
                .map_or(0, |b| u64::from_le_bytes(*b));
            self.core.write(entry, raw & entry.kind().mask())?;
        }
        self.server.phase = Phase::Idle;
        Ok(())
    }
}
