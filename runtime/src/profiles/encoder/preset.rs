//! Presets, and the moment at which a scale comes into force.

use super::Pipeline;
use super::endless::Axis;
use super::measure::channels_in_use;
use super::scale::{Scale, Settings};
use super::table::{Channel, Encoder};
use super::track::{Anchor, Track};
use crate::profiles::ProfileLayout;
use crate::services::Context;
use crate::tables::Row;
use crate::tables::condition::EXTRA_MAGNET;
use crate::values::Untyped;
use crate::{Abort, Dictionary};

impl Anchor {
    /// The offset that makes the channel show the preset, where it was when that was written.
    fn offset(self, encoder: &Encoder<'_>, scale: &Scale, axis: Option<&Axis>) -> i64 {
        let laps = axis.map_or(0, |it| it.anchor_laps);
        self.preset
            .saturating_sub(scale.position(encoder, self.position, laps))
    }
}

/// The offset for the scale in force. The stored one is for the scale that a save would store.
pub fn offset_in_force(
    cx: &Context<impl Dictionary>,
    encoder: &Encoder<'_>,
    channel: &Channel,
    track: &Track,
    axis: Option<&Axis>,
    scale: &Scale,
) -> i64 {
    match track.anchor {
        Some(anchor) if encoder.scale_applies_when_saved => anchor.offset(encoder, scale, axis),
        _ => cx.od().raw(channel.offset) as i64,
    }
}

/// The scale that the objects give. A preset is in its steps, even while it waits for a save.
#[inline(always)]
pub fn written_scale(cx: &Context<impl Dictionary>, encoder: &Encoder<'_>) -> Scale {
    Scale::new(cx, encoder, Settings::written(cx, encoder))
}

impl<L: ProfileLayout> Pipeline<L> {
    pub fn check_preset(
        &self,
        cx: &Context<impl Dictionary>,
        encoder: &Encoder<'_>,
        channel: usize,
        row: &Row,
        raw: u64,
    ) -> Result<(), Abort> {
        if encoder.clearing_preset == Some(raw) {
            return Ok(());
        }
        let modulus = written_scale(cx, encoder).modulus;
        if modulus != 0 && raw >= modulus {
            let is_negative = cx.od().traits(row).kind.extend(raw) < 0;
            return Err(if is_negative {
                Abort::TOO_LOW
            } else {
                Abort::TOO_HIGH
            });
        }
        // On a channel that is not in use yet, the extra magnet is the very one to be preset.
        let is_invalid = match channel < channels_in_use(cx, encoder) {
            true => self.are_all_invalid(cx, encoder),
            false => cx.is_active(encoder.invalid_when & !EXTRA_MAGNET),
        };
        // A zero point taken from no position, or a stale one, would be wrong without anyone knowing.
        let is_measured = self.tracks.get(channel).is_some_and(|track| track.run != 0);
        (is_measured && !is_invalid)
            .then_some(())
            .ok_or(Abort::WRONG_STATE)
    }

    pub fn apply_preset(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        encoder: &Encoder<'_>,
        channel: usize,
        row: &Row,
        raw: u64,
    ) {
        if encoder.clearing_preset == Some(raw) {
            return self.clear_offset(cx, encoder, channel);
        }
        let (Some(track), Some(objects)) =
            (self.tracks.get_mut(channel), encoder.channels.get(channel))
        else {
            return;
        };
        let scale = written_scale(cx, encoder);
        let preset = match scale.modulus {
            0 => cx.od().traits(row).kind.extend(raw),
            _ => raw as i64,
        };
        let position = track.position;
        let anchor = Anchor { preset, position };
        if let Some(axis) = self.axes.get_mut(channel) {
            axis.anchor_laps = axis.laps;
        }
        let offset = anchor.offset(encoder, &scale, self.axes.get(channel));
        cx.od_mut().set_raw(objects.offset, offset as u64);
        if encoder.scale_applies_when_saved {
            track.anchor = (Settings::written(cx, encoder) != self.in_force).then_some(anchor);
        }
    }

    pub fn clear_offset(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        encoder: &Encoder<'_>,
        channel: usize,
    ) {
        if let (Some(track), Some(objects)) =
            (self.tracks.get_mut(channel), encoder.channels.get(channel))
        {
            cx.od_mut().set_raw(objects.offset, 0);
            track.anchor = None;
        }
    }

    /// Keeps the offset of a preset right for the scale that waits, should that change once more.
    pub fn follow_waiting_scale(&self, cx: &mut Context<impl Dictionary>, encoder: &Encoder<'_>) {
        let mut axes = self.axes.iter();
        for (track, objects) in self.tracks.iter().zip(encoder.channels) {
            let axis = axes.next();
            if let Some(anchor) = track.anchor.filter(|_| encoder.scale_applies_when_saved) {
                let offset = anchor.offset(encoder, &written_scale(cx, encoder), axis);
                cx.od_mut().set_raw(objects.offset, offset as u64);
            }
        }
    }

    /// Puts the scale objects into force.
    pub fn take_scale(&mut self, cx: &mut Context<impl Dictionary>, encoder: &Encoder<'_>) {
        self.in_force = Settings::written(cx, encoder);
        if encoder.step_in_force.exists() && self.in_force.resolution != 0 {
            cx.set_word(encoder.step_in_force, self.in_force.resolution);
        }
        for track in self
            .tracks
            .iter_mut()
            .filter(|_| encoder.scale_applies_when_saved)
        {
            track.anchor = None;
        }
    }
}
