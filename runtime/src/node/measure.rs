//! The first half of the encoder pipeline: from samples to valid, filtered tracks.

use super::Node;
use super::core::{Core, only};
use crate::encoder::math::{self, Round};
use crate::encoder::track::Filters;
use crate::encoder::{LARGEST_RAW, Reading, Sample};
use crate::storage::Storage;
use crate::tables::Pool;
use crate::tables::condition::{EXTRA_MAGNET, NO_MAGNET, OUT_OF_RANGE, SETTLING};
use crate::tables::{Encoder, Geometry, Outside};
use crate::values::Slots;
use crate::zero::{Zero, state};
use crate::{Application, Dictionary, Instant};

const STRONGEST_FILTER: u32 = 7;

state! {
    /// What the channels of an encoder share.
    pub struct Pipeline {
        measured_at: Instant,
        /// The scale in force, which may wait for a save.
        pub(super) resolution: u32,
        pub(super) speed_step: u32,
        /// Cams and work areas have been evaluated since the reset, so that a change is news.
        pub(super) announces: bool,
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Takes one sample for each channel, and updates all the objects of the encoder profile.
    ///
    /// Call it at a steady rate; the manuals' devices measure every millisecond. A channel without
    /// a sample has lost its magnet. On a device that is no encoder this does nothing.
    pub fn measure(&mut self, samples: &[Sample], now: Instant) {
        self.core.clock.now = now;
        if let Some(encoder) = &self.core.tables().encoder {
            self.core.measure(encoder, samples);
        }
    }

    /// How many channels the encoder is set up to measure; 0 on any other device.
    pub fn channels(&self) -> usize {
        self.core.channels_in_use()
    }
}

impl<D: Dictionary, S: Storage, A: Application<D>> Core<D, S, A> {
    pub fn channels_in_use(&self) -> usize {
        let tables = self.tables();
        let count = match &tables.encoder {
            Some(encoder) if encoder.channel_count.exists() => self.od.word(encoder.channel_count),
            _ => u32::MAX,
        };
        let count = match count {
            0 => tables.tpdos.iter().filter(|pdo| self.is_valid(pdo)).count(),
            count => count as usize,
        };
        count.min(tables.channels.len())
    }

    #[inline(always)]
    fn measure(&mut self, encoder: &Encoder, samples: &[Sample]) {
        let Some(pipeline) = only(&mut self.pipeline) else {
            return;
        };
        let now = self.clock.now;
        let micros = now.micros_since(core::mem::replace(&mut pipeline.measured_at, now));
        let (filters, in_use) = (self.filters(encoder, micros), self.channels_in_use());
        let is_linear = encoder.geometry == Geometry::Linear;
        let modulus = if is_linear { 0 } else { encoder.span };
        let window = self.tables().average_window();
        let mut conditions = 0;
        for (channel, track) in self.tracks.items_mut().iter_mut().enumerate() {
            let raw = match samples
                .get(channel)
                .map_or(Reading::Lost, |sample| sample.0)
            {
                Reading::Lost => Err(NO_MAGNET),
                Reading::Raw(raw) if is_linear => Ok(raw.clamp(-LARGEST_RAW, LARGEST_RAW)),
                Reading::Raw(raw) => Ok(raw),
                Reading::Fraction(part, whole) => {
                    let raw = math::mul_div(encoder.span, part.into(), whole.into(), Round::Up);
                    Ok((raw as i64).min(LARGEST_RAW))
                }
            };
            let raw = raw.and_then(|raw| match encoder.outside {
                _ if !is_linear || raw as u64 <= encoder.span => Ok(math::wrap(raw, modulus)),
                Outside::Measured => Ok(raw),
                Outside::Invalid => Err(OUT_OF_RANGE),
                Outside::Lost => Err(NO_MAGNET),
            });
            match raw {
                _ if channel >= in_use => {
                    conditions |= if raw.is_ok() { EXTRA_MAGNET } else { 0 };
                    *track = Zero::ZERO;
                    continue;
                }
                Ok(raw) => {
                    let steps = self
                        .steps
                        .items_mut()
                        .get_mut(channel * window..(channel + 1) * window);
                    track.follow(raw, micros, modulus, filters, steps.unwrap_or_default());
                }
                Err(condition) => {
                    conditions |= condition;
                    track.lose();
                }
            }
            if track.run < encoder.settling_samples {
                conditions |= SETTLING;
            }
        }
        // Where the pipeline cannot count the magnets, the sensor reports an extra one.
        let counted = if encoder.channel_count.exists() {
            EXTRA_MAGNET
        } else {
            0
        };
        self.update(NO_MAGNET | OUT_OF_RANGE | SETTLING | counted, conditions);
        self.publish();
        self.trigger_measured_tpdos();
    }

    #[inline(always)]
    fn filters(&self, encoder: &Encoder, micros: u32) -> Filters {
        let field = encoder.average_bits;
        let average =
            (self.od.word(encoder.operating) & field).unbounded_shr(field.trailing_zeros());
        Filters {
            average: average.min(STRONGEST_FILTER),
            decay: match self.od.word(encoder.low_pass) {
                0 => 0,
                settling_ms => math::decay(micros, u64::from(settling_ms) * 1000),
            },
            speed: self.od.word(encoder.speed_filter).min(STRONGEST_FILTER),
        }
    }
}
