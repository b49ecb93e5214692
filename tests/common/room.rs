//! From loudspeaker to microphone.

use std::{array, f64::consts::PI, sync::LazyLock};

use fastrand::Rng;
#[cfg(feature = "cli")]
use hushband::unstable_fft::{real_forward, real_inverse};
use realfft::num_complex::Complex32;

use super::signal::{gain, noise};

/// An impulse response of unit energy. Half is the direct sound, in its first tap, and half is
/// reverberation that falls by 60 dB in `reverberation_s`.
pub fn response(random: &mut Rng, rate: u32, reverberation_s: f32) -> Vec<f32> {
    let length = (reverberation_s * rate as f32) as usize;
    let tail: Vec<f32> = (1..length)
        .map(|at| noise(random) * gain(-60.0 * at as f32 / length as f32))
        .collect();
    let norm = (2.0 * tail.iter().map(|tap| tap * tap).sum::<f32>()).sqrt();
    let mut taps = vec![0.5_f32.sqrt()];
    taps.extend(tail.iter().map(|tap| tap / norm));
    taps
}

/// The start of the convolution, as long as `samples`.
pub fn convolve(samples: &[f32], taps: &[f32]) -> Vec<f32> {
    let size = (samples.len() + taps.len()).next_multiple_of(1 << 14);
    let [mut product, response] = [samples, taps].map(|signal| {
        let mut padded = signal.to_vec();
        padded.resize(size, 0.0);
        spectrum(padded)
    });
    for (bin, response) in product.iter_mut().zip(response) {
        *bin *= response / size as f32;
    }
    let inverse = real_inverse(size);
    let mut result = inverse.make_output_vec();
    inverse.process(&mut product, &mut result).unwrap();
    result.truncate(samples.len());
    result
}

/// The DFT, from 0 to half the sample rate.
pub fn spectrum(mut samples: Vec<f32>) -> Vec<Complex32> {
    let forward = real_forward(samples.len());
    let mut bins = forward.make_output_vec();
    forward.process(&mut samples, &mut bins).unwrap();
    bins
}

// Without the program, the library has no real transforms to share.
#[cfg(not(feature = "cli"))]
fn real_forward(length: usize) -> std::sync::Arc<dyn realfft::RealToComplex<f32>> {
    realfft::RealFftPlanner::new().plan_fft_forward(length)
}

#[cfg(not(feature = "cli"))]
fn real_inverse(length: usize) -> std::sync::Arc<dyn realfft::ComplexToReal<f32>> {
    realfft::RealFftPlanner::new().plan_fft_inverse(length)
}

/// The signal late by `frames` at first, and by `drift_ppm` more with each million frames.
pub fn delay(samples: &[f32], frames: usize, drift_ppm: f64) -> Vec<f32> {
    let late = [&vec![0.0; frames], samples].concat();
    if drift_ppm == 0.0 {
        return late[..samples.len()].to_vec();
    }
    interpolate(&late, 1.0 - drift_ppm * 1e-6, samples.len())
}

/// `frames` values of the signal, `step` samples apart. Nothing is filtered out first.
pub fn interpolate(samples: &[f32], step: f64, frames: usize) -> Vec<f32> {
    let padded = [&[0.0; REACH], samples].concat();
    let at_time = |time: f64| {
        let kernel = &KERNELS[(time.fract() * PHASES as f64).round() as usize];
        let nearby = padded.iter().skip(time as usize + 1);
        nearby.zip(kernel).map(|(sample, tap)| sample * tap).sum()
    };
    (0..frames).map(|at| at_time(at as f64 * step)).collect()
}

/// The samples that interpolation uses on each side.
const REACH: usize = 32;
/// Rounding the time to this part of a sample leaves an error below −70 dB.
const PHASES: usize = 4096;

/// For each time between two samples, a sinc under a Hann window.
static KERNELS: LazyLock<Vec<[f32; 2 * REACH]>> = LazyLock::new(|| {
    let tap = |phase: usize, at: usize| {
        let angle = PI * (phase as f64 / PHASES as f64 + (REACH - 1) as f64 - at as f64);
        let sinc = if angle == 0.0 {
            1.0
        } else {
            angle.sin() / angle
        };
        (sinc * 0.5 * (1.0 + (angle / REACH as f64).cos())) as f32
    };
    let kernel = |phase| array::from_fn(|at| tap(phase, at));
    (0..=PHASES).map(kernel).collect()
});
