//! The CiA 406 encoder profile: what a sensor hands in, and what the numbers on the bus mean.
//!
//! [`Node::measure`](crate::Node::measure) runs the pipeline, in integers only.

mod cams;
mod endless;
mod jerk;
mod math;
mod measure;
mod operating_time;
mod preset;
mod publish;
mod sample;
mod scale;
#[doc(hidden)]
pub(super) mod table;
mod track;
mod units;

pub use sample::Sample;
#[doc(hidden)]
pub use sample::{LARGEST_RAW, TURN};
pub use units::Units;

use self::endless::Axis;
use self::jerk::Jerk;
use self::operating_time::HourMeter;
use self::scale::Settings;
use self::table::Encoder;
use self::track::{Filters, Track};
use super::{Event, Profile, ProfileLayout, Scope};
use crate::services::Context;
use crate::tables::{Pool, Row, Tables};
use crate::values;
use crate::zero::state;
use crate::{Abort, Dictionary, Instant, Reset};

state! {
    pub(super) struct State<L: ProfileLayout> {
        /// One, or on a device that is no encoder none.
        pipelines: Pool<L::Pipelines, Pipeline<L>>,
    }
}

state! {
    struct Pipeline<L: ProfileLayout> {
        measured_at: Instant,
        /// The scale in force. The objects may hold another, which waits for a save.
        in_force: Settings,
        filters: Filters,
        /// Cams and work areas have been evaluated since the reset, so that a change is news.
        announces: bool,
        /// A value that the node keeps by itself has changed.
        wants_save: bool,
        tracks: Pool<L::Tracks, Track>,
        /// These two have one for each channel, or none.
        axes: Pool<L::Axes, Axis>,
        jerks: Pool<L::Jerks, Jerk>,
        hour_meters: Pool<L::HourMeters, HourMeter>,
        /// For each channel the last steps, for the moving average.
        steps: Pool<L::Steps, i64>,
    }
}

pub(super) fn pipelines(tables: &Tables<'_>) -> usize {
    tables.profiles.encoder.is_some().into()
}

pub(super) fn tracks(tables: &Tables<'_>) -> usize {
    tables.profiles.encoder.map_or(0, |it| it.channels.len())
}

pub(super) fn steps(tables: &Tables<'_>) -> usize {
    tracks(tables) * tables.profiles.encoder.map_or(0, |it| it.average_window())
}

pub(super) fn axes(tables: &Tables<'_>) -> usize {
    tracks(tables) * usize::from(tables.profiles.encoder.is_some_and(|it| it.is_endless))
}

pub(super) fn jerks(tables: &Tables<'_>) -> usize {
    let channels = tables.profiles.encoder.map_or(&[][..], |it| it.channels);
    tracks(tables) * usize::from(channels.iter().any(|it| it.jerk.exists()))
}

pub(super) fn hour_meters(tables: &Tables<'_>) -> usize {
    let encoder = tables.profiles.encoder;
    encoder.and_then(|it| it.operating_time).is_some().into()
}

fn table(cx: &Context<impl Dictionary>) -> Option<&'static Encoder<'static>> {
    cx.tables().profiles.encoder.as_ref()
}

impl<L: ProfileLayout> Profile for State<L> {
    fn reserve(&mut self, tables: &Tables<'_>) {
        self.pipelines.reserve(tables);
        for pipeline in self.pipelines.iter_mut() {
            pipeline.tracks.reserve(tables);
            pipeline.steps.reserve(tables);
            pipeline.axes.reserve(tables);
            pipeline.jerks.reserve(tables);
            pipeline.hour_meters.reserve(tables);
        }
    }

    fn check_write(
        &self,
        cx: &Context<impl Dictionary>,
        row: &Row,
        bytes: &[u8],
    ) -> Result<(), Abort> {
        let (Some(encoder), Some(pipeline)) = (table(cx), self.pipelines.first()) else {
            return Ok(());
        };
        let raw = values::number(bytes);
        match encoder.channel_of_preset(row.at) {
            Some(channel) => pipeline.check_preset(cx, encoder, channel, row, raw),
            None => scale::partner_of(cx, encoder, row, raw).map(drop),
        }
    }

    // Inlined, so that each event links only its own arm.
    #[inline(always)]
    fn follow(&mut self, scope: &mut Scope<'_, impl Dictionary>, event: Event<'_>) {
        let (Some(encoder), Some(pipeline)) = (table(scope.cx), self.pipelines.first_mut()) else {
            return;
        };
        let cx = &mut *scope.cx;
        let takes_scale = match event {
            Event::Write(row, bytes) => {
                let raw = values::number(bytes);
                return match encoder.channel_of_preset(row.at) {
                    Some(channel) => pipeline.apply_preset(cx, encoder, channel, row, raw),
                    None => scale::couple(cx, encoder, row, raw),
                };
            }
            Event::Restored(row) => {
                if let Some(channel) = encoder.channel_of_preset(row.at) {
                    pipeline.clear_offset(cx, encoder, channel);
                }
                return;
            }
            Event::Reset(Reset::Node) => {
                pipeline.reset_switches(cx, encoder);
                true
            }
            Event::Written => !encoder.scale_applies_when_saved,
            Event::Saved(selection) => {
                if encoder.is_endless {
                    pipeline.drop_idle_marks(cx, encoder, selection);
                }
                scale::is_saved(cx, encoder, selection)
            }
            Event::Conditions if encoder.invalid_when != 0 => false,
            Event::Conditions | Event::Reset(Reset::Communication) => return,
            Event::FailSafe | Event::Read(_) | Event::Sending(_) => return,
        };
        pipeline.refresh(scope.reborrow(), encoder, takes_scale);
    }
}

impl<L: ProfileLayout> Pipeline<L> {
    fn refresh(
        &mut self,
        scope: Scope<'_, impl Dictionary>,
        encoder: &Encoder<'_>,
        takes_scale: bool,
    ) {
        if takes_scale {
            self.take_scale(scope.cx, encoder);
        } else {
            self.follow_waiting_scale(scope.cx, encoder);
        }
        self.publish(scope, encoder);
    }
}
