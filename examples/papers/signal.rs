//! The experiments' material: speech, seeded noise and echo paths.

use std::f64::consts::{PI, TAU};

use crate::{
    Fallible,
    measure::{from_db, power},
};

/// The rate of the demo's files.
pub const WIDEBAND_HZ: usize = 16_000;
/// The rate of the telephone network, and of the G.168 paths.
pub const NARROWBAND_HZ: usize = 8_000;

/// How much further into a voice each seed starts: 1.4 s.
const VOICE_SHIFT_SAMPLES: usize = 22_400;

/// Picks the noises, the rooms, and where in its sentences each voice starts.
#[derive(Clone, Copy, PartialEq)]
pub struct Seed(pub u64);

impl Seed {
    /// The seed of one of a run's signals.
    pub fn stream(self, signal: u64) -> u64 {
        self.0 << 32 | signal
    }
}

/// One of the demo's two voices.
#[derive(Clone, Copy)]
pub enum Talker {
    /// About 12 s of a woman.
    Far,
    /// About 8 s of a man.
    Near,
}

/// `samples` of speech at 16 kHz with a power of 1. The voice repeats if it is too short.
pub fn wideband_speech(seed: Seed, talker: Talker, samples: usize) -> Fallible<Vec<f64>> {
    let name = match talker {
        Talker::Far => "far",
        Talker::Near => "near",
    };
    let path = format!("{}/demo/{name}.wav", env!("CARGO_MANIFEST_DIR"));
    let file = waveadapter::read_wav_file::<f64, _>(&path)
        .map_err(|error| format!("cannot read {path}: {error}"))?;
    let voice = file.samples.take_data();
    // Each talker is silent while the other has the floor.
    let audible = |sample: &f64| sample.abs() > 1e-3;
    let start = voice.iter().position(audible).unwrap_or(0);
    let end = voice.iter().rposition(audible).unwrap_or(0);
    let repeated: Vec<_> = voice[start..end]
        .iter()
        .copied()
        .cycle()
        .skip(seed.0 as usize * VOICE_SHIFT_SAMPLES)
        .take(samples)
        .collect();
    Ok(with_power(&repeated, 1.0))
}

/// The same at 8 kHz.
pub fn narrowband_speech(seed: Seed, talker: Talker, samples: usize) -> Fallible<Vec<f64>> {
    const HALF_TAPS: i32 = 32;
    // A half-band sinc under a Hann window.
    let low_pass: Vec<_> = (-HALF_TAPS..=HALF_TAPS)
        .map(|tap| {
            let phase = PI * f64::from(tap);
            let sinc = if tap == 0 {
                0.5
            } else {
                (phase / 2.0).sin() / phase
            };
            sinc * (0.5 + 0.5 * (phase / f64::from(HALF_TAPS)).cos())
        })
        .collect();
    let filtered = convolve(&wideband_speech(seed, talker, 2 * samples)?, &low_pass);
    let decimated: Vec<_> = filtered.into_iter().step_by(2).collect();
    Ok(with_power(&decimated, 1.0))
}

/// White Gaussian noise whose expected power is `power`.
pub fn white_noise(seed: u64, samples: usize, power: f64) -> Vec<f64> {
    // Neighbouring seeds would give correlated noise.
    let mut random = fastrand::Rng::with_seed(seed).fork();
    (0..samples)
        .map(|_| (-2.0 * power * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos())
        .collect()
}

/// The impulse response of a hybrid of ITU-T G.168, from "D.2" to "D.9".
pub fn g168_path(name: &str) -> Fallible<Vec<f64>> {
    let mut numbers = include_str!("g168.txt")
        .lines()
        .find_map(|line| line.strip_prefix(name))
        .ok_or_else(|| format!("G.168 has no path {name}"))?
        .split_whitespace()
        .map(str::parse::<f64>);
    let gain = numbers.next().ok_or("a path has no gain")??;
    numbers.map(|tap| Ok(gain * tap?)).collect()
}

/// `signal` through a FIR filter, cut to its own length.
pub fn convolve(signal: &[f64], response: &[f64]) -> Vec<f64> {
    let mut output = vec![0.0; signal.len()];
    for (delay, tap) in response.iter().enumerate() {
        for (output, input) in output.iter_mut().skip(delay).zip(signal) {
            *output += tap * input;
        }
    }
    output
}

pub fn with_power(signal: &[f64], wanted_power: f64) -> Vec<f64> {
    let gain = (wanted_power / power(signal)).sqrt();
    signal.iter().map(|sample| gain * sample).collect()
}

pub fn mix(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(a, b)| a + b).collect()
}

/// A simulated room of unit gain: noise that falls by `decay_db` over its `taps`.
pub fn room_path(seed: u64, taps: usize, decay_db: f64) -> Vec<f64> {
    let envelope = (0..taps).map(|tap| from_db(-decay_db * tap as f64 / taps as f64).sqrt());
    let noise = white_noise(seed, taps, 1.0);
    let path: Vec<_> = envelope.zip(noise).map(|(size, tap)| size * tap).collect();
    with_power(&path, 1.0 / taps as f64)
}
