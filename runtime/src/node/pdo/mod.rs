//! What TPDOs and RPDOs share: their state and their communication parameters.

mod mapping;
mod receive;
mod transmit;

pub use mapping::Field;

use super::clock::millis;
use super::cob_id::{self, BIT_30};
use super::core::Core;
use super::output::due;
use super::roles::require;
use crate::storage::Storage;
use crate::tables::Pool;
use crate::tables::{Pdo, Role};
use crate::values::{Slots, load};
use crate::zero::state;
use crate::{Abort, Application, Dictionary, Instant, NmtState};

/// Transmission types.
const ACYCLIC: u32 = 0;
const LAST_SYNCHRONOUS: u32 = 240;
const SYNCHRONOUS_REMOTE: u32 = 252;
const EVENT_DRIVEN: u32 = 254;

/// The PDO is valid and mapped, and the node operational.
const ACTIVE: u8 = 1 << 0;
/// `data` waits for the transmitter, or in an RPDO for the next SYNC.
const READY: u8 = 1 << 1;

state! {
    /// One TPDO or RPDO.
    #[repr(C)]
    pub struct PdoState {
        /// Eight bytes, and room for the surplus of the last word that is packed.
        data: [u8; 12],
        timer_start: Instant,
        sent_at: Instant,
        /// The SYNCs until the next transmission.
        syncs: u8,
        /// The bytes and the fields of the mapping.
        len: u8,
        fields: u8,
        flags: u8,
    }
}

impl PdoState {
    #[inline(always)]
    fn data(&self) -> u64 {
        load(&self.data, 0).unwrap_or(0)
    }

    #[inline(always)]
    fn has(&self, flags: u8) -> bool {
        self.flags & flags != 0
    }

    #[inline(always)]
    fn take(&mut self, flags: u8) -> bool {
        let had = self.has(flags);
        self.flags &= !flags;
        had
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    fn is_tpdo(&self, unit: usize) -> bool {
        let tables = self.tables();
        tables.rpdos.is_empty() || unit < tables.tpdos.len()
    }

    #[inline(always)]
    pub fn is_valid(&self, pdo: &Pdo) -> bool {
        cob_id::is_valid(self.od.word(pdo.cob_id))
    }

    #[inline(always)]
    pub fn check_pdo_parameter(
        &mut self,
        role: Role,
        unit: usize,
        old: u32,
        new: u32,
    ) -> Result<(), Abort> {
        let tables = self.tables();
        let Some(pdo) = tables.pdo(unit) else {
            return Ok(());
        };
        match role {
            Role::PdoCobId => {
                let promises_remote = cob_id::is_valid(new) && new & BIT_30 == 0;
                require(tables.pdo.remote_frames || !promises_remote || !self.is_tpdo(unit))?;
                cob_id::check(old, new, tables.extended_ids)
            }
            Role::PdoType if self.is_tpdo(unit) => {
                require(new <= LAST_SYNCHRONOUS || new >= SYNCHRONOUS_REMOTE)
            }
            Role::PdoType => require(new <= LAST_SYNCHRONOUS || new >= EVENT_DRIVEN),
            Role::PdoSetting => {
                require(new == old || !(self.is_valid(pdo) && pdo.can_be_invalidated))
            }
            _ => self.check_remapping(role, unit, pdo, [old, new]),
        }
    }

    pub fn restart_pdos(&mut self) {
        for unit in 0..self.pdos.items().len() {
            self.restart_pdo(unit);
        }
    }

    /// Follows the parameters and the NMT state, and forgets what was waiting.
    pub fn restart_pdo(&mut self, unit: usize) {
        let Some(pdo) = self.tables().pdo(unit) else {
            return;
        };
        let bits = self.map_or_restore(unit, pdo);
        self.clock.wake_now();
        let is_tpdo = self.is_tpdo(unit);
        if is_tpdo && transmit::ready_flag(&self.od) == 0 {
            self.due &= !due::TPDO;
        }
        let Some(state) = self.pdos.items_mut().get_mut(unit) else {
            return;
        };
        (state.len, state.fields) = (
            (bits as u8).wrapping_add(7) / 8,
            self.od.word(pdo.count) as u8,
        );
        // The inhibit time is the least between two transmissions, whatever happens in it.
        state.flags &= if is_tpdo { transmit::INHIBITED } else { 0 };
        state.timer_start = self.clock.now;
        state.syncs = self.od.word(pdo.transmission_type) as u8;
        if self.state == NmtState::Operational
            && bits != 0
            && cob_id::is_valid(self.od.word(pdo.cob_id))
        {
            state.flags |= ACTIVE;
            if is_tpdo {
                self.start_tpdo(unit, pdo);
            }
        }
    }

    #[inline(always)]
    pub fn restart_event_timer(&mut self, unit: usize, time: u32) {
        let is_tpdo = self.is_tpdo(unit);
        if let (Some(pdo), Some(state)) =
            (self.tables().pdo(unit), self.pdos.items_mut().get_mut(unit))
        {
            state.timer_start = self.clock.now;
            if !is_tpdo {
                state.stop_deadline();
                self.clock.wake_now();
            } else if self.od.word(pdo.transmission_type) >= EVENT_DRIVEN {
                self.clock.wake_in(millis(time));
            }
        }
        self.check_bus_load();
    }

    pub fn time_pdos(&mut self) {
        self.time_tpdos();
        self.time_rpdos();
        self.check_bus_load();
    }
}
