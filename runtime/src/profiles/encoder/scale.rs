//! The objects that set the scale, and the way from raw units to steps.

use super::math::{Round, mul_div, scale, scale_floor, wrap, wrapped_product};
use super::table::{Encoder, Geometry};
use super::{LARGEST_RAW, TURN};
use crate::services::store::Selection;
use crate::services::{Context, rules};
use crate::tables::{Row, Slot};
use crate::values::Untyped;
use crate::zero::state;
use crate::{Abort, Dictionary};

state! {
    /// What the scale objects hold. A 0 leaves the description's own value in force.
    #[derive(Clone, Copy, PartialEq, Eq)]
    pub struct Settings {
        pub resolution: u32,
        pub speed_step: u32,
        /// Rotary: the steps after which the position wraps. Linear: those of the whole length.
        range: u64,
    }
}

impl Settings {
    #[inline(always)]
    pub fn written(cx: &Context<impl Dictionary>, encoder: &Encoder<'_>) -> Self {
        let is_exact = encoder
            .coupling
            .is_some_and(|it| cx.word(it.range_is_exact) != 0);
        let has_range = encoder.geometry == Geometry::Rotary || is_exact;
        Self {
            resolution: cx.word(encoder.resolution),
            speed_step: cx.word(encoder.speed_step),
            range: if has_range {
                cx.od().raw(encoder.range)
            } else {
                0
            },
        }
    }
}

/// The other of a coupled step and range, with the value that a write of `raw` to `row` gives it.
pub fn partner_of(
    cx: &Context<impl Dictionary>,
    encoder: &Encoder<'_>,
    row: &Row,
    raw: u64,
) -> Result<Option<(Slot, u64)>, Abort> {
    let tables = cx.tables();
    let pair = encoder
        .coupling
        .and_then(|it| tables.row(it.step).zip(tables.row(it.range)));
    let Some((step, range)) = pair else {
        return Ok(None);
    };
    let partner = if row.at == step.at { range } else { step };
    let (slot, value) = (
        cx.od().slot(partner),
        mul_div(encoder.span, 1, raw, Round::Down),
    );
    let bytes = value.to_le_bytes();
    let bytes = crate::values::value(&bytes, slot.kind);
    let fits =
        value != 0 && value <= slot.kind.mask() && rules::check_value(cx, partner, bytes).is_ok();
    fits.then_some(Some((slot, value)))
        .ok_or(Abort::INVALID_VALUE)
}

pub fn couple(cx: &mut Context<impl Dictionary>, encoder: &Encoder<'_>, row: &Row, raw: u64) {
    if let (Some(coupling), Ok(Some((slot, value)))) =
        (encoder.coupling, partner_of(cx, encoder, row, raw))
    {
        cx.od_mut().set_raw(slot, value);
        cx.set_word(coupling.range_is_exact, (row.at == encoder.range.at).into());
    }
}

/// Whether a save stores the scale that waits for one. A scale that is never stored takes any.
pub fn is_saved(
    cx: &Context<impl Dictionary>,
    encoder: &Encoder<'_>,
    selection: Selection,
) -> bool {
    let tables = cx.tables();
    let row = tables
        .row(encoder.scale_row)
        .filter(|_| encoder.scale_applies_when_saved);
    row.is_some_and(|row| match cx.od().traits(row) {
        traits if traits.saved_by == 0 => selection.saves(!crate::tables::LSS_GROUP),
        traits => selection.writes(tables, row, traits),
    })
}

/// `steps` steps for every `per` raw units.
#[derive(Clone, Copy)]
pub struct Scale {
    steps: u64,
    per: u64,
    /// The steps after which a rotary position wraps; 0 for a linear one.
    pub modulus: u64,
    reversed: bool,
}

impl Scale {
    pub fn new(cx: &Context<impl Dictionary>, encoder: &Encoder<'_>, settings: Settings) -> Self {
        let operating = cx.word(encoder.operating);
        let is_always_on = encoder.geometry == Geometry::Linear || encoder.scaling_bits == 0;
        let (resolution, range) = match is_always_on || operating & encoder.scaling_bits != 0 {
            true => (settings.resolution.into(), settings.range),
            false => (0, 0),
        };
        let or = |value: u64, fallback: u64| if value == 0 { fallback } else { value };
        let resolution = or(resolution, encoder.native);
        let (steps, per, modulus) = match encoder.geometry {
            Geometry::Linear if encoder.coupling.is_some() && range != 0 => {
                (range, encoder.span, 0)
            }
            Geometry::Linear => (1, resolution, 0),
            Geometry::Rotary => {
                let all = mul_div(resolution, encoder.turns.into(), 1, Round::Down);
                (resolution, TURN, or(range, all))
            }
            Geometry::Spread => (resolution, encoder.span, resolution),
        };
        Self {
            steps,
            per,
            modulus: modulus.min(LARGEST_RAW as u64),
            reversed: operating & encoder.direction_bits != 0,
        }
    }

    /// How far a lap of all turns moves the position. It is 0 if the range divides their steps.
    pub fn lap_shift(&self, encoder: &Encoder<'_>) -> u64 {
        wrapped_product(encoder.turns.into(), self.steps, self.modulus) as u64
    }

    fn endless_position(&self, encoder: &Encoder<'_>, raw: i64, laps: i64) -> i64 {
        let sign = if self.reversed { -1 } else { 1 };
        let of_laps = wrapped_product(laps, self.lap_shift(encoder), self.modulus);
        let within = wrap(scale_floor(sign * raw, self.steps, self.per), self.modulus);
        wrap(sign * of_laps + within, self.modulus)
    }

    /// The position before the offset, rounded down. Only an endless axis has `laps`.
    #[inline(always)]
    pub fn position(&self, encoder: &Encoder<'_>, mut raw: i64, laps: i64) -> i64 {
        if encoder.is_endless {
            return self.endless_position(encoder, raw, laps);
        }
        let modulus = encoder.on_circle(self.modulus);
        if encoder.direction_bits != 0 && self.reversed {
            raw = (encoder.span as i64).saturating_sub(raw);
            if modulus != 0 {
                raw = wrap(raw, encoder.span);
            }
        }
        wrap(scale_floor(raw, self.steps, self.per), modulus)
    }

    /// A speed or an acceleration, in steps of `step` raw units, or for 0 in position steps.
    pub fn rate(&self, raw: i64, step: u64) -> i64 {
        let (steps, per) = if step == 0 {
            (self.steps, self.per)
        } else {
            (1, step)
        };
        let rate = scale(raw, steps, per, Round::Nearest);
        if self.reversed { -rate } else { rate }
    }
}
