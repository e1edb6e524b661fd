//! CiA 406, the profile for encoders.

mod binding;
mod keys;
mod operating_time;
mod shape;
pub mod units;

use edsmith_runtime::encoder::Units;
use edsmith_runtime::tables::condition::*;
use edsmith_runtime::tables::{self as rt, Geometry, Trigger};

pub use self::shape::Shape;
use super::{Conventions, Profile, StatusBit};
use crate::model::Address;
use crate::plan::{Claimed, Described, Placed, Plan, Planner};
use crate::process_data::ENCODER_SETTINGS;
use crate::spell::{spell_fields, spell_variants};

/// Hidden parameters. Stored records hold these addresses.
const RANGE_IS_EXACT: Address = Address::new(0, 3);
const OPERATING_TIME: Address = Address::new(0, 4);
const FIRST_OFFSET: u8 = 0x10;
const FIRST_MARK: u8 = 0x50;
const MOST_CHANNELS: usize = 64;

fn offset_address(channel: usize) -> Address {
    Address::new(0, FIRST_OFFSET + channel as u8)
}

fn mark_address(channel: usize) -> Address {
    Address::new(0, FIRST_MARK + channel as u8)
}

const fn status_bit(index: u16, bit: u8, when: u32) -> StatusBit {
    let (bits, is_mandatory) = (1 << bit, when & NO_MAGNET != 0);
    StatusBit {
        index,
        bits,
        when,
        is_mandatory,
    }
}

#[derive(Clone, Debug)]
pub struct EncoderPlan {
    /// All but the lists, which are empty here.
    options: rt::Encoder<'static>,
    channels: Vec<rt::Channel>,
    cams: Vec<rt::Cam>,
    units: Units,
}

impl EncoderPlan {
    pub fn table(&self) -> rt::Encoder<'_> {
        rt::Encoder {
            channels: &self.channels,
            cams: &self.cams,
            ..self.options
        }
    }
}

impl Plan {
    /// The jerks and the operating time, which a description may also leave to the application.
    pub(in crate::plan) fn optional_measurements(&self) -> impl Iterator<Item = rt::Slot> {
        self.profiles.encoder.iter().flat_map(|encoder| {
            let jerks = encoder.channels.iter().map(|it| it.jerk);
            let time = encoder.options.operating_time.map(|it| it.shown);
            jerks.chain(time).filter(|it| it.exists())
        })
    }

    /// The length and the step of a linear encoder, in nanometres.
    pub fn rod(&self) -> Option<(u64, u64)> {
        let encoder = &self.profiles.encoder.as_ref()?.options;
        (encoder.geometry == Geometry::Linear).then_some((encoder.span, encoder.native))
    }

    /// An encoder's default scale.
    pub fn units(&self) -> Option<Units> {
        Some(self.profiles.encoder.as_ref()?.units)
    }
}

impl Profile for Shape {
    const CONVENTIONS: &'static Conventions = &Conventions {
        wired: &[[(0x6200, 0), (0x1800, 5)], [(0x650B, 0), (0x1018, 4)]],
        first_tpdo_timer: Some(Address::new(0x6200, 0)),
        // A moving encoder changes with every sample, which would make its timer pointless.
        trigger: Trigger::ChangeWithoutTimer,
        settings: Some(ENCODER_SETTINGS),
        outputs: &[0x6004, 0x6008, 0x6020, 0x6030, 0x6040, 0x6300, 0x6400],
        errors: &[(NO_MAGNET, 0x7320, 0x21)],
        status_bits: &[
            status_bit(0x6503, 0, NO_MAGNET | OUT_OF_RANGE | CHANNEL_MISMATCH),
            status_bit(0x6503, 1, SELF_TEST),
            status_bit(0x6505, 1, WEAK_MAGNET),
        ],
    };

    type Plan = EncoderPlan;

    fn recognise(planner: &mut Planner<'_, Described>) -> Option<Self> {
        let shape = planner.encoder_shape()?;
        for channel in 0..shape.channels {
            planner.add_hidden(offset_address(channel), rt::I64);
            if shape.is_endless {
                planner
                    .add_hidden(mark_address(channel), rt::I64)
                    .start_with(rt::NO_MARK as u64);
            }
        }
        if planner.stores_operating_time() {
            planner.add_hidden(OPERATING_TIME, rt::U32);
        }
        if (planner.behaviour.encoder.range_follows_step.as_ref()).is_some_and(|it| *it.get_ref()) {
            planner.add_hidden(RANGE_IS_EXACT, rt::U8);
        }
        planner.supply_encoder_defaults(&shape);
        Some(shape)
    }

    fn bind(&self, planner: &mut Planner<'_, Placed>) -> EncoderPlan {
        planner.encoder(self)
    }

    fn finish(shape: Option<&Self>, planner: &mut Planner<'_, Claimed>) {
        let options = &planner.behaviour.encoder;
        let Some(shape) = shape else {
            let is_decided = options.enabled.is_some() || options.kind.is_some();
            return planner.refuse(
                "encoder",
                !is_decided,
                "the EDS describes no CiA 406 encoder",
            );
        };
        planner.check_encoder_keys(shape);
        // A scale of 0 has no meaning.
        let scales: &[_] = match shape.geometry {
            Geometry::Linear => &[(0x6005, 1), (0x6005, 2), (0x6005, 3)],
            Geometry::Rotary => &[(0x6001, 0), (0x6002, 0)],
            Geometry::Spread => &[(0x6002, 0)],
        };
        for &(index, subindex) in scales {
            if let Some(position) = planner.integer(index, subindex) {
                planner.refuse_by_default(position, [0, 0]);
            }
        }
        // Which of step and range is exact is stored and restored along with them.
        if let (Some(flag), Some(range)) =
            (planner.position(RANGE_IS_EXACT), planner.integer(0x6002, 0))
        {
            let range = &planner.cells[planner.holder(range)];
            (
                planner.cells[flag].saved_by,
                planner.cells[flag].restored_by,
            ) = (range.saved_by, range.restored_by);
        }
    }
}

spell_variants!(Geometry, Outside);

spell_fields! {
    Encoder<'_> {
        channels cams geometry span turns is_endless native operating status direction_bits scaling_bits
        average_bits resolution range step_in_force speed_step acceleration_step jerk_step
        default_speed_step scale_applies_when_saved scale_row coupling low_pass speed_filter channel_count lost_policy
        lost_position outside invalid_when settling_samples clearing_preset cam_emcy area_emcy
        area_starts_at_preset lost_samples least_distance mismatch_limit operating_time
    }
    OperatingTime { shown stored saved_every }
    Coupling { step range range_is_exact }
    Channel {
        positions speed acceleration presets offset shown_offsets cam_state cam_enable cam_polarity
        area_state area_low area_high jerk mark
    }
    Cam { channel bit low high hysteresis }
}
