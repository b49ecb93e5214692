//! The fast transforms against the sums that define them.

use std::f64::consts::{PI, TAU};

use approx::abs_diff_eq;

use super::*;
use crate::simd::levels::levels;

/// What `f32` arithmetic leaves.
const ROUNDING_DB: f64 = -120.0;

/// Every design, half-filled groups of bands, and hops that are odd or end inside a vector.
fn shapes() -> [Shape; 7] {
    [
        (64, None, false),
        (64, None, true),
        (64, Some(96), false),
        (16, Some(8), false),
        (24, Some(29), false),
        (40, None, true),
        (88, None, false),
    ]
    .map(|(bands, decimation, low_latency)| Shape::new(bands, decimation, low_latency).unwrap())
}

fn carrier(shape: Shape, band: usize, time: f64) -> Complex64 {
    Complex64::cis(PI * (band as f64 + 0.5) / shape.bands as f64 * time)
}

fn naive_analysis(shape: Shape, samples: &[f32]) -> Vec<Spectrum> {
    let prototype = shape.analysis_prototype();
    let filter = |window: &[f32], band| {
        (window.iter().rev().zip(&prototype).enumerate())
            .map(|(age, (sample, tap))| carrier(shape, band, age as f64) * f64::from(sample * tap))
            .sum()
    };
    (windows(shape, samples).iter())
        .map(|window| (0..shape.bands).map(|band| filter(window, band)).collect())
        .collect()
}

fn naive_synthesis(shape: Shape, spectra: &[Spectrum]) -> Vec<f32> {
    let prototype = shape.synthesis_prototype();
    let mut samples = vec![0.0; spectra.len() * shape.hop];
    for (hop, spectrum) in spectra.iter().enumerate() {
        let reached = samples[hop * shape.hop..].iter_mut().zip(&prototype);
        for (at, (sample, tap)) in reached.enumerate() {
            let time = at as f64 - shape.delay() as f64;
            let sum: Complex64 = (spectrum.iter().enumerate())
                .map(|(band, value)| value * carrier(shape, band, time))
                .sum();
            *sample += tap * sum.re as f32;
        }
    }
    samples
}

fn parts(spectra: &[Spectrum]) -> Vec<f32> {
    let values = spectra.iter().flatten();
    values.flat_map(|z| [z.re as f32, z.im as f32]).collect()
}

#[test]
fn analysis_matches_its_definition_at_every_level() {
    for shape in shapes() {
        let samples = white_noise(1, shape.window() + 3 * shape.hop);
        let expected = parts(&naive_analysis(shape, &samples));
        for level in levels() {
            let error = error_db(&parts(&analyse(level, shape, &samples, None)), &expected);
            assert!(error < ROUNDING_DB, "{shape:?}, {level:?}: {error:.1} dB");
        }
    }
}

#[test]
fn synthesis_matches_its_definition_at_every_level() {
    for shape in shapes() {
        // Unrelated bands, since the output of an analysis has redundancy that could hide a fault.
        let spectra: Vec<Spectrum> = white_noise(2, 40 * shape.bands)
            .chunks(2 * shape.bands)
            .map(|hop| {
                let pairs = hop.chunks(2);
                pairs
                    .map(|z| Complex64::new(z[0].into(), z[1].into()))
                    .collect()
            })
            .collect();
        let expected = naive_synthesis(shape, &spectra);
        for level in levels() {
            let error = error_db(&synthesise(level, shape, &spectra), &expected);
            assert!(error < ROUNDING_DB, "{shape:?}, {level:?}: {error:.1} dB");
        }
    }
}

#[test]
fn a_fractional_delay_equals_delaying_the_signal() {
    for shape in shapes() {
        // Tones can be delayed exactly. These reach from 0 Hz to the foot of the top band.
        let highest = PI * (1.0 - 1.0 / shape.bands as f64);
        let tones = |delay: f32| -> Vec<f32> {
            let sample = |at: usize| {
                let time = at as f64 - f64::from(delay);
                let tone = |n: f64| (highest * n / 40.0 * time + TAU * n * n / 41.0).cos();
                (0..=40).map(|n| tone(n.into())).sum::<f64>() as f32
            };
            (0..2 * shape.window()).map(sample).collect()
        };
        // Earlier windows hold the tones' abrupt start, which is not band-limited.
        let settled = shape.window().div_ceil(shape.hop);
        let undelayed = tones(0.0);
        for fraction in [0.0, 0.1, 0.5, 0.9, 1.0] {
            let expected = analyse(Level::new(), shape, &tones(fraction), None);
            for level in levels() {
                let actual = analyse(level, shape, &undelayed, Some(fraction));
                let error = error_db(&parts(&actual[settled..]), &parts(&expected[settled..]));
                assert!(
                    error < -55.0,
                    "{shape:?}, {level:?}, {fraction} of a sample: {error:.1} dB"
                );
            }
        }
    }
}

#[test]
fn white_noise_has_the_same_power_in_a_band_as_in_time() {
    for shape in shapes() {
        let samples = white_noise(3, 500 * shape.hop);
        let bands = parts(&analyse(Level::new(), shape, &samples, None));
        let band_power = 2.0 / bands.len() as f64 * energy(bands);
        let power = 1.0 / samples.len() as f64 * energy(samples);
        let gain_db = decibels(band_power / power);
        assert!(abs_diff_eq!(gain_db, 0.0, epsilon = 0.3), "{shape:?}");
    }
}
