//! The data of a transfer, which the expedited, segmented and block protocols share.

use super::Objects;
use crate::tables::{DOMAIN, Kind, Layout, Pool, Row, STRING_HEADER, Slot, Tables, U16};
use crate::values::Untyped;
use crate::values::{copy, store};
use crate::wire::sdo::SEGMENT;
use crate::zero::{state, zeros};
use crate::{Abort, Address, Application, Dictionary, Download};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Data {
    /// In the buffer.
    Value,
    /// A string among the constants, which may be too long for the buffer.
    Constant(u16),
    FromApplication,
    ToApplication,
}

zeros!(Data = Self::Value);

state! {
    pub struct Transfer<L: Layout> {
        /// What replies and aborts name.
        pub address: Address,
        offset: u32,
        /// The length of the data, or for a download of an unknown length the most that fits.
        size: u32,
        size_is_known: bool,
        data: Data,
        buffer: Pool<L::SdoBuffer, u8>,
    }
}

pub fn wrong_length(len: usize, wanted: usize) -> Abort {
    if len < wanted {
        Abort::TOO_SHORT
    } else {
        Abort::TOO_LONG
    }
}

fn is_domain(objects: &mut impl Objects, kind: Kind) -> bool {
    objects.context().tables().has_domains && kind == DOMAIN
}

impl<L: Layout> Transfer<L> {
    pub fn reserve(&mut self, tables: &Tables<'_>) {
        self.buffer.reserve(tables);
    }

    pub fn size(&self) -> u32 {
        self.size
    }

    pub fn offset(&self) -> u32 {
        self.offset
    }

    /// Has an upload go on from `offset`.
    pub fn rewind(&mut self, offset: u32) {
        self.offset = offset;
    }

    pub fn is_complete(&self) -> bool {
        self.offset == self.size
    }

    fn is(&self, objects: &mut impl Objects, data: Data) -> bool {
        objects.context().tables().has_domains && self.data == data
    }

    fn pass_on(&self, objects: &mut impl Objects, step: Download<'_>) -> Result<(), Abort> {
        objects.write_domain(self.address, step)
    }

    /// Tells the application if the download of a domain breaks off.
    pub fn cancel(&mut self, objects: &mut impl Objects) {
        if self.is(objects, Data::ToApplication) {
            self.data = Data::Value;
            let _ = self.pass_on(objects, Download::Cancel);
        }
    }

    pub fn open_upload(&mut self, objects: &mut impl Objects, slot: Slot) -> Result<(), Abort> {
        self.offset = 0;
        if is_domain(objects, slot.kind)
            && let Some(size) = objects.application().open_domain(self.address)?
        {
            (self.data, self.size) = (Data::FromApplication, size);
            return Ok(());
        }
        let od = objects.context().od();
        (self.data, self.size) = match slot.kind.size() {
            0 if od.__tables().has_variable_strings && od.is_variable(slot.at) => {
                copy(&mut self.buffer, od.value(slot));
                (Data::Value, od.value(slot).len() as u32)
            }
            0 => (
                Data::Constant(slot.at + STRING_HEADER as u16),
                od.look_up(Slot::new(slot.at, U16)),
            ),
            size => {
                store(&mut self.buffer, 0, od.raw(slot));
                (Data::Value, size.into())
            }
        };
        Ok(())
    }

    /// Fills the start of `bytes` with the next of an upload, seven at most, and gives their count.
    pub fn next_bytes(
        &mut self,
        objects: &mut impl Objects,
        bytes: &mut [u8; 8],
    ) -> Result<usize, Abort> {
        let offset = self.offset;
        let len = (self.size.wrapping_sub(offset) as usize).min(SEGMENT);
        self.offset = offset.wrapping_add(len as u32);
        let wanted = bytes.get_mut(..len).unwrap_or_default();
        if self.is(objects, Data::FromApplication) {
            objects
                .application()
                .read_domain(self.address, offset, wanted)?;
        } else {
            let od = objects.context().od();
            let (source, start) = match self.data {
                Data::Constant(at) => (
                    od.__tables().constants,
                    usize::from(at).wrapping_sub(od.__values().len()),
                ),
                _ => (&*self.buffer, 0),
            };
            for (place, byte) in (start.wrapping_add(offset as usize)..).zip(wanted) {
                *byte = source.get(place).copied().unwrap_or(0);
            }
        }
        Ok(len)
    }

    pub fn open_download(
        &mut self,
        objects: &mut impl Objects,
        row: &Row,
        size: Option<u32>,
    ) -> Result<(), Abort> {
        let tables = objects.context().tables();
        let traits = objects.context().od().traits(row);
        let is_domain = is_domain(objects, traits.kind);
        let fixed = u32::from(traits.kind.size());
        let room = match fixed {
            0 if is_domain => u32::MAX,
            0 => tables.capacity_of(traits) as u32,
            _ => fixed,
        };
        (self.offset, self.data) = (0, Data::Value);
        (self.size, self.size_is_known) = (size.unwrap_or(room), size.is_some() || fixed != 0);
        if self.size < fixed || room < self.size {
            return Err(wrong_length(self.size as usize, room as usize));
        }
        if is_domain {
            self.pass_on(objects, Download::Begin(size))?;
            self.data = Data::ToApplication;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn take_bytes(&mut self, objects: &mut impl Objects, bytes: &[u8]) -> Result<(), Abort> {
        let start = self.offset;
        if bytes.len() as u32 > self.size.wrapping_sub(start) {
            return Err(Abort::TOO_LONG);
        }
        self.offset = start.wrapping_add(bytes.len() as u32);
        if self.is(objects, Data::ToApplication) {
            return self.pass_on(objects, Download::Data(bytes));
        }
        self.fill_buffer(start as usize, bytes);
        Ok(())
    }

    #[inline(never)]
    fn fill_buffer(&mut self, start: usize, bytes: &[u8]) {
        copy(self.buffer.get_mut(start..).unwrap_or_default(), bytes);
    }

    /// Takes the last bytes, and carries the write out.
    pub fn finish_download(
        &mut self,
        objects: &mut impl Objects,
        last: &[u8],
    ) -> Result<(), Abort> {
        self.take_bytes(objects, last)?;
        if self.size_is_known && !self.is_complete() {
            return Err(Abort::TOO_SHORT);
        }
        if self.is(objects, Data::ToApplication) {
            self.pass_on(objects, Download::End)?;
            self.data = Data::Value;
            return Ok(());
        }
        let value = self.buffer.get(..self.offset as usize).unwrap_or_default();
        let row = objects
            .context()
            .tables()
            .find(self.address)
            .ok_or(Abort::NO_OBJECT)?;
        objects.write(row, value)
    }
}
