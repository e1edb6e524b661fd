//! The second half of the pipeline: from tracks to the objects, with scale and offset.

use super::math::wrap;
use super::measure::channels_in_use;
use super::preset::offset_in_force;
use super::scale::Scale;
use super::table::{Channel, Encoder, Geometry};
use super::track::Track;
use super::{Pipeline, cams};
use crate::Dictionary;
use crate::profiles::{ProfileLayout, Scope};
use crate::services::Context;
use crate::tables::Slot;
use crate::values::{Untyped, bounds};

/// Nanometres a second in the unit of 6005h:02, and a second squared or cubed in those of :03 and :04.
const SPEED_UNIT: u64 = 10_000;
const ACCELERATION_UNIT: u64 = 1_000_000;

/// Bits of the entry that says what an invalid channel shows.
const HOLD_POSITION: u32 = 1 << 0;
const ALL_CHANNELS: u32 = 1 << 1;

impl<L: ProfileLayout> Pipeline<L> {
    /// Whether even a channel with a good reading shows none.
    #[inline(always)]
    pub fn are_all_invalid(&self, cx: &Context<impl Dictionary>, encoder: &Encoder<'_>) -> bool {
        let mut in_use = self.tracks.iter().take(channels_in_use(cx, encoder));
        cx.is_active(encoder.invalid_when)
            || (cx.word(encoder.lost_policy) & ALL_CHANNELS != 0
                && in_use.any(|track| track.invalid))
    }

    /// Brings every output of the profile up to date with the tracks and the parameters.
    pub fn publish(&mut self, mut scope: Scope<'_, impl Dictionary>, encoder: &Encoder<'_>) {
        let cx = &mut *scope.cx;
        cx.note_change();
        if encoder.is_endless {
            self.move_marks(cx, encoder);
        }
        if encoder.status.exists() {
            let shown = encoder.direction_bits | encoder.scaling_bits | encoder.average_bits;
            cx.set_word(encoder.status, cx.word(encoder.operating) & shown);
        }
        let scale = Scale::new(cx, encoder, self.in_force);
        let substitute = match encoder.lost_policy.exists() {
            true => (cx.word(encoder.lost_policy) & HOLD_POSITION == 0).then_some(0),
            false => encoder.lost_position,
        };
        let (in_use, all_invalid) = (
            channels_in_use(cx, encoder),
            self.are_all_invalid(cx, encoder),
        );
        let (announces, speed_step) = (self.announces, self.in_force.speed_step);
        self.tracks
            .each_with(encoder.channels, |number, track, channel| {
                let axis = self.axes.get(number);
                let offset = offset_in_force(scope.cx, encoder, channel, track, axis, &scale);
                let od = scope.cx.od_mut();
                show_offset(od, channel, offset, scale.modulus);
                let is_valid = track.run != 0 && !all_invalid && number < in_use;
                let measured = is_valid.then(|| {
                    let laps = axis.map_or(0, |it| it.laps);
                    let position = scale.position(encoder, track.position, laps);
                    wrap(
                        position.saturating_add(wrap(offset, scale.modulus)),
                        scale.modulus,
                    )
                });
                let is_invalid = number < in_use && (track.invalid || all_invalid);
                if let Some(position) = measured.or(if is_invalid { substitute } else { Some(0) }) {
                    show_position(od, channel, position, scale.modulus);
                }
                show_motion(
                    od,
                    encoder,
                    channel,
                    &scale,
                    speed_step,
                    is_valid.then_some(&*track),
                );
                if let Some(jerk) = self.jerks.get_mut(number) {
                    let step = step_of_change(od, encoder, encoder.jerk_step);
                    let raw = if is_valid { jerk.raw } else { 0 };
                    jerk.show(od, channel.jerk, scale.rate(raw, step));
                }
                let switches = cams::Switches {
                    encoder,
                    number,
                    channel,
                    modulus: scale.modulus,
                    announces,
                };
                switches.follow(&mut scope, track, measured);
                self.announces |= is_valid;
            });
    }
}

/// Visits the slots that exist, which come first. A loop would keep them from folding into the code.
#[inline(always)]
fn each_slot(slots: &[Slot], mut visit: impl FnMut(Slot)) {
    match slots {
        [first, ..] if !first.exists() => {}
        [first, second, ..] if !second.exists() => visit(*first),
        _ => slots
            .iter()
            .copied()
            .filter(|slot| slot.exists())
            .for_each(visit),
    }
}

fn show_offset(od: &mut impl Dictionary, channel: &Channel, offset: i64, modulus: u64) {
    each_slot(&channel.shown_offsets, |slot| {
        // On a circle, a whole range more or less is the same offset.
        let (low, high) = bounds(slot.kind);
        let turns = i64::from(offset < low) - i64::from(offset > high);
        od.set_saturating(slot, offset.saturating_add(turns * modulus as i64));
    });
}

fn show_position(od: &mut impl Dictionary, channel: &Channel, position: i64, modulus: u64) {
    each_slot(&channel.positions, |slot| match modulus {
        0 => od.set_saturating(slot, position),
        // A range beyond 2³¹ fills a signed object too, as its bits.
        _ => od.set_raw(slot, position as u64),
    });
}

/// The step of an acceleration or a jerk, which a linear encoder has in `slot`.
fn step_of_change(od: &impl Dictionary, encoder: &Encoder<'_>, slot: Slot) -> u64 {
    match encoder.geometry {
        Geometry::Linear => u64::from(od.word(slot).max(1)) * ACCELERATION_UNIT,
        _ => encoder.default_speed_step,
    }
}

/// Without a track, speed and acceleration are 0.
fn show_motion(
    od: &mut impl Dictionary,
    encoder: &Encoder<'_>,
    channel: &Channel,
    scale: &Scale,
    speed_step: u32,
    track: Option<&Track>,
) {
    if channel.speed.exists() {
        let step = match speed_step {
            0 => encoder.default_speed_step,
            step => u64::from(step) * SPEED_UNIT,
        };
        od.set_saturating(
            channel.speed,
            track.map_or(0, |track| scale.rate(track.speed, step)),
        );
    }
    if channel.acceleration.exists() {
        let step = step_of_change(od, encoder, encoder.acceleration_step);
        od.set_saturating(
            channel.acceleration,
            track.map_or(0, |track| scale.rate(track.acceleration, step)),
        );
    }
}
