//! Expedited and segmented transfer (CiA 301, 7.2.4.3.2 to 7.2.4.3.7).

use super::Objects;
use super::server::{Phase, Server};
use super::transfer::wrong_length;
use crate::tables::{Kind, Layout, Row, Slot, Traits};
use crate::values;
use crate::values::Untyped;
use crate::wire::sdo::{EXPEDITED, Packet, reply, request};
use crate::{Abort, Address};

/// Whether the bytes of an integer beyond its size merely fill it up.
fn is_padded(data: &[u8], kind: Kind) -> bool {
    let (value, padding) = data
        .split_at_checked(kind.size().into())
        .unwrap_or_default();
    let is_negative = kind.extend(values::number(value)) < 0;
    let is_all = |filler| padding.iter().all(|&byte| byte == filler);
    !padding.is_empty() && (is_all(0) || (is_negative && is_all(0xFF)))
}

impl<L: Layout> Server<L> {
    pub(super) fn begin_upload(
        &mut self,
        objects: &mut impl Objects,
        slot: Slot,
    ) -> Result<(), Abort> {
        let size = slot.kind.size().into();
        if matches!(size, 1..=EXPEDITED) {
            let value = objects.context().od().look_up(slot);
            self.reply_expedited(objects, value, size);
            return Ok(());
        }
        self.transfer.open_upload(objects, slot)?;
        self.answer_upload(objects)
    }

    /// Answers for an upload that has been opened.
    pub(super) fn answer_upload(&mut self, objects: &mut impl Objects) -> Result<(), Abort> {
        let size = self.transfer.size();
        if matches!(size as usize, 1..=EXPEDITED) {
            let mut bytes = [0; 8];
            let len = self.transfer.next_bytes(objects, &mut bytes)?;
            self.reply_expedited(objects, u64::from_le_bytes(bytes) as u32, len);
        } else {
            self.enter(objects, Phase::Uploading);
            self.reply(Packet::initiate_segments(
                reply::INITIATE_UPLOAD,
                self.transfer.address,
                size,
            ));
        }
        Ok(())
    }

    #[inline(always)]
    fn reply_expedited(&mut self, objects: &mut impl Objects, value: u32, len: usize) {
        let len = Some(len).filter(|_| !objects.context().tables().sdo.expedited_without_size);
        self.reply(Packet::expedited(
            reply::INITIATE_UPLOAD,
            self.transfer.address,
            value,
            len,
        ));
    }

    pub(super) fn begin_download(
        &mut self,
        objects: &mut impl Objects,
        request: &Packet,
        row: &Row,
        traits: &Traits,
    ) -> Result<(), Abort> {
        let tables = objects.context().tables();
        let (kind, has_size) = (traits.kind, request.has_size());
        let (size, data) = (usize::from(kind.size()), request.expedited_data());
        if !(request.is_expedited() || (tables.sdo.bare_download_is_expedited && !has_size)) {
            (self.transfer).open_download(objects, row, has_size.then(|| request.number()))?;
            self.enter(objects, Phase::Downloading);
        } else if size == 0 {
            let len = has_size.then(|| request.expedited_len() as u32);
            self.transfer.open_download(objects, row, len)?;
            let data = data.get(..self.transfer.size() as usize).unwrap_or(data);
            self.transfer.finish_download(objects, data)?;
        } else {
            // Without a size, the data has the entry's length as far as four bytes reach.
            let len = if has_size {
                request.expedited_len()
            } else {
                size.min(EXPEDITED)
            };
            let given = data.get(..len).unwrap_or(data);
            if len != size && !(tables.sdo.takes_padded_values && is_padded(given, kind)) {
                return Err(wrong_length(len, size));
            }
            objects.write_word(row, traits, request.number())?;
        }
        self.reply(Packet::initiate(
            reply::INITIATE_DOWNLOAD,
            self.transfer.address,
        ));
        Ok(())
    }

    pub(super) fn exchange_segment(
        &mut self,
        objects: &mut impl Objects,
        request: &Packet,
    ) -> Result<(), Abort> {
        let awaited = match self.phase {
            Phase::Uploading => request::UPLOAD_SEGMENT,
            Phase::Downloading => request::DOWNLOAD_SEGMENT,
            Phase::Idle => {
                // A stray segment names no entry.
                self.transfer.address = Address::new(0, 0);
                return Err(Abort::UNKNOWN_COMMAND);
            }
            _ => return Err(Abort::UNKNOWN_COMMAND),
        };
        let toggle = self.toggle;
        if request.specifier() != awaited {
            return Err(Abort::UNKNOWN_COMMAND);
        } else if request.toggle() != toggle {
            return Err(Abort::TOGGLE);
        }
        self.toggle = !toggle;
        let (reply, is_last) = if self.phase == Phase::Uploading {
            let mut bytes = [0; 8];
            let len = self.transfer.next_bytes(objects, &mut bytes)?;
            let is_last = self.transfer.is_complete();
            (
                Packet::segment(toggle, u64::from_le_bytes(bytes), len, is_last),
                is_last,
            )
        } else {
            let data = request.segment_data();
            let data = data.get(..request.segment_len()).unwrap_or(data);
            match request.is_last_segment() {
                true => self.transfer.finish_download(objects, data)?,
                false => self.transfer.take_bytes(objects, data)?,
            }
            (
                Packet::segment_handshake(reply::DOWNLOAD_SEGMENT, toggle),
                request.is_last_segment(),
            )
        };
        if is_last {
            self.phase = Phase::Idle;
        }
        self.reply(reply);
        Ok(())
    }
}
