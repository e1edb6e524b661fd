use super::math::wrap;

/// Whether a cam is on. It turns on within its limits, and off only beyond their hysteresis.
/// With `low` above `high` it covers both ends of the range.
pub(crate) fn is_on(
    position: i64,
    [low, high, hysteresis]: [i64; 3],
    was_on: bool,
    modulus: u64,
) -> bool {
    let inside = if low <= high {
        low <= position && position <= high
    } else {
        low <= position || position <= high
    };
    let near = |beyond: i64| (0..=hysteresis).contains(&wrap(beyond, modulus));
    inside
        || (was_on && (near(low.saturating_sub(position)) || near(position.saturating_sub(high))))
}
