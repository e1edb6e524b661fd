//! Sends a write to the service that owns the entry: first to check it, then to act on it.
//!
//! An arm whose service is optional tests a table first, so that it is linked only with the service.

use super::address::is_node_id;
use super::cob_id::{self, BIT_30};
use super::core::Core;
use crate::storage::Storage;
use crate::tables::{Entry, Role};
use crate::values::Slots;
use crate::{Abort, Application, Dictionary};

pub(super) fn require(holds: bool) -> Result<(), Abort> {
    if holds {
        Ok(())
    } else {
        Err(Abort::INVALID_VALUE)
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(never)]
    pub fn check_parameter(&mut self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        let (tables, raw) = (self.tables(), self.od.narrow(raw));
        let (old, new, unit) = (
            self.od.raw(entry.slot()) as u32,
            raw as u32,
            tables.unit_of(entry),
        );
        match entry.role {
            Role::Fixed if tables.sdo.has_fixed_entries => require(new == old),
            Role::Save | Role::Restore => self.check_signature(entry.role, new),
            Role::ErrorCount if tables.emcy.history_depth != 0 => require(new == 0),
            Role::EmcyCobId if new & BIT_30 != 0 => Err(Abort::INVALID_VALUE),
            Role::EmcyCobId => cob_id::check(old, new, tables.extended_ids),
            Role::TimeCobId if tables.time_cob_id.exists() => self.check_time_cob_id(old, new),
            Role::SdoCobId if !tables.sdo_channels.is_empty() => {
                cob_id::check(old, new, tables.extended_ids)
            }
            Role::SyncCobId if tables.sync.cob_id.exists() => self.check_sync_cob_id(old, new),
            Role::SyncOverflow if tables.sync.overflow.exists() => self.check_sync_overflow(new),
            Role::ConsumerTime if !tables.consumers.is_empty() => self.check_consumer(unit, new),
            Role::NodeId if tables.nmt.address_on_bus => {
                require(u8::try_from(new).is_ok_and(is_node_id))
            }
            Role::BitRate if tables.nmt.address_on_bus => {
                require(self.supports_bit_rate(self.decode_bit_rate(new)))
            }
            Role::PdoCobId
            | Role::PdoType
            | Role::PdoSetting
            | Role::MappingCount
            | Role::MappingSlot => self.check_pdo_parameter(entry.role, unit, old, new),
            Role::Preset => self.check_preset(entry, raw),
            Role::Step | Role::Range => self.couple_scale(entry.role, raw).map(drop),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    pub fn apply_parameter(&mut self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        let (unit, raw) = (self.tables().unit_of(entry), self.od.narrow(raw));
        match entry.role {
            Role::Save | Role::Restore => return self.obey_signature(entry, raw as u32),
            Role::ErrorCount if self.tables().emcy.history_depth != 0 => self.clear_history(),
            Role::SyncCobId | Role::SyncPeriod | Role::SyncOverflow => self.stop_sync(),
            Role::HeartbeatTime => self.restart_heartbeat(raw as u32),
            Role::ConsumerTime => self.restart_consumer(unit),
            Role::GuardTime => self.stop_life_guarding(),
            Role::PdoCobId | Role::PdoType | Role::MappingCount | Role::MappingSlot => {
                self.restart_pdo(unit);
            }
            Role::Preset => self.apply_preset(entry, raw),
            Role::Step | Role::Range => {
                if let Some((partner, value)) = self.couple_scale(entry.role, raw)? {
                    self.od.set_raw(partner, value);
                }
            }
            _ => {}
        }
        Ok(())
    }
}
