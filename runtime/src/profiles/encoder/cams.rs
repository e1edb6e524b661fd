//! Cams and work areas.

use super::Pipeline;
use super::math::wrap;
use super::table::{Channel, Encoder};
use super::track::Track;
use crate::profiles::{ProfileLayout, Scope};
use crate::services::Context;
use crate::tables::Slot;
use crate::values::Untyped;
use crate::wire::emcy::GENERIC_ERROR;
use crate::{Dictionary, Emergency};

/// Bits of 6400h.
const OUTSIDE_RANGE: u8 = 1 << 0;
const ABOVE_AREA: u8 = 1 << 1;
const BELOW_AREA: u8 = 1 << 2;

/// Whether a cam is on. It turns on within its limits, and off only beyond their hysteresis.
/// With `low` above `high` it covers both ends of the range.
fn is_on(position: i64, [low, high, hysteresis]: [i64; 3], was_on: bool, modulus: u64) -> bool {
    let is_inside = if low <= high {
        low <= position && position <= high
    } else {
        low <= position || position <= high
    };
    // A limit that lies off the circle is never passed, and so has no hysteresis.
    let is_near = |limit: i64, beyond: i64| {
        (modulus == 0 || (limit as u64) < modulus)
            && (0..=hysteresis).contains(&wrap(beyond, modulus))
    };
    let is_held = || {
        is_near(low, low.saturating_sub(position)) || is_near(high, position.saturating_sub(high))
    };
    is_inside || (was_on && is_held())
}

impl<L: ProfileLayout> Pipeline<L> {
    /// After a reset, cams and work areas are off until the channel has a position.
    pub fn reset_switches(&mut self, cx: &mut Context<impl Dictionary>, encoder: &Encoder<'_>) {
        self.announces = false;
        for (track, channel) in self.tracks.iter_mut().zip(encoder.channels) {
            track.cams = 0;
            if channel.area_state.exists() {
                cx.set_word(channel.area_state, 0);
            }
        }
    }
}

/// The cams and the work area of one channel.
pub struct Switches<'a> {
    pub encoder: &'a Encoder<'a>,
    pub number: usize,
    pub channel: &'a Channel,
    pub modulus: u64,
    /// Whether a change sends an EMCY.
    pub announces: bool,
}

impl Switches<'_> {
    /// Without a position they freeze, but a cam still follows its enable and its polarity.
    pub fn follow(
        &self,
        scope: &mut Scope<'_, impl Dictionary>,
        track: &mut Track,
        position: Option<i64>,
    ) {
        if !self.encoder.cams.is_empty() {
            self.switch_cams(scope, track, position);
        }
        if let Some(position) = position.filter(|_| self.channel.area_state.exists()) {
            self.watch_area(scope, track, position);
        }
    }

    fn switch_cams(
        &self,
        scope: &mut Scope<'_, impl Dictionary>,
        track: &mut Track,
        position: Option<i64>,
    ) {
        let (od, channel) = (scope.cx.od(), self.channel);
        let enabled = match channel.cam_enable.exists() {
            true => od.look_up(channel.cam_enable) as u8,
            false => u8::MAX,
        };
        let (mut on, mut present) = (0, 0);
        for cam in self
            .encoder
            .cams
            .iter()
            .filter(|cam| usize::from(cam.channel) == self.number)
        {
            let bit = 1u8.wrapping_shl(cam.bit.into()) & enabled;
            let was_on = track.cams & bit != 0;
            let limits = || [cam.low, cam.high, cam.hysteresis].map(|slot| od.integer(slot));
            if bit != 0 && position.map_or(was_on, |it| is_on(it, limits(), was_on, self.modulus)) {
                on |= bit;
            }
            present |= bit;
        }
        track.cams = on;
        let state = (on ^ od.look_up(channel.cam_polarity) as u8) & present;
        let changed = replace_state(scope.cx, channel.cam_state, state);
        for bit in (0..8).filter(|bit| changed >> bit & 1 != 0) {
            self.announce(scope, self.encoder.cam_emcy, bit + 1, state);
        }
    }

    fn watch_area(&self, scope: &mut Scope<'_, impl Dictionary>, track: &Track, position: i64) {
        let (od, channel) = (scope.cx.od(), self.channel);
        let is_outside = if self.encoder.area_starts_at_preset {
            position <= od.integer(channel.presets[0])
        } else {
            self.modulus == 0 && track.position as u64 > self.encoder.span
        };
        let is_above = channel.area_high.exists() && position > od.integer(channel.area_high);
        let is_below = channel.area_low.exists() && position < od.integer(channel.area_low);
        let state = (u8::from(is_outside) * OUTSIDE_RANGE)
            | (u8::from(is_above) * ABOVE_AREA)
            | (u8::from(is_below) * BELOW_AREA);
        if replace_state(scope.cx, channel.area_state, state) != 0 {
            self.announce(scope, self.encoder.area_emcy, 0, state);
        }
    }

    fn announce(
        &self,
        scope: &mut Scope<'_, impl Dictionary>,
        code: Option<u16>,
        cam: u8,
        state: u8,
    ) {
        if let Some(code) = code.filter(|_| self.announces) {
            let (register, data) = (GENERIC_ERROR, [self.number as u8 + 1, 0, cam, 0, state]);
            scope.errors.emit(
                scope.cx,
                &Emergency {
                    code,
                    register,
                    data,
                },
            );
        }
    }
}

/// Gives the bits that have changed.
fn replace_state(cx: &mut Context<impl Dictionary>, slot: Slot, state: u8) -> u8 {
    let changed = cx.od().look_up(slot) as u8 ^ state;
    cx.set_word(slot, state.into());
    if slot.exists() { changed } else { 0 }
}
