//! The sample types that a canceller takes.

use fearless_simd::prelude::*;

use crate::simd::{Real, splat};

/// `f32` with full scale at ±1, or `i16`.
///
/// An `f32` that is not a number, infinite or beyond ±32 is taken as 0. An `i16` output saturates.
pub trait Sample: Copy + Send + Sync + sealed::Convert {}

impl Sample for f32 {}
impl Sample for i16 {}

/// 30 dB over full scale: more headroom than any mixer uses, so beyond it lies only damaged data.
const ABSURD: f32 = 32.0;
/// 240 dB under full scale. Products of anything smaller could be subnormal.
const NEGLIGIBLE: f32 = 1e-12;
const I16_FULL_SCALE: f32 = 32_768.0;

/// What `to_f32` makes of each of these.
#[inline(always)]
pub(crate) fn sane<S: Simd>(raw: Real<S>) -> Real<S> {
    let size = raw.abs();
    (size.simd_ge(NEGLIGIBLE) & size.simd_le(ABSURD)).select(raw, splat(raw.simd, 0.0))
}

pub(crate) mod sealed {
    pub trait Convert {
        /// Always finite, of a sane size, and not subnormal.
        fn to_f32(self) -> f32;
        /// May be anything, so it must go through `sane`.
        fn to_raw_f32(self) -> f32;
        fn from_f32(level: f32) -> Self;
    }
}

impl sealed::Convert for f32 {
    #[inline(always)]
    fn to_f32(self) -> f32 {
        if (self.abs() >= NEGLIGIBLE) & (self.abs() <= ABSURD) {
            self
        } else {
            0.0
        }
    }

    #[inline(always)]
    fn to_raw_f32(self) -> f32 {
        self
    }

    #[inline(always)]
    fn from_f32(level: f32) -> Self {
        level
    }
}

impl sealed::Convert for i16 {
    #[inline(always)]
    fn to_f32(self) -> f32 {
        f32::from(self) / I16_FULL_SCALE
    }

    #[inline(always)]
    fn to_raw_f32(self) -> f32 {
        self.to_f32()
    }

    #[inline(always)]
    fn from_f32(level: f32) -> Self {
        // Adding 1.5·2²³ rounds to a whole number in the low bits, and unlike `round` it vectorises.
        const ROUNDER: f32 = 12_582_912.0;
        let saturated = (level * I16_FULL_SCALE).clamp(-I16_FULL_SCALE, I16_FULL_SCALE - 1.0);
        (saturated + ROUNDER).to_bits() as i16
    }
}
