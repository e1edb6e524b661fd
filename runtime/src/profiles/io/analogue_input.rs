//! From the level of an analogue input to 6401h and its events.

use super::objects::{clamp, number, slot};
use super::table::{Analogue, Io};
use crate::Dictionary;
use crate::profiles::Sampling;
use crate::services::Context;
use crate::values::Untyped;
use crate::zero::state;

/// The bits of 6421h.
const UPPER_LIMIT: u8 = 1 << 0;
const LOWER_LIMIT: u8 = 1 << 1;
const DELTA: u8 = 1 << 2;
const NEGATIVE_DELTA: u8 = 1 << 3;
const POSITIVE_DELTA: u8 = 1 << 4;
const LIMITS: u8 = UPPER_LIMIT | LOWER_LIMIT;
const DELTAS: u8 = DELTA | NEGATIVE_DELTA | POSITIVE_DELTA;

/// The channels in an element of 6422h.
const BANK: usize = 32;

state! {
    pub struct AnalogueInput {
        /// The value that the deltas count from.
        sent: i32,
        /// It has triggered since 6422h was last read or sent.
        has_triggered: bool,
    }
}

impl AnalogueInput {
    /// Of the limits that are selected one must hold, and so must one of the deltas.
    fn triggers(&self, od: &impl Dictionary, io: &Io<'_>, channel: usize, value: i64) -> bool {
        let get = |object| number(od, io, object, channel);
        let rise = value - i64::from(self.sent);
        let selected = get(Analogue::Triggers) as u8;
        let has = |bit| selected & bit != 0;
        let is_past_limit = (has(UPPER_LIMIT) && value >= get(Analogue::UpperLimit))
            || (has(LOWER_LIMIT) && value < get(Analogue::LowerLimit));
        let is_past_delta = (has(DELTA) && rise.max(-rise) > get(Analogue::Delta))
            || (has(NEGATIVE_DELTA) && -rise > get(Analogue::NegativeDelta))
            || (has(POSITIVE_DELTA) && rise > get(Analogue::PositiveDelta));
        has(LIMITS | DELTAS) && (is_past_limit || !has(LIMITS)) && (is_past_delta || !has(DELTAS))
    }

    fn take(
        &mut self,
        node: &mut Sampling<'_, impl Dictionary>,
        io: &Io<'_>,
        channel: usize,
        level: i32,
        has_events: bool,
    ) -> bool {
        let Some(slot) = slot(node.cx.od(), io, Analogue::Input, channel) else {
            return false;
        };
        let value = clamp(slot, level.into());
        let has_changed = (value as u32 ^ node.cx.word(slot)) & slot.kind.word_mask() != 0;
        let is_event = has_events
            && (has_changed || value != self.sent)
            && self.triggers(node.cx.od(), io, channel, value.into());
        if !has_changed && !is_event {
            return false;
        }
        if is_event {
            (self.sent, self.has_triggered) = (value, true);
        }
        let bytes = value.to_le_bytes();
        let bytes = bytes.get(..slot.kind.size().into()).unwrap_or(&bytes);
        node.store(slot.at, bytes, is_event);
        is_event
    }
}

pub fn take(
    inputs: &mut [AnalogueInput],
    node: &mut Sampling<'_, impl Dictionary>,
    io: &Io<'_>,
    levels: &[i32],
) {
    let (has_events, mut has_triggered) =
        (number(node.cx.od(), io, Analogue::Events, 0) != 0, false);
    for (channel, (input, &level)) in inputs.iter_mut().zip(levels).enumerate() {
        has_triggered |= input.take(node, io, channel, level, has_events);
    }
    if has_triggered {
        show_sources(inputs, node.cx, io);
    }
}

/// Brings 6422h up to date.
pub fn show_sources(inputs: &[AnalogueInput], cx: &mut Context<impl Dictionary>, io: &Io<'_>) {
    let rows = io.elements(Analogue::Source).rows(cx.tables());
    for (row, bank) in rows.iter().zip(inputs.chunks(BANK)) {
        let bits = bank.iter().rev();
        let bits = bits.fold(0, |bits, input| bits << 1 | u32::from(input.has_triggered));
        cx.set_word_of(row, bits);
    }
}

/// Starts 6422h afresh, where `is_told` says that the value at an offset goes to the bus.
pub fn clear_sources(
    inputs: &mut [AnalogueInput],
    cx: &Context<impl Dictionary>,
    io: &Io<'_>,
    is_told: &dyn Fn(u16) -> bool,
) {
    let rows = io.elements(Analogue::Source).rows(cx.tables());
    for (row, bank) in rows.iter().zip(inputs.chunks_mut(BANK)) {
        if is_told(row.at) {
            bank.iter_mut().for_each(|it| it.has_triggered = false);
        }
    }
}

/// Has the deltas count from the values that are being sent, for whatever reason that is.
pub fn note_sent(
    inputs: &mut [AnalogueInput],
    cx: &Context<impl Dictionary>,
    io: &Io<'_>,
    is_sent: &dyn Fn(u16) -> bool,
) {
    let rows = io.elements(Analogue::Input).rows(cx.tables());
    for (input, row) in inputs.iter_mut().zip(rows) {
        if is_sent(row.at) {
            input.sent = cx.od().integer(cx.od().slot(row)) as i32;
        }
    }
    clear_sources(inputs, cx, io, is_sent);
}
