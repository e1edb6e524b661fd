//! Finds the keys of `[encoder]` that would do nothing on this device.

use edsmith_runtime::tables::Geometry;

use super::Shape;
use crate::behaviour::schema::Bit;
use crate::behaviour::span_of;
use crate::plan::{Claimed, Planner};

/// An endless axis saves once in a quarter of its turns, which must be at least a whole one.
const FEWEST_ENDLESS_TURNS: u64 = 4;

impl Planner<'_, Claimed> {
    pub(super) fn check_encoder_keys(&mut self, shape: &Shape) {
        let is_linear = shape.geometry == Geometry::Linear;
        let options = &self.behaviour.encoder;
        let mut refuse = Vec::new();
        for key in ["turns", "range-spreads-over-turns"] {
            refuse.push((key, is_linear, "this needs `kind = \"rotary\"`"));
        }
        for (key, bits) in [
            ("direction-bits", &options.direction_bits),
            ("scaling-bits", &options.scaling_bits),
        ] {
            let mask = bits.as_deref().map_or(0, Bit::mask_of);
            let exists = (self.integer(0x6000, 0)).is_some_and(|it| self.has_bits(it, mask));
            refuse.push((
                key,
                mask != 0 && !exists,
                "the EDS has no 6000h with these bits",
            ));
        }
        let (no_cams, no_areas) = (self.lacks(0x6300), self.lacks(0x6400));
        let has_step = is_linear && self.integer(0x6005, 2).is_some();
        let has_policy = options.lost_policy_entry.is_some();
        let no_error = "code 0 means that an error has ended";
        refuse.extend([
            ("cam-emcy", options.cam_emcy == Some(0), no_error),
            ("area-emcy", options.area_emcy == Some(0), no_error),
            ("cam-emcy", no_cams, "the EDS has no cams (6300h)"),
            ("area-emcy", no_areas, "the EDS has no work area (6400h)"),
            (
                "area-starts-at-preset",
                no_areas,
                "the EDS has no work area (6400h)",
            ),
            ("speed-step", has_step, "6005:02 gives the speed step"),
            (
                "lost-position",
                has_policy,
                "`lost-policy-entry` decides the position",
            ),
        ]);
        let (is_single, two_channels) = (shape.channels < 2, "this needs two channels or more");
        refuse.extend([
            (
                "endless",
                options.endless && is_linear,
                "this needs `kind = \"rotary\"`",
            ),
            (
                "endless",
                options.endless && shape.geometry == Geometry::Spread,
                "with `range-spreads-over-turns` the position never jumps",
            ),
            (
                "endless",
                shape.is_endless && shape.turns < FEWEST_ENDLESS_TURNS,
                "this needs 4 `turns` or more, as it saves once in a quarter of them",
            ),
            (
                "least-distance",
                !is_linear,
                "this needs `kind = \"linear\"`",
            ),
            ("least-distance", is_single, two_channels),
            (
                "operating-time-saved-every",
                self.counted_operating_time().is_none(),
                "this needs a read-only 6508h of 32 bits that starts as 0",
            ),
        ]);
        if let Some(limit) = self.mismatch_limit().filter(|_| is_single) {
            self.reject(span_of(limit), two_channels);
        }
        for (key, is_wrong, why) in refuse {
            self.refuse(&format!("encoder.{key}"), is_wrong, why);
        }
    }
}
