use core::time::Duration;

use super::{AsyncClient, AsyncLink, Error, Outcome, parameter};
use crate::Frame;
use crate::client::pdo_layout::{MOST_ENTRIES, PdoLayout, PdoValues, fits_a_pdo};
use crate::entry::Tpdo;
use crate::wire::cob_id::{EXTENDED, INVALID, identifier, is_valid};

/// From a PDO's communication record to its mapping.
const MAPPING: u16 = 0x200;

impl<L: AsyncLink> AsyncClient<L> {
    /// Waits for a TPDO on its default COB-ID, and decodes it by its default mapping.
    ///
    /// A frame does not tell its mapping. For any other, use [`receive_pdo`](Self::receive_pdo).
    pub async fn receive_tpdo<T: Tpdo>(&mut self, timeout: Duration) -> Outcome<T, L> {
        let key = identifier(T::cob_id(self.node_id));
        let is_it = |frame: &Frame| frame.key == key;
        let pdo = self
            .wait_for(timeout, |f| is_it(f).then(|| T::decode(f.data())))
            .await?;
        pdo.ok_or(Error::PdoTooShort)
    }

    /// Reads the COB-ID and the mapping that the TPDO of this number has now.
    pub async fn tpdo_layout(&mut self, number: u16) -> Outcome<PdoLayout, L> {
        let record = record_of(0x1800, number).ok_or(Error::NoSuchPdo)?;
        let cob_id = self.read(parameter(record, 1)).await?;
        let mut buffer = [0; MOST_ENTRIES];
        let mapping = self.read_mapping(record + MAPPING, &mut buffer).await?;
        PdoLayout::new(cob_id, mapping).ok_or(Error::MappingTooLong)
    }

    /// Waits for the PDO of this layout.
    pub async fn receive_pdo<'a>(
        &mut self,
        layout: &'a PdoLayout,
        timeout: Duration,
    ) -> Outcome<PdoValues<'a>, L> {
        if !is_valid(layout.cob_id()) {
            return Err(Error::PdoNotValid);
        }
        self.wait_for(timeout, |frame| layout.decode(frame)).await
    }

    /// Maps entries, as [`Entry::mapping`](crate::entry::Entry::mapping) gives them, to the TPDO of
    /// this number, counted from 1.
    ///
    /// It makes the PDO invalid, empties it, writes the entries and their count, and makes it valid
    /// unless it is empty or has no CAN-ID. If the device refuses a step, the old mapping is put back.
    pub async fn map_tpdo(&mut self, number: u16, mapping: &[u32]) -> Outcome<(), L> {
        self.remap(0x1800, number, mapping).await
    }

    /// The same as [`map_tpdo`](Self::map_tpdo) for an RPDO.
    pub async fn map_rpdo(&mut self, number: u16, mapping: &[u32]) -> Outcome<(), L> {
        self.remap(0x1400, number, mapping).await
    }

    async fn remap(&mut self, first_record: u16, number: u16, mapping: &[u32]) -> Outcome<(), L> {
        let record = record_of(first_record, number).ok_or(Error::NoSuchPdo)?;
        if !fits_a_pdo(mapping) {
            return Err(Error::MappingTooLong);
        }
        let cob_id_entry = parameter::<u32>(record, 1);
        let cob_id = self.read(cob_id_entry).await?;
        let mut buffer = [0; MOST_ENTRIES];
        let old = self.read_mapping(record + MAPPING, &mut buffer).await?;

        self.write(cob_id_entry, cob_id | INVALID).await?;
        let has_can_id = cob_id & (EXTENDED - 1) != 0;
        let mut result = self.write_mapping(record + MAPPING, mapping).await;
        if result.is_ok() && has_can_id && !mapping.is_empty() {
            result = self.write(cob_id_entry, cob_id & !INVALID).await;
        }
        if result.as_ref().is_err_and(|error| error.abort().is_some()) {
            // The first refusal is the one to report.
            let _ = self.write_mapping(record + MAPPING, old).await;
            let _ = self.write(cob_id_entry, cob_id).await;
        }
        result
    }

    async fn read_mapping<'b>(
        &mut self,
        index: u16,
        buffer: &'b mut [u32],
    ) -> Outcome<&'b [u32], L> {
        let count = self.read(parameter::<u8>(index, 0)).await?;
        let mapping = buffer
            .get_mut(..count.into())
            .ok_or(Error::MappingTooLong)?;
        for (subindex, entry) in (1..).zip(&mut *mapping) {
            *entry = self.read(parameter(index, subindex)).await?;
        }
        Ok(mapping)
    }

    async fn write_mapping(&mut self, index: u16, mapping: &[u32]) -> Outcome<(), L> {
        self.write(parameter(index, 0), 0_u8).await?;
        for (subindex, &entry) in (1..).zip(mapping) {
            self.write(parameter(index, subindex), entry).await?;
        }
        self.write(parameter(index, 0), mapping.len() as u8).await
    }
}

fn record_of(first_record: u16, number: u16) -> Option<u16> {
    (1..=512)
        .contains(&number)
        .then(|| first_record + number - 1)
}
