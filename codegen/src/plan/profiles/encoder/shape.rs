//! Recognises an encoder by its objects, and works out its geometry where the file leaves gaps.

use edsmith_runtime::encoder::{LARGEST_RAW, TURN};
use edsmith_runtime::tables::Geometry;

use super::MOST_CHANNELS;
use crate::behaviour::schema::Kind;
use crate::behaviour::span_of;
use crate::model::{Address, Entry};
use crate::plan::{Described, Planner};
use crate::quantity::Quantity;

const PROFILE: u64 = 406;
const SINGLE_TURN: u64 = 1;

const STEPS_PER_TURN: u64 = 65_536;
const TURNS: u64 = 65_535;
const STEP_NANOMETRES: u64 = 1000;
const LENGTH_NANOMETRES: u64 = 1_000_000_000;

/// See the runtime's `Encoder` table for the fields.
pub struct Shape {
    pub geometry: Geometry,
    pub span: u64,
    pub turns: u64,
    pub is_endless: bool,
    pub native: u64,
    pub channels: usize,
}

impl Planner<'_, Described> {
    fn integer_entry(&self, index: u16, subindex: u8) -> Option<&Entry> {
        let object = self.description.objects.get(&index)?;
        let entry = self.description.entry(Address::new(index, subindex))?;
        (entry.data_type.is_integer() && object.has_subindices() == (subindex != 0))
            .then_some(entry)
    }

    /// A default that is given and above zero.
    fn given(&self, index: u16, subindex: u8) -> Option<u64> {
        let value = self
            .integer_entry(index, subindex)?
            .start_value()?
            .integer(0)?;
        u64::try_from(value).ok().filter(|&value| value != 0)
    }

    fn has_wide(&self, index: u16, subindex: u8, bits: u8) -> bool {
        let entry = self.integer_entry(index, subindex);
        entry.is_some_and(|entry| entry.data_type.bits() >= Some(bits))
    }

    pub(super) fn encoder_shape(&mut self) -> Option<Shape> {
        let options = &self.behaviour.encoder;
        let device_type = self.given(0x1000, 0).unwrap_or(0);
        let (profile, encoder_type) = (device_type & 0xFFFF, device_type >> 16);
        let is_measured = |index, subindex, bits| {
            let read_only = self
                .integer_entry(index, subindex)
                .is_some_and(|it| !it.access.is_writable());
            self.has_wide(index, subindex, bits) && (read_only || profile == PROFILE)
        };
        let least = if profile == PROFILE { 8 } else { 24 };
        let listed = (1..=MOST_CHANNELS as u8)
            .take_while(|&it| is_measured(0x6020, it, least))
            .count();
        let single = is_measured(0x6004, 0, least.min(16))
            || is_measured(0x6008, 0, least)
            || is_measured(0x6020, 0, least);
        let channels = listed.max(single.into());

        let asked = options
            .enabled
            .as_ref()
            .map(|it| (*it.get_ref(), span_of(it)));
        match asked.or(options.kind.as_ref().map(|kind| (true, span_of(kind)))) {
            Some((false, _)) => return None,
            Some((true, span)) if channels == 0 => {
                self.reject(span, "an encoder needs a position in 6004h, 6008h or 6020h");
                return None;
            }
            // Other profiles use the same indices for other things.
            None if channels == 0 || ![0, 301, PROFILE].contains(&profile) => return None,
            _ => {}
        }

        let has = |index, subindex| self.integer_entry(index, subindex).is_some();
        let is_rotary = match (&options.kind, encoder_type) {
            (Some(kind), _) => *kind.get_ref() == Kind::Rotary,
            (None, 1..=5) if profile == PROFILE => true,
            (None, 6..=9) if profile == PROFILE => false,
            _ => has(0x6001, 0) || (has(0x6502, 0) && !has(0x6005, 1)),
        };
        Some(if is_rotary {
            self.rotary_shape(channels, encoder_type == SINGLE_TURN)
        } else {
            self.linear_shape(channels)
        })
    }

    fn rotary_shape(&mut self, channels: usize, single_turn: bool) -> Shape {
        let options = &self.behaviour.encoder;
        if let Some(length) = &options.length {
            self.reject(
                span_of(length),
                "a rotary encoder has `turns`, and no length",
            );
        }
        let turns = options
            .turns
            .map(|turns| turns.get().into())
            .or(self.given(0x6502, 0));
        let turns = turns
            .unwrap_or_else(|| if single_turn { 1 } else { self.implied_turns() })
            .min(LARGEST_RAW as u64 / TURN);
        let per_turn = self.given(0x6501, 0).or(self.given(0x6001, 0));
        let (geometry, native) = if options.range_spreads_over_turns {
            (
                Geometry::Spread,
                self.given(0x6002, 0).unwrap_or(STEPS_PER_TURN * turns),
            )
        } else {
            (Geometry::Rotary, per_turn.unwrap_or(STEPS_PER_TURN))
        };
        let span = turns * TURN;
        Shape {
            geometry,
            span,
            turns,
            is_endless: options.endless && geometry == Geometry::Rotary,
            native,
            channels,
        }
    }

    /// As many turns as the default range and the position's limit allow.
    fn implied_turns(&self) -> u64 {
        let (scaled, native) = (self.given(0x6001, 0), self.given(0x6501, 0));
        let highest = [(0x6004, 0), (0x6020, 1), (0x6008, 0)]
            .into_iter()
            .find_map(|(index, subindex)| {
                let limit = self
                    .integer_entry(index, subindex)?
                    .limits()
                    .1?
                    .integer(0)?;
                u64::try_from(limit).ok().filter(|&limit| limit != 0)
            });
        // Files give 6002h as the number of steps, or as the highest step.
        let range = self
            .given(0x6002, 0)
            .filter(|_| !self.behaviour.encoder.range_spreads_over_turns);
        let turns =
            [(range, scaled.or(native)), (highest, native.or(scaled))].map(|(steps, per_turn)| {
                Some(steps?.saturating_add(1) / per_turn.unwrap_or(STEPS_PER_TURN))
            });
        turns.into_iter().flatten().fold(TURNS, u64::min).max(1)
    }

    fn linear_shape(&mut self, channels: usize) -> Shape {
        let native = self
            .given(0x6005, 1)
            .or(self.given(0x6501, 0))
            .unwrap_or(STEP_NANOMETRES);
        let steps = self.given(0x650A, 3).or(self.given(0x6002, 0));
        let of_eds = steps.map(|steps| steps.saturating_mul(native).min(LARGEST_RAW as u64));
        let written = self.behaviour.encoder.length.as_ref();
        let written = written.and_then(|length| self.quantity(length, false, false));
        Shape {
            geometry: Geometry::Linear,
            span: written.or(of_eds).unwrap_or(LENGTH_NANOMETRES),
            turns: 1,
            is_endless: false,
            native,
            channels,
        }
    }

    /// Lets the objects that the file leaves empty tell the scale that the pipeline uses.
    pub(super) fn supply_encoder_defaults(&mut self, shape: &Shape) {
        let per_turn = self.given(0x6001, 0).unwrap_or(shape.native);
        let defaults: &[(u16, u8, u64)] = match shape.geometry {
            Geometry::Linear => &[
                (0x6005, 1, shape.native),
                (0x6005, 2, 100),
                (0x6501, 0, shape.native),
            ],
            Geometry::Spread => &[(0x6002, 0, shape.native), (0x6502, 0, shape.turns)],
            Geometry::Rotary => &[
                (0x6001, 0, shape.native),
                (0x6002, 0, per_turn.saturating_mul(shape.turns)),
                (0x6501, 0, shape.native),
                (0x6502, 0, shape.turns),
            ],
        };
        for &(index, subindex, value) in defaults {
            let entry = self
                .integer_entry(index, subindex)
                .filter(|it| it.start_value().is_none());
            let fits = entry
                .and_then(|it| it.data_type.range())
                .is_some_and(|it| it.contains(&value.into()));
            if let Some(position) = self.integer(index, subindex).filter(|_| fits) {
                self.cells[position].start_with(value);
            }
        }
    }
}

impl<Stage> Planner<'_, Stage> {
    pub(super) fn quantity(
        &mut self,
        text: &toml::Spanned<String>,
        is_angle: bool,
        is_rate: bool,
    ) -> Option<u64> {
        let quantity = Quantity::parse(text.get_ref());
        let quantity =
            quantity.filter(|it| (it.is_angle, it.is_rate) == (is_angle, is_rate) && it.raw > 0);
        if quantity.is_none() {
            let (unit, rate) = (
                if is_angle { "deg" } else { "mm" },
                if is_rate { "/s" } else { "" },
            );
            self.reject(
                span_of(text),
                format!("this takes an amount above zero, such as \"12.5{unit}{rate}\""),
            );
        }
        quantity.map(|quantity| quantity.raw as u64)
    }
}
