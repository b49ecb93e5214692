//! The one place that plans FFTs. Any release may change what is here.
//!
//! `rustfft`'s planner is generic, so each crate that names it compiles all of its kernels anew,
//! which takes as long as our own. Through these functions, which are not generic, the program and
//! the tests use the library's copy.

use std::sync::Arc;

use rustfft::{Fft, FftDirection, FftPlanner};

/// A transform of `length` complex points.
#[inline(never)]
pub fn complex(length: usize, direction: FftDirection) -> Arc<dyn Fft<f32>> {
    FftPlanner::new().plan_fft(length, direction)
}

/// A transform from `length` real samples.
#[cfg(feature = "cli")]
#[inline(never)]
pub fn real_forward(length: usize) -> Arc<dyn realfft::RealToComplex<f32>> {
    realfft::RealFftPlanner::new().plan_fft_forward(length)
}

/// A transform to `length` real samples.
#[cfg(feature = "cli")]
#[inline(never)]
pub fn real_inverse(length: usize) -> Arc<dyn realfft::ComplexToReal<f32>> {
    realfft::RealFftPlanner::new().plan_fft_inverse(length)
}

/// A resampler that always takes `input_frames`, and always gives as many as they last.
#[cfg(feature = "cli")]
#[inline(never)]
pub fn resampler(
    from_hz: usize,
    to_hz: usize,
    input_frames: usize,
    channels: usize,
) -> Result<rubato::Fft<f32>, rubato::ResamplerConstructionError> {
    rubato::Fft::new(
        from_hz,
        to_hz,
        input_frames,
        channels,
        rubato::FixedSync::Both,
    )
}
