//! What TPDOs and RPDOs share (CiA 301, 7.2.2): their parameters, decoded once into RAM so that a
//! frame needs no look-up.

mod mapping;
mod receive;
mod transmit;

pub use receive::{Cursor, Rpdos};
pub use transmit::Tpdos;

use self::mapping::{Extent, Mapping};
use super::clock::millis;
use super::{Context, Written, require};
use crate::tables::{Layout, Pdo, Role, Tables};
use crate::values::Untyped;
use crate::wire::cob_id;
use crate::zero::{Zero, state};
use crate::{Abort, Dictionary, Frame, Instant};

/// Transmission types.
const ACYCLIC: u8 = 0;
const LAST_SYNCHRONOUS: u8 = 240;
const SYNCHRONOUS_REMOTE: u8 = 252;
const REMOTE: u8 = 253;
const EVENT_DRIVEN: u8 = 254;

pub fn is_transmission_type(value: u32, takes_remote: bool) -> bool {
    let first_other = if takes_remote {
        SYNCHRONOUS_REMOTE
    } else {
        EVENT_DRIVEN
    };
    value <= LAST_SYNCHRONOUS.into() || value >= first_other.into()
}

fn can_remap(tables: &Tables<'_>) -> bool {
    tables.has_role(Role::MappingCount) || tables.has_role(Role::MappingSlot)
}

/// Checks a write to an inhibit time, a SYNC start value or a mapping, which the PDO's state binds.
pub fn check_change(
    cx: &Context<impl Dictionary>,
    role: Role,
    index: u16,
    old: u32,
    new: u32,
) -> Result<(), Abort> {
    let tables = cx.tables();
    let is_needed =
        can_remap(tables) || tables.has_role(Role::InhibitTime) || tables.has_role(Role::SyncStart);
    let Some(pdo) = tables
        .pdos
        .iter()
        .find(|pdo| is_needed && pdo.has_object(index))
    else {
        return Ok(());
    };
    let is_locked = pdo.can_be_invalidated && cob_id::is_valid(cx.od().look_up(pdo.cob_id));
    let mut trial = Extent::ZERO;
    match role {
        Role::InhibitTime | Role::SyncStart => require(new == old || !is_locked),
        _ if is_locked || !can_remap(tables) => Err(Abort::UNSUPPORTED_ACCESS),
        Role::MappingCount => trial.resolve(cx, pdo, new, &mut []),
        _ => trial.check_slot(cx, pdo, old, new),
    }
}

/// Whether a write to a PDO's record or mapping makes it start afresh.
fn restarts(pdo: &Pdo, written: Written) -> bool {
    let leaves_it =
        written.is(pdo.event_timer) || written.is(pdo.inhibit_time) || written.is(pdo.sync_start);
    pdo.has_object(written.index) && !leaves_it
}

state! {
    /// The part of a PDO's state that does not depend on its direction.
    #[repr(C)]
    struct Link<L: Layout> {
        /// [`Frame::NO_KEY`] unless the PDO is valid and mapped, and the node operational.
        key: u32,
        data: [u8; 8],
        timer_start: Instant,
        /// The event timer in microseconds, which for an RPDO is its deadline.
        period: u32,
        transmission_type: u8,
        mapping: Mapping<L>,
    }
}

impl<L: Layout> Link<L> {
    fn is_active(&self) -> bool {
        self.key != Frame::NO_KEY
    }

    /// Decodes the parameters. Returns whether the PDO starts afresh.
    fn follow(&mut self, cx: &mut Context<impl Dictionary>, pdo: &Pdo, written: Written) -> bool {
        let old_type = core::mem::replace(
            &mut self.transmission_type,
            cx.od().look_up(pdo.transmission_type) as u8,
        );
        self.period = millis(cx.od().look_up(pdo.event_timer));
        let cob_id = cx.od().look_up(pdo.cob_id);
        let key = match cx.is_operational() && cob_id::is_valid(cob_id) {
            true => cx.key(cob_id),
            false => Frame::NO_KEY,
        };
        let restarts =
            key != self.key || old_type != self.transmission_type || restarts(pdo, written);
        if restarts {
            self.mapping.resolve_or_restore(cx, pdo);
            self.key = if self.mapping.len() == 0 {
                Frame::NO_KEY
            } else {
                key
            };
        }
        if restarts || written.is(pdo.event_timer) {
            self.timer_start = cx.now();
        }
        restarts
    }

    /// Has the next [`follow`](Self::follow) start afresh: no other key is this one.
    fn reset(&mut self) {
        self.key = cob_id::NMT.into();
    }
}
