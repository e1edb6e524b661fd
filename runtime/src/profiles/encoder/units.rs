/// What one step of an encoder's position and of its speed measure.
///
/// A generated dictionary has the default scale as `UNITS`.
///
/// ```
/// use edsmith_runtime::encoder::Units;
///
/// let units = Units::linear(100_000, 100); // 6005h:01 and 6005h:02
/// assert_eq!(units.position(1234), 123.4);
/// assert_eq!((units.speed(40), units.symbol()), (40.0, "mm"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Units {
    rotary: bool,
    steps_per_unit: f64,
    speed_steps_per_unit: f64,
}

impl Units {
    /// A position step in nanometres (6005h:01), and a speed step in 0.01 mm/s (6005h:02).
    pub const fn linear(position_step: u32, speed_step: u32) -> Self {
        Self::__new(false, 1e6 / position_step as f64, 100.0 / speed_step as f64)
    }

    /// `steps` position steps over `turns` turns, with the speed in steps a second.
    pub const fn rotary(steps: u64, turns: u32) -> Self {
        let per_degree = steps as f64 / (360.0 * turns as f64);
        Self::__new(true, per_degree, per_degree)
    }

    #[doc(hidden)]
    pub const fn __new(rotary: bool, steps_per_unit: f64, speed_steps_per_unit: f64) -> Self {
        Self {
            rotary,
            steps_per_unit,
            speed_steps_per_unit,
        }
    }

    #[doc(hidden)]
    pub const fn __parts(self) -> (bool, f64, f64) {
        (self.rotary, self.steps_per_unit, self.speed_steps_per_unit)
    }

    /// Whether positions are angles.
    pub const fn is_rotary(self) -> bool {
        self.rotary
    }

    /// `mm` or `deg`.
    pub const fn symbol(self) -> &'static str {
        if self.rotary { "deg" } else { "mm" }
    }

    /// A position in millimetres or degrees.
    pub fn position(self, steps: impl Into<i128>) -> f64 {
        steps.into() as f64 / self.steps_per_unit
    }

    /// A speed in millimetres or degrees a second.
    pub fn speed(self, steps: impl Into<i128>) -> f64 {
        steps.into() as f64 / self.speed_steps_per_unit
    }

    /// The position steps nearest to a place in millimetres or degrees, for a preset or a limit.
    pub fn steps(self, position: f64) -> i64 {
        let steps = position * self.steps_per_unit;
        (steps + 0.5f64.copysign(steps)) as i64
    }
}
