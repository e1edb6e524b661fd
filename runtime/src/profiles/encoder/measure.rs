//! The first half of the pipeline: from samples to valid, filtered tracks.

use super::math::{self, Round};
use super::sample::Reading;
use super::table::{Encoder, Geometry, Outside};
use super::track::{Cycle, Filters, Track};
use super::{LARGEST_RAW, Pipeline, Sample, table};
use crate::profiles::{ProfileLayout, Scope};
use crate::services::Context;
use crate::storage::Storage;
use crate::tables::condition::{CHANNELS_APART, EXTRA_MAGNET, NO_MAGNET, OUT_OF_RANGE, SETTLING};
use crate::values::Untyped;
use crate::wire::cob_id;
use crate::{Application, Dictionary, Instant, Node};

const STRONGEST_FILTER: u32 = 7;

impl<D: Dictionary, S: Storage, A: Application<D>> Node<D, S, A> {
    /// Takes one sample for each channel, and updates all the objects of the encoder profile.
    ///
    /// Call it at a steady rate; the manuals' devices measure every millisecond. A channel without
    /// a sample has lost its magnet. On a device that is no encoder this does nothing.
    ///
    /// An endless axis, and an operating time with saves of its own, write the storage now and then.
    /// That call takes as long as a save.
    pub fn measure(&mut self, samples: &[Sample], now: Instant) {
        let Some(encoder) = table(self.context()) else {
            return;
        };
        let saves =
            encoder.is_endless || encoder.operating_time.is_some_and(|it| it.saved_every != 0);
        let saves = saves && self.may_save_kept_values();
        let mut is_save_due = false;
        self.take_measurement(now, |profiles, scope| {
            if let Some(pipeline) = profiles.encoder.pipelines.first_mut() {
                pipeline.measure(scope, encoder, samples);
                is_save_due = saves && core::mem::take(&mut pipeline.wants_save);
            }
        });
        if is_save_due {
            self.save_kept_values();
        }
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

/// Whether a magnet is too near to that of an `earlier` channel for the sensor to tell them apart.
fn is_crowded(raw: i64, earlier: &[Sample], encoder: &Encoder<'_>) -> bool {
    let mut others = earlier.iter().flat_map(|it| place_of(Some(it), encoder));
    others.any(|other| raw.abs_diff(other) < encoder.least_distance)
}

/// Whether the first channel and another, both with a valid reading, differ by more than `limit`.
fn are_apart(samples: &[Sample], encoder: &Encoder<'_>, limit: u64) -> bool {
    let modulus = encoder.on_circle(encoder.span);
    let mut places = samples.iter().map(|it| place_of(Some(it), encoder));
    let Some(Ok(first)) = places.next() else {
        return false;
    };
    (places.flatten()).any(|raw| math::shortest_step(first, raw, modulus).unsigned_abs() > limit)
}

/// The condition of a channel's sample. A missing magnet is none until enough samples lack it.
#[inline(always)]
fn condition_of(place: Result<i64, u32>, track: &mut Track, encoder: &Encoder<'_>) -> u32 {
    let condition = place.err().unwrap_or(0);
    if encoder.lost_samples > 1 {
        track.misses = match condition {
            NO_MAGNET => track.misses.saturating_add(1),
            _ => 0,
        };
        if track.misses < encoder.lost_samples {
            return condition & !NO_MAGNET;
        }
    }
    condition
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
                let mut place = place_of(samples.get(channel), encoder);
                let earlier = samples.get(..channel).unwrap_or_default();
                if encoder.least_distance != 0
                    && place.is_ok_and(|raw| is_crowded(raw, earlier, encoder))
                {
                    place = Err(NO_MAGNET);
                }
                let steps = self.steps.get_mut(channel * window..(channel + 1) * window);
                match place {
                    Ok(raw) => track.follow(
                        raw,
                        &cycle,
                        steps.unwrap_or_default(),
                        objects.acceleration.exists() || objects.jerk.exists(),
                    ),
                    Err(_) => track.lose(),
                }
                if let (Some(axis), Ok(raw)) = (self.axes.get_mut(channel), place) {
                    axis.follow(raw, track, cx.od().raw(objects.mark) as i64, encoder.span);
                }
                if let Some(jerk) = self.jerks.get_mut(channel) {
                    jerk.follow(track, micros);
                }
                let condition = condition_of(place, track, encoder);
                conditions |= if channel >= in_use {
                    place.map_or(0, |_| EXTRA_MAGNET)
                } else {
                    let settling = if track.run < encoder.settling_samples {
                        SETTLING
                    } else {
                        0
                    };
                    condition | settling
                };
            });
        // Where the pipeline cannot count the magnets, the sensor reports an extra one.
        let counted = if encoder.channel_count.exists() {
            EXTRA_MAGNET
        } else {
            0
        };
        cx.set_conditions(NO_MAGNET | OUT_OF_RANGE | SETTLING | counted, conditions);
        if let Some(limit) = encoder.mismatch_limit {
            let in_use = samples.get(..in_use).unwrap_or(samples);
            cx.set_condition(CHANNELS_APART, are_apart(in_use, encoder, limit));
        }
        if let (Some(meter), Some(table)) = (self.hour_meters.first_mut(), &encoder.operating_time)
        {
            self.wants_save |= meter.count(cx, table);
        }
        if scope.errors.lags_behind(cx) {
            scope.errors.follow(cx);
        }
        self.publish(scope.reborrow(), encoder);
    }
}
