//! Vector arithmetic on plain samples.

use fearless_simd::prelude::*;

use crate::simd::{LANES, Real, splat};

/// The scalar product of `taps` and as many of `samples`.
#[inline(always)]
pub fn dot<S: Simd>(simd: S, taps: &[f32], samples: &[f32]) -> f32 {
    let (samples, last_samples) = samples[..taps.len()].as_chunks::<LANES>();
    let (taps, last_taps) = taps.as_chunks::<LANES>();
    let mut sums = splat(simd, 0.0);
    for (taps, samples) in taps.iter().zip(samples) {
        sums = Real::load_array_ref(simd, taps).mul_add(Real::load_array_ref(simd, samples), sums);
    }
    let rest = last_taps.iter().zip(last_samples);
    sums.reduce_sum() + rest.map(|(tap, sample)| tap * sample).sum::<f32>()
}
