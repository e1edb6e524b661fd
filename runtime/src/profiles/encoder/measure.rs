//! The first half of the pipeline: from samples to valid, filtered tracks.

use super::math::{self, Round};
use super::sample::Reading;
use super::table::{Encoder, Geometry, Outside};
use super::track::{Cycle, Filters};
use super::{LARGEST_RAW, Pipeline, Sample, table};
use crate::profiles::{ProfileLayout, Scope};
use crate::services::Context;
use crate::storage::Storage;
use crate::tables::condition::{EXTRA_MAGNET, NO_MAGNET, OUT_OF_RANGE, SETTLING};
use crate::values::Untyped;
use crate::wire::cob_id;
use crate::{Application, Dictionary, Instant, Node};

const STRONGEST_FILTER: u32 = 7;

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Takes one sample for each channel, and updates all the objects of the encoder profile.
    ///
    /// Call it at a steady rate; the manuals' devices measure every millisecond. A channel without
    /// a sample has lost its magnet. On a device that is no encoder this does nothing.
    pub fn measure(&mut self, samples: &[Sample], now: Instant) {
        let Some(encoder) = table(self.context()) else {
            return;
        };
        self.take_measurement(now, |profiles, scope| {
            if let Some(pipeline) = profiles.encoder.pipelines.first_mut() {
                pipeline.measure(scope, encoder, samples);
            }
        });
    }

    /// How many channels the encoder is set up to measure; 0 on any other device.
    pub fn channels(&self) -> usize {
        table(self.context()).map_or(0, |encoder| channels_in_use(self.context(), encoder))
    }
}

pub fn channels_in_use(cx: &Context<impl Dictionary>, encoder: &Encoder<'_>) -> usize {
    if !encoder.channel_count.exists() {
        return encoder.channels.len();
    }
    let tpdos = cx.tables().tpdos().iter();
    let count = match cx.word(encoder.channel_count) {
        0 => tpdos
            .filter(|pdo| cob_id::is_valid(cx.od().look_up(pdo.cob_id)))
            .count(),
        count => count as usize,
    };
    count.min(encoder.channels.len())
}

fn filters(cx: &Context<impl Dictionary>, encoder: &Encoder<'_>) -> Filters {
    let field = encoder.average_bits;
    let average = (cx.word(encoder.operating) & field).unbounded_shr(field.trailing_zeros());
    Filters {
        average: average.min(STRONGEST_FILTER) as u8,
        speed: cx.word(encoder.speed_filter).min(STRONGEST_FILTER) as u8,
        settling_ms: cx.word(encoder.low_pass),
    }
}

/// A sample in raw units, or the condition that makes it invalid.
fn place_of(sample: Option<&Sample>, encoder: &Encoder<'_>) -> Result<i64, u32> {
    let raw = match sample.map_or(Reading::Lost, |sample| sample.0) {
        Reading::Lost => return Err(NO_MAGNET),
        Reading::Raw(raw) => raw,
        Reading::Fraction(part, whole) => {
            let raw = math::mul_div(encoder.span, part.into(), whole.into(), Round::Up);
            (raw as i64).min(LARGEST_RAW)
        }
    };
    match encoder.outside {
        _ if encoder.geometry != Geometry::Linear => Ok(math::wrap(raw, encoder.span)),
        _ if raw as u64 <= encoder.span => Ok(raw),
        Outside::Measured => Ok(raw.clamp(-LARGEST_RAW, LARGEST_RAW)),
        Outside::Invalid => Err(OUT_OF_RANGE),
        Outside::Lost => Err(NO_MAGNET),
    }
}

impl<L: ProfileLayout> Pipeline<L> {
    fn measure(
        &mut self,
        scope: &mut Scope<'_, impl Dictionary>,
        encoder: &Encoder<'_>,
        samples: &[Sample],
    ) {
        let cx = &mut *scope.cx;
        let (now, filters) = (cx.now(), filters(cx, encoder));
        let micros = now.micros_since(core::mem::replace(&mut self.measured_at, now));
        let cycle = Cycle {
            micros,
            modulus: encoder.on_circle(encoder.span),
            has_low_pass: encoder.low_pass.exists(),
            filters,
            filters_before: core::mem::replace(&mut self.filters, filters),
            decay: match filters.settling_ms {
                0 => 0,
                settling_ms => math::decay(micros, u64::from(settling_ms) * 1000),
            },
        };
        let (in_use, window, mut conditions) =
            (channels_in_use(cx, encoder), encoder.average_window(), 0);
        // A channel that is not in use is followed too, so that it can be preset beforehand.
        self.tracks
            .each_with(encoder.channels, |channel, track, objects| {
                let place = place_of(samples.get(channel), encoder);
                let steps = self.steps.get_mut(channel * window..(channel + 1) * window);
                match place {
                    Ok(raw) => track.follow(
                        raw,
                        &cycle,
                        steps.unwrap_or_default(),
                        objects.acceleration.exists(),
                    ),
                    Err(_) => track.lose(),
                }
                conditions |= if channel >= in_use {
                    place.map_or(0, |_| EXTRA_MAGNET)
                } else {
                    let settling = if track.run < encoder.settling_samples {
                        SETTLING
                    } else {
                        0
                    };
                    place.err().unwrap_or(0) | settling
                };
            });
        // Where the pipeline cannot count the magnets, the sensor reports an extra one.
        let counted = if encoder.channel_count.exists() {
            EXTRA_MAGNET
        } else {
            0
        };
        cx.set_conditions(NO_MAGNET | OUT_OF_RANGE | SETTLING | counted, conditions);
        if scope.errors.lags_behind(cx) {
            scope.errors.follow(cx);
        }
        self.publish(scope.reborrow(), encoder);
    }
}
