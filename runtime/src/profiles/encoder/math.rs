//! Wide arithmetic without the compiler's 128-bit division, which is large on a microcontroller.

#[derive(Clone, Copy)]
pub enum Round {
    Down,
    Nearest,
    Up,
}

/// `a × b / divisor`, which saturates at `i64::MAX`, also for a divisor of 0.
pub fn mul_div(a: u64, b: u64, divisor: u64, round: Round) -> u64 {
    let bias = match round {
        Round::Down => 0,
        Round::Nearest => divisor / 2,
        Round::Up => divisor.saturating_sub(1),
    };
    let product = u128::from(a) * u128::from(b) + u128::from(bias);
    let (high, low) = ((product >> 64) as u64, product as u64);
    if high >= divisor {
        return i64::MAX as u64;
    }
    // A 32-bit core has no 64-bit division either, and its library routine is as large.
    let quotient = if cfg!(target_pointer_width = "64") {
        product.checked_div(divisor.into()).unwrap_or(0) as u64
    } else {
        long_division(high, low, divisor)
    };
    quotient.min(i64::MAX as u64)
}

/// `high` must be below the divisor.
fn long_division(mut high: u64, mut low: u64, divisor: u64) -> u64 {
    let mut steps = u64::BITS;
    // Most of a quotient's 64 bits are leading zeros, which pass a byte at a time.
    while steps != 0 && high >> 56 == 0 && (high << 8 | low >> 56) < divisor {
        (high, low, steps) = (high << 8 | low >> 56, low << 8, steps - 8);
    }
    for _ in 0..steps {
        let carry = high >> 63 != 0;
        (high, low) = (high << 1 | low >> 63, low << 1);
        if carry || high >= divisor {
            (high, low) = (high.wrapping_sub(divisor), low | 1);
        }
    }
    low
}

/// As [`mul_div`], rounding the magnitude.
pub fn scale(value: i64, by: u64, divisor: u64, round: Round) -> i64 {
    let magnitude = mul_div(value.unsigned_abs(), by, divisor, round) as i64;
    if value < 0 { -magnitude } else { magnitude }
}

/// As [`mul_div`], rounding towards minus infinity.
#[inline(always)]
pub fn scale_floor(value: i64, by: u64, divisor: u64) -> i64 {
    scale(
        value,
        by,
        divisor,
        if value < 0 { Round::Up } else { Round::Down },
    )
}

/// `value` brought into `0..modulus`. A modulus of 0 stands for a line, which does not wrap.
#[inline(always)]
pub fn wrap(value: i64, modulus: u64) -> i64 {
    match modulus {
        0 => value,
        _ => wrap_circle(value, modulus),
    }
}

fn wrap_circle(value: i64, modulus: u64) -> i64 {
    if (value as u64) < modulus {
        return value;
    }
    value.wrapping_sub(scale_floor(value, 1, modulus).wrapping_mul(modulus as i64))
}

/// `a × b` brought into `0..modulus`, which must not be 0.
pub fn wrapped_product(a: i64, b: u64, modulus: u64) -> i64 {
    let (a, b) = (wrap_circle(a, modulus), wrap_circle(b as i64, modulus));
    let wraps = mul_div(a as u64, b as u64, modulus, Round::Down);
    // The result is below the modulus, so the low 64 bits of both products decide it.
    a.wrapping_mul(b)
        .wrapping_sub(wraps.wrapping_mul(modulus) as i64)
}

/// The step from one raw position to another, on a circle the short way round.
#[inline(always)]
pub fn shortest_step(from: i64, to: i64, modulus: u64) -> i64 {
    let half = (modulus / 2) as i64;
    wrap(to - from + half, modulus) - half
}

/// One in the fixed-point numbers of [`decay`].
pub const ONE: u64 = 1 << 32;

/// What is left of a step after `elapsed`, if a tenth is left after `settling`.
pub fn decay(elapsed: u32, settling: u64) -> u64 {
    const LN_10: u64 = 9_889_527_671;
    const HALVINGS: u32 = 8;
    // e⁻ˣ is a short series for x / 256, squared eight times.
    let x = mul_div(elapsed.into(), LN_10, settling << HALVINGS, Round::Nearest);
    if x >= ONE / 8 {
        return 0;
    }
    let square = (x * x) >> 32;
    let mut left = (ONE - x + square / 2).min(ONE - 1);
    for _ in 0..HALVINGS {
        left = (left * left) >> 32;
    }
    left
}

#[cfg(test)]
mod tests {
    extern crate std;
    use super::*;

    #[test]
    fn long_division_agrees_with_the_compilers() {
        let edges = [
            0,
            1,
            2,
            3,
            1_000_003,
            u32::MAX.into(),
            1 << 63,
            u64::MAX - 1,
            u64::MAX,
        ];
        let mixed = (0..64)
            .step_by(5)
            .map(|shift| 0x9E37_79B9_7F4A_7C15 >> shift);
        let edges: std::vec::Vec<u64> = edges.into_iter().chain(mixed).collect();
        for &high in &edges {
            for &low in &edges {
                for &divisor in edges.iter().filter(|&&divisor| divisor > high) {
                    let wide = (u128::from(high) << 64 | u128::from(low)) / u128::from(divisor);
                    assert_eq!(u128::from(long_division(high, low, divisor)), wide);
                }
            }
        }
    }

    #[test]
    fn decay_follows_the_exponential() {
        for (elapsed, settling) in [
            (1000, 1000),
            (1000, 500_000),
            (1000, 65_535_000),
            (7000, 2000),
        ] {
            let exact = 0.1f64.powf(f64::from(elapsed) / settling as f64);
            let ours = decay(elapsed, settling) as f64 / ONE as f64;
            assert!(
                (ours - exact).abs() < 0.005 * (1.0 - exact).min(exact),
                "{ours} {exact}"
            );
        }
    }
}
