//! The objects and options of the CiA 406 pipeline.

use crate::tables::Slot;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Geometry {
    /// Raw samples are nanometres.
    Linear,
    /// 6001h gives the steps of one turn.
    Rotary,
    /// 6002h spreads its steps over all turns.
    Spread,
}

/// What a linear device makes of a magnet beyond its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outside {
    Measured,
    Invalid,
    Lost,
}

#[derive(Clone, Copy, Debug)]
pub struct Encoder<'a> {
    pub channels: &'a [Channel],
    pub cams: &'a [Cam],
    pub geometry: Geometry,
    /// The length, or all the turns, in raw units.
    pub span: u64,
    pub turns: u32,
    /// The position counts on across the end of the last turn.
    pub is_endless: bool,
    /// With scaling off: the nanometres of a step, the steps of a turn, or those of all turns.
    pub native: u64,
    pub operating: Slot,
    pub status: Slot,
    pub direction_bits: u32,
    /// 0 if scaling is always on.
    pub scaling_bits: u32,
    /// The field of `operating` that holds n, for an average over 2ⁿ samples.
    pub average_bits: u32,
    /// What replaces `native` with scaling on.
    pub resolution: Slot,
    pub range: Slot,
    /// Shows the linear step in force.
    pub step_in_force: Slot,
    pub speed_step: Slot,
    pub acceleration_step: Slot,
    pub jerk_step: Slot,
    /// Raw units a second in a speed step, where no object gives it; 0 for position steps.
    pub default_speed_step: u64,
    pub scale_applies_when_saved: bool,
    /// The position among the rows of the value whose save puts the scale into force.
    pub scale_row: u16,
    pub coupling: Option<Coupling>,
    /// The 90 % settling time in milliseconds.
    pub low_pass: Slot,
    pub speed_filter: Slot,
    /// How many channels are in use; 0 there means one for each valid TPDO.
    pub channel_count: Slot,
    /// Bit 0 there holds the position instead of zeroing it; bit 1 extends that to all channels.
    pub lost_policy: Slot,
    /// Without a policy: the position of an invalid channel, which otherwise holds.
    pub lost_position: Option<i64>,
    pub outside: Outside,
    /// The conditions that make every channel invalid.
    pub invalid_when: u32,
    /// How many valid samples in a row end the settling condition.
    pub settling_samples: u8,
    /// How many samples in a row without a magnet begin that condition.
    pub lost_samples: u8,
    /// A magnet that is nearer than this to that of an earlier channel is lost.
    pub least_distance: u64,
    /// How far the first channel and any other may be apart, in raw units.
    pub mismatch_limit: Option<u64>,
    pub operating_time: Option<OperatingTime>,
    pub clearing_preset: Option<u64>,
    pub cam_emcy: Option<u16>,
    pub area_emcy: Option<u16>,
    /// Bit 0 of the work area is set at or below the preset.
    pub area_starts_at_preset: bool,
}

impl Encoder<'_> {
    /// The most samples that a channel's moving average can cover.
    pub(super) fn average_window(&self) -> usize {
        match self.average_bits {
            0 => 0,
            field => 1 << (field >> field.trailing_zeros()).min(7),
        }
    }

    /// A modulus, or 0 for a linear encoder, whose code then needs no wrapping.
    pub(super) fn on_circle(&self, modulus: u64) -> u64 {
        match self.geometry {
            Geometry::Linear => 0,
            _ => modulus,
        }
    }

    /// The channel that has a preset at this offset.
    pub(super) fn channel_of_preset(&self, at: u16) -> Option<usize> {
        let has_it = |channel: &Channel| {
            let [a, b, c] = channel.presets;
            a.at == at || b.at == at || c.at == at
        };
        match self.channels {
            // Without a loop, the table folds into the code.
            [only] => has_it(only).then_some(0),
            channels => channels.iter().position(has_it),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct OperatingTime {
    pub shown: Slot,
    /// A hidden parameter with the same count.
    pub stored: Slot,
    /// The tenths of an hour between two saves of its own; 0 for none.
    pub saved_every: u32,
}

/// The mark of an endless axis whose laps have never mattered.
pub const NO_MARK: i64 = i64::MIN;

/// A linear step and range that recompute each other. The one written last is exact.
#[derive(Clone, Copy, Debug)]
pub struct Coupling {
    /// Their positions among the rows.
    pub step: u16,
    pub range: u16,
    /// A hidden parameter, which is 1 if that was the range.
    pub range_is_exact: Slot,
}

/// In each array, the slots that exist come first.
#[derive(Clone, Copy, Debug)]
pub struct Channel {
    pub positions: [Slot; 3],
    pub speed: Slot,
    pub acceleration: Slot,
    pub jerk: Slot,
    pub presets: [Slot; 3],
    /// The offset that counts, of 64 bits, and the objects that show it.
    pub offset: Slot,
    pub shown_offsets: [Slot; 2],
    /// A hidden parameter of 64 bits: about where an endless axis is, in quarters of the span.
    pub mark: Slot,
    pub cam_state: Slot,
    pub cam_enable: Slot,
    pub cam_polarity: Slot,
    pub area_state: Slot,
    pub area_low: Slot,
    pub area_high: Slot,
}

#[derive(Clone, Copy, Debug)]
pub struct Cam {
    pub channel: u8,
    /// Its bit in the channel's state, enable and polarity.
    pub bit: u8,
    pub low: Slot,
    pub high: Slot,
    pub hysteresis: Slot,
}
