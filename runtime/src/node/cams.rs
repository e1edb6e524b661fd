//! Cams and work areas.

use super::core::Core;
use crate::encoder::cam;
use crate::encoder::track::Track;
use crate::storage::Storage;
use crate::tables::Pool;
use crate::tables::{Channel, Slot, emcy_message};
use crate::values::Slots;
use crate::{Application, Dictionary};

const OUTSIDE_RANGE: u8 = 1 << 0;
const ABOVE_AREA: u8 = 1 << 1;
const BELOW_AREA: u8 = 1 << 2;

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    #[inline(always)]
    pub fn switch_cams(&mut self, unit: usize, channel: &Channel, position: i64, modulus: u64) {
        let cams = self.tables().cams;
        let Some(track) = self
            .tracks
            .items_mut()
            .get_mut(unit)
            .filter(|_| !cams.is_empty())
        else {
            return;
        };
        let mut enabled = self.od.word(channel.cam_enable) as u8;
        if !channel.cam_enable.exists() {
            enabled = u8::MAX;
        }
        let (mut on, mut present) = (0, 0);
        for cam in cams.iter().filter(|cam| usize::from(cam.channel) == unit) {
            let bit = 1u8.wrapping_shl(cam.bit.into()) & enabled;
            let limits = || [cam.low, cam.high, cam.hysteresis].map(|slot| self.od.integer(slot));
            if bit != 0 && cam::is_on(position, limits(), track.cams & bit != 0, modulus) {
                on |= bit;
            }
            present |= bit;
        }
        track.cams = on;
        let state = (on ^ self.od.word(channel.cam_polarity) as u8) & present;
        let changed = self.replace_state(channel.cam_state, state);
        for bit in (0..8).filter(|bit| changed >> bit & 1 != 0) {
            self.announce(
                self.encoder().and_then(|it| it.cam_emcy),
                unit,
                bit + 1,
                state,
            );
        }
    }

    #[inline(always)]
    pub fn watch_area(
        &mut self,
        unit: usize,
        channel: &Channel,
        position: i64,
        track: &Track,
        modulus: u64,
    ) {
        let Some(encoder) = self.encoder().filter(|_| channel.area_state.exists()) else {
            return;
        };
        let outside = if encoder.area_starts_at_preset {
            position <= self.od.integer(channel.preset)
        } else {
            modulus == 0 && track.position as u64 > encoder.span
        };
        let above = channel.area_high.exists() && position > self.od.integer(channel.area_high);
        let below = channel.area_low.exists() && position < self.od.integer(channel.area_low);
        let state = (u8::from(outside) * OUTSIDE_RANGE)
            | (u8::from(above) * ABOVE_AREA)
            | (u8::from(below) * BELOW_AREA);
        if self.replace_state(channel.area_state, state) != 0 {
            self.announce(encoder.area_emcy, unit, 0, state);
        }
    }

    /// Gives the bits that have changed.
    fn replace_state(&mut self, slot: Slot, state: u8) -> u8 {
        let changed = self.od.word(slot) as u8 ^ state;
        self.od.set_raw(slot, state.into());
        if slot.exists() { changed } else { 0 }
    }

    #[inline(always)]
    fn announce(&mut self, code: Option<u16>, unit: usize, cam: u8, state: u8) {
        const GENERIC_ERROR: u8 = 1;
        if let Some(code) = code
            && self.pipeline.items().first().is_some_and(|it| it.announces)
        {
            self.emit(emcy_message(
                code,
                GENERIC_ERROR,
                [unit as u8 + 1, 0, cam, 0, state],
            ));
        }
    }
}
