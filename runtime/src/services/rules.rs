//! Which values an entry may hold, whatever the state of the device, and its default.
//!
//! A write from the bus must pass these rules, and so must a value that is loaded from storage.

use super::{Context, require};
use crate::tables::{ADDS_NODE_ID, Role, Row, STRING, Tables, Traits};
use crate::values::{self, Untyped};
use crate::wire::cob_id::{self, EXTENDED, IDENTIFIER, INVALID, STANDARD};
use crate::{Abort, Dictionary};

/// The highest value of a SYNC's counter (CiA 301, 7.5.2.22).
const HIGHEST_COUNTER: u32 = 240;

/// The low 32 bits of a variable's default.
pub fn default_word(cx: &Context<impl Dictionary>, row: &Row) -> u32 {
    let traits = cx.od().traits(row);
    let node_id = if traits.has(ADDS_NODE_ID) {
        cx.node_id()
    } else {
        0
    };
    let default: u32 = values::load(cx.tables().defaults, row.at).unwrap_or(0);
    default.wrapping_add(node_id.into()) & traits.kind.word_mask()
}

pub fn restore_default(cx: &mut Context<impl Dictionary>, row: &Row) {
    let (tables, slot) = (cx.tables(), cx.od().slot(row));
    if tables.has_variable_strings && slot.kind == STRING {
        // Empty for a variable that starts as zeros. Every capacity fits its default.
        let bytes = tables.defaults.get(row.at.into()..).unwrap_or_default();
        let _ = cx.od_mut().set_text(row, values::value(bytes, STRING));
        return;
    }
    cx.set_word(slot, default_word(cx, row));
    if let Some(high) = cx.od().high_word(slot) {
        cx.set_word(high, values::load(tables.defaults, high.at).unwrap_or(0));
    }
}

/// Whether the behaviour file lets the bus write the entry now.
pub fn check_guards(cx: &Context<impl Dictionary>, row: &Row) -> Result<(), Abort> {
    for guard in cx.tables().guards {
        if guard.at == row.at && cx.od().look_up(guard.on) & guard.mask == 0 {
            return Err(Abort::new(guard.abort));
        }
    }
    Ok(())
}

/// `bytes` is the value as on the wire, of the entry's size if that is fixed.
#[inline(always)]
pub fn check_value(cx: &Context<impl Dictionary>, row: &Row, bytes: &[u8]) -> Result<(), Abort> {
    let tables = cx.tables();
    let (traits, word) = (cx.od().traits(row), values::word(bytes));
    if tables.has_variable_strings && traits.kind == STRING {
        let fits = bytes.len() <= tables.capacity_of(traits);
        return fits.then_some(()).ok_or(Abort::TOO_LONG);
    }
    check_limits(cx, traits, bytes)?;
    for refusal in tables.refusals {
        require(
            refusal.at != row.at || !(refusal.low..=refusal.high).contains(&(word & refusal.mask)),
        )?;
    }
    // A device takes its own default back, even one that CiA 301 would not allow.
    let default = default_word(cx, row);
    require(word == default || suits_role(cx, traits.role, word, default))
}

fn check_limits(cx: &Context<impl Dictionary>, traits: &Traits, bytes: &[u8]) -> Result<(), Abort> {
    let Some(limits) = cx.tables().limits_of(traits) else {
        return Ok(());
    };
    let bound = |base: u64, adds_node_id: bool| {
        base.saturating_add(u64::from(if adds_node_id { cx.node_id() } else { 0 }))
    };
    let rank = traits.kind.rank(values::number(bytes));
    if rank > bound(limits.high, limits.high_adds_node_id) {
        Err(Abort::TOO_HIGH)
    } else if rank < bound(limits.low, limits.low_adds_node_id) {
        Err(Abort::TOO_LOW)
    } else {
        Ok(())
    }
}

fn suits_role(cx: &Context<impl Dictionary>, role: Role, value: u32, default: u32) -> bool {
    let tables = cx.tables();
    let (is_on, has) = (value & INVALID == 0, |role| tables.has_role(role));
    let (is_supported, is_used) = match role {
        Role::TpdoType | Role::RpdoType => {
            let takes_remote = role == Role::TpdoType && tables.pdo.remote_frames;
            return super::pdo::is_transmission_type(value, takes_remote);
        }
        Role::SyncOverflow if has(Role::SyncOverflow) => {
            return value != 1 && value <= HIGHEST_COUNTER;
        }
        Role::SyncStart if has(Role::SyncStart) => return value <= HIGHEST_COUNTER,
        Role::SdoCobId | Role::RpdoCobId if has(Role::SdoCobId) || has(Role::RpdoCobId) => {
            (true, is_on)
        }
        Role::TpdoCobId => {
            let promises_remote = is_on && value & cob_id::NO_REMOTE == 0;
            (tables.pdo.remote_frames || !promises_remote, is_on)
        }
        Role::EmcyCobId if has(Role::EmcyCobId) => (value & cob_id::EMCY_RESERVED == 0, is_on),
        Role::SyncCobId if has(Role::SyncCobId) => (
            tables.sync.period.exists() || value & cob_id::PRODUCER == 0,
            true,
        ),
        Role::TimeCobId if has(Role::TimeCobId) => (true, true),
        _ => return true,
    };
    let id = value & IDENTIFIER;
    let is_well_formed = id <= STANDARD || (tables.extended_ids && id & EXTENDED != 0);
    let is_own = id != 0 && id == default & IDENTIFIER;
    is_supported && is_well_formed && !(is_used && cob_id::is_restricted(id) && !is_own)
}

/// An object keeps its CAN-ID for as long as it is switched on (CiA 301, 7.5.2.5 and others).
pub fn check_cob_id_change(
    tables: &Tables<'_>,
    role: Role,
    old: u32,
    new: u32,
) -> Result<(), Abort> {
    let stays_on = match role {
        Role::SyncCobId if tables.has_role(Role::SyncCobId) => old & new & cob_id::PRODUCER != 0,
        Role::TimeCobId if tables.has_role(Role::TimeCobId) => {
            old & !IDENTIFIER != 0 && new & !IDENTIFIER != 0
        }
        _ => cob_id::is_valid(old) && new & INVALID == 0,
    };
    require(!stays_on || (old ^ new) & IDENTIFIER == 0)
}
