//! From raw units to steps.

use super::math::{Round, mul_div, scale, scale_floor, wrap};
use super::{LARGEST_RAW, TURN};
use crate::tables::{Encoder, Geometry};

/// `steps` steps for every `per` raw units.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    steps: u64,
    per: u64,
    /// The steps after which a rotary position wraps; 0 for a linear one.
    pub modulus: u64,
    span: u64,
    reversed: bool,
}

impl Scale {
    /// `resolution` and `range` are the objects' values, or 0 where they do not count.
    #[inline(always)]
    pub fn new(encoder: &Encoder, resolution: u64, range: u64, reversed: bool) -> Self {
        let or = |value: u64, fallback: u64| if value == 0 { fallback } else { value };
        let resolution = or(resolution, encoder.native);
        let (steps, per, modulus) = match encoder.geometry {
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
            span: encoder.span,
            reversed,
        }
    }

    /// The position before the offset, rounded down.
    #[inline]
    pub fn position(&self, mut raw: i64) -> i64 {
        if self.reversed {
            raw = (self.span as i64).saturating_sub(raw);
            if self.modulus != 0 {
                raw = wrap(raw, self.span);
            }
        }
        wrap(scale_floor(raw, self.steps, self.per), self.modulus)
    }

    /// A speed or an acceleration, in steps of `step` raw units, or for 0 in position steps.
    #[inline]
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
