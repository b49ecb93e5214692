//! The networks' inputs are levels: logarithms of powers, in units of 20 dB.

use fearless_simd::{i32x16, prelude::*};

use crate::simd::{POWER_FLOOR, Real};

pub const DB: f32 = 0.05;
/// No input lies further from zero.
pub const FEATURE_LIMIT: f32 = 3.0;

#[inline(always)]
pub fn level<S: Simd>(power: Real<S>) -> Real<S> {
    // A float's bits are a linear interpolation of its logarithm. A parabola in the mantissa takes
    // the error to 0.03 dB.
    const OCTAVE: f32 = 3.0103 * DB;
    const BOW: f32 = 0.3466 * OCTAVE;
    let bits: i32x16<S> = (power + POWER_FLOOR).bitcast();
    let mantissa: Real<S> = ((bits & 0x007F_FFFF) | 0x3F80_0000).bitcast();
    let bow = (mantissa.mul_add(-BOW, 3.0 * BOW)).mul_add(mantissa, -2.0 * BOW - 127.0 * OCTAVE);
    bits.to_float::<Real<S>>()
        .mul_add(OCTAVE / (1 << 23) as f32, bow)
}

#[inline(always)]
pub fn limited<S: Simd>(feature: Real<S>) -> Real<S> {
    feature.max(-FEATURE_LIMIT).min(FEATURE_LIMIT)
}
