//! Binds the CiA 406 pipeline to whatever objects the description has.

use edsmith_runtime::encoder::{TURN, Units};
use edsmith_runtime::tables::{self as rt, ABSENT, Geometry, Role, Slot};

use super::{EncoderPlan, RANGE_IS_EXACT, Shape, mark_address, offset_address};
use crate::behaviour::schema::{Bit, Outside};
use crate::behaviour::span_of;
use crate::plan::{Placed, Planner};

/// Bits of 6000h.
const CODE_SEQUENCE: u32 = 1 << 0;
const SCALING: u32 = 1 << 2;
const MEASURING_DIRECTION: u32 = 1 << 3;

const MILLIMETRE: u64 = 1_000_000;
const CAMS: u16 = 8;

impl Planner<'_, Placed> {
    pub(super) fn encoder(&mut self, shape: &Shape) -> EncoderPlan {
        let mut cams = Vec::new();
        let channels = (0..shape.channels)
            .map(|it| self.channel(it, &mut cams))
            .collect();
        let options = self.encoder_options(shape);
        let units = self.units(&options);
        EncoderPlan {
            options,
            channels,
            cams,
            units,
        }
    }

    fn encoder_options(&mut self, shape: &Shape) -> rt::Encoder<'static> {
        let options = &self.behaviour.encoder;
        let is_linear = shape.geometry == Geometry::Linear;
        let linear = |slot: Slot| if is_linear { slot } else { ABSENT };
        let operating = self.slot(0x6000, 0);
        let bits = |chosen: &Option<Vec<Bit>>, standard| match chosen {
            _ if !operating.exists() => 0,
            Some(bits) => Bit::mask_of(bits),
            None => standard,
        };
        let direction = CODE_SEQUENCE | if is_linear { MEASURING_DIRECTION } else { 0 };
        let speed_step = options.speed_step.as_ref();
        let speed_step = speed_step.and_then(|step| self.quantity(step, !is_linear, true));
        let [least_distance, mismatch_limit] = [
            (options.least_distance.as_ref(), false),
            (self.mismatch_limit(), !is_linear),
        ]
        .map(|(written, is_angle)| self.quantity(written?, is_angle, false));
        let resolution = match shape.geometry {
            Geometry::Linear => self.integer(0x6005, 1),
            Geometry::Rotary => self.integer(0x6001, 0),
            Geometry::Spread => self.integer(0x6002, 0),
        };
        let coupling = self.coupled_scale(is_linear);
        let has_range = shape.geometry == Geometry::Rotary || coupling.is_some();
        let scale_row = resolution
            .or(self.integer(0x6002, 0))
            .or(self.integer(0x6005, 2));
        rt::Encoder {
            channels: &[],
            cams: &[],
            geometry: shape.geometry,
            span: shape.span,
            turns: shape.turns as u32,
            is_endless: shape.is_endless,
            native: shape.native,
            operating,
            status: self.slot(0x6500, 0),
            direction_bits: bits(&options.direction_bits, direction),
            scaling_bits: bits(&options.scaling_bits, SCALING),
            average_bits: self.average_bits(),
            resolution: self.slot_at(resolution),
            range: if has_range {
                self.slot(0x6002, 0)
            } else {
                ABSENT
            },
            step_in_force: linear(self.slot(0x6501, 0)),
            speed_step: linear(self.slot(0x6005, 2)),
            acceleration_step: linear(self.slot(0x6005, 3)),
            jerk_step: linear(self.slot(0x6005, 4)),
            default_speed_step: speed_step.unwrap_or(if is_linear { MILLIMETRE } else { 0 }),
            scale_applies_when_saved: options.scale_applies_when_saved,
            scale_row: scale_row.map_or(u16::MAX, |it| self.holder(it) as u16),
            coupling,
            low_pass: self.named_slot(&options.low_pass_entry),
            speed_filter: self.named_slot(&options.speed_filter_entry),
            channel_count: self.named_slot(&options.channel_count_entry),
            lost_policy: self.named_slot(&options.lost_policy_entry),
            lost_position: options.lost_position,
            outside: match options.outside_range {
                Outside::Measured => rt::Outside::Measured,
                Outside::Invalid => rt::Outside::Invalid,
                Outside::Lost => rt::Outside::Lost,
            },
            invalid_when: self.conditions(&options.invalid_when),
            settling_samples: options.settling_samples,
            lost_samples: options.lost_samples.map_or(1, Into::into),
            least_distance: least_distance.unwrap_or(0),
            mismatch_limit,
            operating_time: self.operating_time(),
            clearing_preset: options.clearing_preset,
            cam_emcy: options.cam_emcy,
            area_emcy: options.area_emcy,
            area_starts_at_preset: options.area_starts_at_preset,
        }
    }

    fn average_bits(&mut self) -> u32 {
        let Some(bits) = &self.behaviour.encoder.average_bits else {
            return 0;
        };
        let mask = Bit::mask_of(bits.get_ref());
        let field = mask >> (mask.trailing_zeros() % 32);
        if ![1, 3, 7].contains(&field) || self.integer(0x6000, 0).is_none() {
            self.reject(
                span_of(bits),
                "this takes one to three neighbouring bits of 6000h",
            );
            return 0;
        }
        mask
    }

    fn coupled_scale(&mut self, is_linear: bool) -> Option<rt::Coupling> {
        let asked = self.behaviour.encoder.range_follows_step.as_ref();
        let asked = asked.filter(|asked| *asked.get_ref())?;
        let (Some(step), Some(range), true) =
            (self.integer(0x6005, 1), self.integer(0x6002, 0), is_linear)
        else {
            self.reject(
                span_of(asked),
                "this needs a linear encoder with 6002h and 6005h:01",
            );
            return None;
        };
        self.claim_at(Some(step), Role::Profile);
        self.claim_at(Some(range), Role::Profile);
        Some(rt::Coupling {
            step: step as u16,
            range: range as u16,
            range_is_exact: self.slot_at(self.position(RANGE_IS_EXACT)),
        })
    }

    fn channel(&mut self, channel: usize, all_cams: &mut Vec<rt::Cam>) -> rt::Channel {
        let subindex = channel as u8 + 1;
        let mark = self.claim_at(self.position(mark_address(channel)), Role::Kept);
        let single = |index| self.integer(index, 0).filter(|_| channel == 0);
        // Some single-channel files make a variable of what the profile has as an array.
        let is_variable = |index| {
            self.description
                .objects
                .get(&index)
                .is_some_and(|it| !it.has_subindices())
        };
        let own = |index| {
            if is_variable(index) {
                single(index)
            } else {
                self.integer(index, subindex)
            }
        };
        let slot = |index| self.slot_at(own(index));

        let mut positions = [own(0x6020), single(0x6004), single(0x6008)];
        let mut presets = [own(0x6010), single(0x6003), single(0x6009)];
        let mut shown_offsets = [own(0x650C), single(0x6509)];
        for objects in [&mut positions[..], &mut presets, &mut shown_offsets] {
            objects.sort_by_key(Option::is_none);
        }
        let bound = rt::Channel {
            positions: positions.map(|it| self.slot_at(it)),
            speed: slot(0x6030),
            acceleration: slot(0x6040),
            jerk: self.slot_at(self.measured(own(0x6050))),
            mark,
            presets: presets.map(|it| self.slot_at(it)),
            offset: self.slot_at(self.position(offset_address(channel))),
            shown_offsets: shown_offsets.map(|it| self.slot_at(it)),
            cam_state: slot(0x6300),
            cam_enable: slot(0x6301),
            cam_polarity: slot(0x6302),
            area_state: slot(0x6400),
            area_low: slot(0x6401),
            area_high: slot(0x6402),
        };
        let cams = (0..CAMS).map(|cam| rt::Cam {
            channel: channel as u8,
            bit: cam as u8,
            low: slot(0x6310 + cam),
            high: slot(0x6320 + cam),
            hysteresis: slot(0x6330 + cam),
        });
        all_cams.extend(cams.filter(|cam| cam.low.exists() && cam.high.exists()));
        for preset in presets {
            self.claim_at(preset, Role::Profile);
        }
        bound
    }

    fn units(&self, encoder: &rt::Encoder) -> Units {
        let start = |slot: Slot| {
            let cell = self
                .cells
                .iter()
                .find(|cell| cell.slot() == slot && cell.same_as.is_none());
            cell.map(|cell| cell.start_number())
                .filter(|&value| value != 0)
        };
        let is_linear = encoder.geometry == Geometry::Linear;
        let scaling = u64::from(encoder.scaling_bits);
        let scales =
            is_linear || scaling == 0 || start(encoder.operating).unwrap_or(0) & scaling != 0;
        let resolution = start(encoder.resolution)
            .filter(|_| scales)
            .unwrap_or(encoder.native) as f64;
        let (steps, unit) = match encoder.geometry {
            Geometry::Linear => (MILLIMETRE as f64 / resolution, MILLIMETRE),
            Geometry::Rotary => (resolution / 360.0, TURN / 360),
            Geometry::Spread => (resolution / (360.0 * f64::from(encoder.turns)), TURN / 360),
        };
        let speed_steps = match (start(encoder.speed_step), encoder.default_speed_step) {
            (Some(hundredths), _) => 100.0 / hundredths as f64,
            (None, 0) => steps,
            (None, raw) => unit as f64 / raw as f64,
        };
        Units::__new(!is_linear, steps, speed_steps)
    }
}
