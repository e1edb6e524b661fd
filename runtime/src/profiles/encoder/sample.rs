//! What a sensor hands in.

use super::math;

/// The raw units of one turn. Millionths of a degree and steps of up to 24 bits are both exact.
#[doc(hidden)]
pub const TURN: u64 = 360_000_000 << 15;

/// Raw positions stay within this, so that the difference of any two fits an `i64`.
#[doc(hidden)]
pub const LARGEST_RAW: i64 = (1 << 62) - 1;

/// One reading of one channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample(pub(crate) Reading);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    Lost,
    Raw(i64),
    Fraction(u32, u32),
}

impl Sample {
    /// The magnet is missing, or the reading failed.
    pub const LOST: Self = Self(Reading::Lost);

    /// The place of a linear encoder's magnet, from the start of the rod.
    pub const fn nanometres(nanometres: i64) -> Self {
        Self(Reading::Raw(nanometres))
    }

    /// The angle of a rotary encoder, in millionths of a degree. It may cover many turns.
    pub const fn microdegrees(microdegrees: i64) -> Self {
        Self(Reading::Raw(microdegrees.saturating_mul(1 << 15)))
    }

    /// The angle of a rotary encoder that counts `per_turn` in a turn. It may cover many turns.
    pub fn counts(counts: u64, per_turn: u32) -> Self {
        let raw = math::mul_div(counts, TURN, per_turn.into(), math::Round::Up);
        Self(Reading::Raw(raw as i64))
    }

    /// A place as a part of the whole length or of all turns: an ADC's reading out of 4096, say.
    pub const fn fraction(part: u32, whole: u32) -> Self {
        Self(Reading::Fraction(part, whole))
    }

    /// A sample in raw units, which a simulator keeps.
    #[doc(hidden)]
    pub const fn raw(raw: i64) -> Self {
        Self(Reading::Raw(raw))
    }
}
