//! The endless axis: counts the laps of the sensor's span, and finds them again after a power cut.
//!
//! The storage holds a mark: a multiple of a quarter of the span that is at most a quarter from the
//! shaft. At power-up the shaft is in the lap that puts it nearest to the mark, which leaves another
//! quarter for its travel while off. A mark moves only when the shaft reaches a neighbouring one, so
//! a shaft that trembles or swings wears no flash.

use super::Pipeline;
use super::math::scale_floor;
use super::preset::written_scale;
use super::scale::Scale;
use super::table::{Encoder, NO_MARK};
use super::track::Track;
use crate::Dictionary;
use crate::profiles::ProfileLayout;
use crate::services::Context;
use crate::services::store::Selection;
use crate::values::Untyped;
use crate::zero::state;

const MARKS_IN_LAP: i64 = 4;

state! {
    /// A place on an endless axis.
    #[derive(Clone, Copy)]
    struct Place {
        laps: i64,
        /// From 0 to below the span.
        raw: i64,
    }
}

state! {
    pub struct Axis {
        /// That of the last valid sample.
        sampled: Option<Place>,
        /// The laps of the track's filtered position, and those of its anchor.
        pub laps: i64,
        pub anchor_laps: i64,
    }
}

impl Place {
    fn of_mark(mark: i64, span: i64) -> Self {
        let laps = mark.div_euclid(MARKS_IN_LAP);
        let raw = mark.rem_euclid(MARKS_IN_LAP) * (span / MARKS_IN_LAP);
        Self { laps, raw }
    }

    /// The nearest place at which the sensor reads `raw`.
    fn nearest(self, raw: i64, span: i64) -> Self {
        let step = raw - self.raw;
        let wraps = i64::from(step < -span / 2) - i64::from(step >= span / 2);
        let laps = self.laps.wrapping_add(wraps);
        Self { laps, raw }
    }

    fn mark_below(self, span: u64) -> i64 {
        let within = scale_floor(self.raw, MARKS_IN_LAP as u64, span);
        self.laps.wrapping_mul(MARKS_IN_LAP).wrapping_add(within)
    }
}

impl Axis {
    /// Follows a track that has just taken the sample `raw`.
    pub fn follow(&mut self, raw: i64, track: &Track, mark: i64, span: u64) {
        let before = self.sampled.unwrap_or(match mark {
            NO_MARK => Place { laps: 0, raw },
            _ => Place::of_mark(mark, span as i64),
        });
        let place = before.nearest(raw, span as i64);
        let trailing = scale_floor(raw.saturating_sub(track.lag()), 1, span);
        (self.sampled, self.laps) = (Some(place), place.laps.wrapping_add(trailing));
    }
}

impl<L: ProfileLayout> Pipeline<L> {
    /// Drops the marks once a scale is stored under which laps do not matter. A master that writes
    /// 6001h and 6002h in turn passes through one under which they do.
    pub fn drop_idle_marks(
        &mut self,
        cx: &mut Context<impl Dictionary>,
        encoder: &Encoder<'_>,
        saved: Selection,
    ) {
        let tables = cx.tables();
        let scale = [encoder.operating, encoder.resolution, encoder.range].map(|slot| slot.at);
        let mut rows = tables.rows.iter().filter(|row| scale.contains(&{ row.at }));
        let is_stored = rows.all(|row| saved.writes(tables, row, cx.od().traits(row)));
        if !is_stored || written_scale(cx, encoder).lap_shift(encoder) != 0 {
            return;
        }
        for channel in encoder.channels {
            self.wants_save |= cx.od().raw(channel.mark) as i64 != NO_MARK;
            cx.od_mut().set_raw(channel.mark, NO_MARK as u64);
        }
    }

    /// Moves the marks that the shafts have left behind, and asks for a save.
    ///
    /// The first mark waits until a scale makes laps matter. From then on it is kept up under any
    /// scale, as the next power-up may bring that one back.
    pub fn move_marks(&mut self, cx: &mut Context<impl Dictionary>, encoder: &Encoder<'_>) {
        for (axis, channel) in self.axes.iter().zip(encoder.channels) {
            let Some(below) = axis.sampled.map(|it| it.mark_below(encoder.span)) else {
                continue;
            };
            let old = cx.od().raw(channel.mark) as i64;
            let laps_matter = || {
                let in_force = Scale::new(cx, encoder, self.in_force);
                in_force.lap_shift(encoder) != 0
                    || written_scale(cx, encoder).lap_shift(encoder) != 0
            };
            let new = match old {
                NO_MARK if laps_matter() => below,
                NO_MARK => continue,
                _ => old.max(below).min(below.saturating_add(1)),
            };
            if new != old {
                cx.od_mut().set_raw(channel.mark, new as u64);
                self.wants_save = true;
            }
        }
    }
}
