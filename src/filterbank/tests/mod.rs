//! The bank against its definition, and the figures in `docs/filterbank.md`.

mod ceiling;
mod naive;
mod reconstruction;

use fearless_simd::{Level, dispatch};
use num_complex::Complex64;

use super::{Analysis, Shape, Synthesis};
use crate::{
    Config,
    config::Plan,
    simd::{ComplexLanes, LANES, Lanes},
};

const RATES: [u32; 7] = [8_000, 11_025, 16_000, 22_050, 32_000, 44_100, 48_000];

/// One hop: a value for each band.
type Spectrum = Vec<Complex64>;

fn shape_of(config: Config) -> Shape {
    Plan::new(&config).unwrap().shape
}

fn white_noise(seed: u64, length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| random.f32() - 0.5).collect()
}

fn energy(samples: impl IntoIterator<Item = f32>) -> f64 {
    samples.into_iter().map(|x| f64::from(x).powi(2)).sum()
}

fn decibels(power_ratio: f64) -> f64 {
    10.0 * power_ratio.log10()
}

/// The energy of the difference, relative to that of `expected`.
fn error_db(actual: &[f32], expected: &[f32]) -> f64 {
    assert_eq!(actual.len(), expected.len());
    let difference = actual.iter().zip(expected).map(|(a, b)| a - b);
    decibels(energy(difference) / energy(expected.iter().copied()))
}

/// What each hop's analysis sees of a signal that follows silence.
fn windows(shape: Shape, samples: &[f32]) -> Vec<Vec<f32>> {
    let padded = [&vec![0.0; shape.window() - shape.hop], samples].concat();
    let windows = padded.windows(shape.window()).step_by(shape.hop);
    windows.map(<[f32]>::to_vec).collect()
}

/// Runs [`Analysis::analyze`], or with a `fraction` [`Analysis::analyze_delayed`], over a signal.
fn analyse(level: Level, shape: Shape, samples: &[f32], fraction: Option<f32>) -> Vec<Spectrum> {
    let mut analysis = Analysis::new(shape);
    let mut groups = vec![ComplexLanes::ZERO; shape.bands.div_ceil(LANES)];
    let analyze = |window: &Vec<f32>| {
        dispatch!(level, simd => match fraction {
            None => analysis.analyze(simd, window, &mut groups),
            Some(fraction) => analysis.analyze_delayed(simd, window, fraction, &mut groups),
        });
        let mut spectrum: Spectrum = (groups.iter())
            .flat_map(|group| group.re.0.into_iter().zip(group.im.0))
            .map(|(re, im)| Complex64::new(re.into(), im.into()))
            .collect();
        let spare = spectrum.split_off(shape.bands);
        assert!(spare.iter().all(|&lane| lane == Complex64::ZERO));
        spectrum
    };
    windows(shape, samples).iter().map(analyze).collect()
}

fn synthesise(level: Level, shape: Shape, spectra: &[Spectrum]) -> Vec<f32> {
    let mut synthesis = Synthesis::new(shape);
    let mut samples = Vec::new();
    for spectrum in spectra {
        let value = |band: usize| spectrum.get(band).copied().unwrap_or_default();
        let groups: Vec<_> = (0..shape.bands.div_ceil(LANES))
            .map(|group| ComplexLanes {
                re: Lanes::of_group(group, |band| value(band).re as f32),
                im: Lanes::of_group(group, |band| value(band).im as f32),
            })
            .collect();
        dispatch!(level, simd => synthesis.synthesize(simd, &groups));
        samples.extend(synthesis.finished());
    }
    samples
}
