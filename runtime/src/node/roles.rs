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
    #[inline(always)]
    pub fn check_role(&mut self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        match entry.role {
            Role::Plain | Role::PdoTimer | Role::HeartbeatTime => Ok(()),
            _ => self.check_parameter(entry, raw),
        }
    }

    #[inline(never)]
    fn check_parameter(&mut self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        let tables = self.tables();
        let (old, new, unit) = (self.od.word(entry.slot()), raw as u32, entry.unit.into());
        match entry.role {
            Role::Fixed => require(new == old),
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
            Role::ConsumerTime => self.check_consumer(unit, new),
            Role::NodeId if tables.nmt.address_on_bus => {
                require(u8::try_from(new).is_ok_and(is_node_id))
            }
            Role::BitRate if tables.nmt.address_on_bus => {
                require(self.decode_bit_rate(new).is_some())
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

    #[inline(always)]
    pub fn apply_role(&mut self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        match entry.role {
            Role::Plain => {}
            Role::PdoTimer => self.restart_event_timer(entry.unit.into(), raw as u32),
            _ => return self.apply_parameter(entry, raw),
        }
        Ok(())
    }

    #[inline(never)]
    fn apply_parameter(&mut self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        let unit = entry.unit.into();
        match entry.role {
            Role::Save | Role::Restore => return self.obey_signature(entry, raw as u32),
            Role::ErrorCount => self.clear_history(),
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
