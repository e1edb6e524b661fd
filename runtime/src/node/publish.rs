//! The second half of the encoder pipeline: from tracks to the objects, with scale and preset.

use super::core::{Core, only};
use crate::encoder::math::{Round, mul_div, wrap};
use crate::encoder::scale::Scale;
use crate::encoder::track::Track;
use crate::storage::Storage;
use crate::tables::Pool;
use crate::tables::{Channel, Encoder, Entry, Geometry, Role, Slot};
use crate::values::{Slots, bounds};
use crate::{Abort, Application, Dictionary};

/// Nanometres a second in the unit of 6005h:02, and a second squared in that of 6005h:03.
const SPEED_UNIT: u64 = 10_000;
const ACCELERATION_UNIT: u64 = 1_000_000;

const HOLD_POSITION: u32 = 1 << 0;
const ALL_CHANNELS: u32 = 1 << 1;

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    pub fn encoder(&self) -> Option<&'static Encoder> {
        self.tables().encoder.as_ref()
    }

    #[inline(always)]
    pub fn reset_encoder(&mut self) {
        if let Some(pipeline) = only(&mut self.pipeline) {
            pipeline.announces = false;
            self.tracks
                .items_mut()
                .iter_mut()
                .for_each(|track| track.cams = 0);
            self.take_scale();
        }
    }

    /// Puts the scale objects into force.
    #[inline]
    pub fn take_scale(&mut self) {
        if let (Some(encoder), Some(pipeline)) = (self.encoder(), only(&mut self.pipeline)) {
            pipeline.resolution = self.od.word(encoder.resolution);
            pipeline.speed_step = self.od.word(encoder.speed_step);
            if pipeline.resolution != 0 {
                (self.od).set_raw(encoder.step_in_force, pipeline.resolution.into());
            }
            self.publish();
        }
    }

    #[inline(always)]
    pub fn follow_encoder_write(&mut self) {
        match self.encoder() {
            Some(encoder) if encoder.scale_applies_when_saved => self.publish(),
            Some(_) => self.take_scale(),
            None => {}
        }
    }

    #[inline]
    fn scale(&self) -> Option<Scale> {
        let (encoder, pipeline) = (self.encoder()?, self.pipeline.items().first()?);
        let operating = self.od.word(encoder.operating);
        let always = encoder.geometry == Geometry::Linear || encoder.scaling_bits == 0;
        let (resolution, range) = if always || operating & encoder.scaling_bits != 0 {
            (pipeline.resolution.into(), self.od.raw(encoder.range))
        } else {
            (0, 0)
        };
        let reversed = operating & encoder.direction_bits != 0;
        Some(Scale::new(encoder, resolution, range, reversed))
    }

    /// The value that a write to a linear step or range gives the other one.
    #[inline(always)]
    pub fn couple_scale(&self, role: Role, raw: u64) -> Result<Option<(Slot, u64)>, Abort> {
        let Some((encoder, [step, range])) = self.encoder().and_then(|it| Some((it, it.coupled?)))
        else {
            return Ok(None);
        };
        let partner = self
            .tables()
            .entry(if role == Role::Step { range } else { step });
        let value = mul_div(encoder.span, 1, raw, Round::Down);
        match partner {
            Some(partner) if value != 0 && value <= partner.kind().mask() => {
                (self.check_value(partner, value)).map_err(|_| Abort::INVALID_VALUE)?;
                Ok(Some((partner.slot(), value)))
            }
            _ => Err(Abort::INVALID_VALUE),
        }
    }

    /// The offset that makes a channel show the preset `raw`.
    #[inline]
    fn offset_for(&self, entry: &Entry, raw: u64) -> Result<i64, Abort> {
        let track = self.tracks.items().get(self.tables().unit_of(entry));
        let (Some(encoder), Some(track), Some(scale)) = (self.encoder(), track, self.scale())
        else {
            return Ok(0);
        };
        if encoder.clearing_preset == Some(raw) {
            return Ok(0);
        }
        if scale.modulus != 0 && raw >= scale.modulus {
            let is_negative = entry.kind().extend(raw) < 0;
            return Err(if is_negative {
                Abort::TOO_LOW
            } else {
                Abort::TOO_HIGH
            });
        }
        // A zero point taken from a stale position would be wrong without anyone knowing.
        if track.invalid {
            return Err(Abort::WRONG_STATE);
        }
        let preset = if scale.modulus == 0 {
            entry.kind().extend(raw)
        } else {
            raw as i64
        };
        Ok(preset.saturating_sub(scale.position(track.position)))
    }

    #[inline(always)]
    pub fn check_preset(&self, entry: &Entry, raw: u64) -> Result<(), Abort> {
        self.offset_for(entry, raw).map(drop)
    }

    #[inline(always)]
    pub fn apply_preset(&mut self, entry: &Entry, raw: u64) {
        if let Some(channel) = self.tables().channels.get(self.tables().unit_of(entry))
            && let Ok(offset) = self.offset_for(entry, raw)
        {
            self.od.set_raw(channel.offset, offset as u64);
        }
    }

    /// A preset that goes back to its default takes its offset along.
    pub fn forget_preset(&mut self, entry: &Entry) {
        let channel = self.tables().channels.get(self.tables().unit_of(entry));
        if let (Role::Preset, Some(channel)) = (entry.role, channel) {
            self.od.set_raw(channel.offset, 0);
        }
    }

    /// Brings every output of the profile up to date with the tracks and the parameters.
    pub fn publish(&mut self) {
        let (Some(encoder), Some(scale)) = (self.encoder(), self.scale()) else {
            return;
        };
        self.clock.wake_now();
        let shown = encoder.direction_bits | encoder.scaling_bits | encoder.average_bits;
        let status = self.od.word(encoder.operating) & shown;
        self.od.set_raw(encoder.status, status.into());

        let policy = self.od.word(encoder.lost_policy);
        let substitute = match encoder.lost_policy.exists() {
            true => (policy & HOLD_POSITION == 0).then_some(0),
            false => encoder.lost_position,
        };
        let any_invalid = self.tracks.items().iter().any(|track| track.invalid);
        let all_invalid =
            self.is_active(encoder.invalid_when) || (any_invalid && policy & ALL_CHANNELS != 0);
        let (in_use, mut measured) = (self.channels_in_use(), false);
        for (unit, channel) in self.tables().channels.iter().enumerate() {
            let Some(&track) = self.tracks.items().get(unit) else {
                break;
            };
            let offset = self.od.raw(channel.offset) as i64;
            self.show_offset(channel, offset, scale.modulus);
            let valid = track.run != 0 && !all_invalid && unit < in_use;
            let position = if valid {
                let offset = wrap(offset, scale.modulus);
                Some(wrap(
                    scale.position(track.position).saturating_add(offset),
                    scale.modulus,
                ))
            } else if unit < in_use && (track.invalid || all_invalid) {
                substitute
            } else {
                Some(0)
            };
            self.show_motion(channel, &scale, position, valid.then_some(&track));
            if let (true, Some(position)) = (valid, position) {
                self.switch_cams(unit, channel, position, scale.modulus);
                self.watch_area(unit, channel, position, &track, scale.modulus);
                measured = true;
            }
        }
        if let Some(pipeline) = only(&mut self.pipeline) {
            pipeline.announces |= measured;
        }
    }

    #[inline(always)]
    fn show_offset(&mut self, channel: &Channel, offset: i64, modulus: u64) {
        for slot in channel
            .shown_offsets
            .into_iter()
            .filter(|slot| slot.exists())
        {
            // On a circle, a whole range more or less is the same offset.
            let (low, high) = bounds(slot.1);
            let turns = i64::from(offset < low) - i64::from(offset > high);
            (self.od).set_saturating(slot, offset.saturating_add(turns * modulus as i64));
        }
    }

    #[inline(always)]
    fn show_motion(
        &mut self,
        channel: &Channel,
        scale: &Scale,
        position: Option<i64>,
        track: Option<&Track>,
    ) {
        let (Some(encoder), Some(&pipeline)) = (self.encoder(), self.pipeline.items().first())
        else {
            return;
        };
        for slot in channel.positions.into_iter().filter(|slot| slot.exists()) {
            match position {
                Some(position) if scale.modulus == 0 => self.od.set_saturating(slot, position),
                // A range beyond 2³¹ fills a signed object too, as its bits.
                Some(position) => self.od.set_raw(slot, position as u64),
                None => {}
            }
        }
        if channel.speed.exists() {
            let step = match pipeline.speed_step {
                0 => encoder.default_speed_step,
                step => u64::from(step) * SPEED_UNIT,
            };
            let speed = track.map_or(0, |track| scale.rate(track.speed, step));
            self.od.set_saturating(channel.speed, speed);
        }
        if channel.acceleration.exists() {
            let step = match encoder.geometry {
                Geometry::Linear => {
                    u64::from(self.od.word(encoder.acceleration_step).max(1)) * ACCELERATION_UNIT
                }
                _ => encoder.default_speed_step,
            };
            let acceleration = track.map_or(0, |track| scale.rate(track.acceleration, step));
            self.od.set_saturating(channel.acceleration, acceleration);
        }
    }
}
