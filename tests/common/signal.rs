//! What is played and said.

use std::f32::consts::{PI, TAU};

use fastrand::Rng;

use super::{level_db, room};

#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// Syllables with pitch and formants, hisses and pauses: coloured and nonstationary.
    Speech,
    /// The demo's local talker, again and again, for what must tell a voice from other sounds.
    Voice,
    /// A burst of noise that dies within 20 ms, about five times a second, as of keys.
    Clicks,
    WhiteNoise,
    /// Noise that falls by 6 dB an octave above 300 Hz, like a fan's.
    Rumble,
    /// Two steady sines, in Hz.
    Tones(f64, f64),
    Silence,
}

impl Source {
    /// `frames` of the signal at a mean level of `db` relative to full scale.
    pub fn play(self, random: &mut Rng, rate: u32, frames: usize, db: f32) -> Vec<f32> {
        let mut samples = match self {
            Self::Speech => speech(random, rate as f32, frames),
            Self::Voice => voice(rate, frames),
            Self::Clicks => clicks(random, rate as f32, frames),
            Self::WhiteNoise => (0..frames).map(|_| noise(random)).collect(),
            Self::Rumble => rumble(random, rate as f32, frames),
            Self::Tones(low_hz, high_hz) => {
                let sine =
                    |hz: f64, at| (TAU * (hz * at as f64 / f64::from(rate)).fract() as f32).sin();
                (0..frames)
                    .map(|at| sine(low_hz, at) + sine(high_hz, at))
                    .collect()
            }
            Self::Silence => return vec![0.0; frames],
        };
        let scale = gain(db - level_db(&samples));
        samples.iter_mut().for_each(|sample| *sample *= scale);
        samples
    }
}

/// Stretches of damaged, huge, vanishing and constant samples, which follow each other at random.
pub fn extremes(random: &mut Rng, count: usize) -> Vec<f32> {
    let kinds: [fn(&mut Rng, usize) -> f32; 10] = [
        |random, _| f32::from_bits(random.u32(..)),
        |random, _| 64.0 * random.f32() - 32.0,
        |random, _| 1e-11 * random.f32(),
        |random, _| if random.bool() { 1e-12 } else { -1e-12 },
        |random, _| if random.bool() { 1e-12 } else { 32.0 },
        |_, at| if at % 2 == 0 { 32.0 } else { -32.0 },
        |_, at| 32.0 * (0.3 * at as f32).sin(),
        |_, at| if at == 0 { 32.0 } else { 0.0 },
        |_, _| 32.0,
        |_, _| 0.0,
    ];
    let mut samples = Vec::new();
    while samples.len() < count {
        let kind = random.choice(kinds).unwrap();
        samples.extend((0..random.usize(1..16_000)).map(|at| kind(random, at)));
    }
    samples.truncate(count);
    samples
}

/// The factor on amplitude that changes a level by `db`.
pub fn gain(db: f32) -> f32 {
    10_f32.powf(db / 20.0)
}

/// Close to Gaussian, with unit variance.
pub fn noise(random: &mut Rng) -> f32 {
    2.0 * (random.f32() + random.f32() + random.f32()) - 3.0
}

fn rumble(random: &mut Rng, rate: f32, frames: usize) -> Vec<f32> {
    let memory = (-TAU * 300.0 / rate).exp();
    let mut state = 0.0;
    let next = |_| {
        state = memory * state + noise(random);
        state
    };
    (0..frames).map(next).collect()
}

fn voice(rate: u32, frames: usize) -> Vec<f32> {
    const RATE: usize = 16_000;
    const HEADER_BYTES: usize = 44;
    let file = include_bytes!("../../demo/near.wav")[HEADER_BYTES..]
        .as_chunks()
        .0;
    let turn = file[7 * RATE..15 * RATE].iter().cycle();
    let step = RATE as f64 / f64::from(rate);
    let samples = turn.take((frames as f64 * step) as usize + 1);
    let samples: Vec<f32> = samples.map(|&it| i16::from_le_bytes(it).into()).collect();
    room::interpolate(&samples, step, frames)
}

fn clicks(random: &mut Rng, rate: f32, frames: usize) -> Vec<f32> {
    let (mut size, keep) = (0.0_f32, (-1.0 / (0.004 * rate)).exp());
    let next = |_| {
        let strikes = random.f32() * rate < 5.0;
        size = if strikes {
            1.0
        } else {
            (size * keep).max(1e-3)
        };
        size * noise(random)
    };
    (0..frames).map(next).collect()
}

fn between(random: &mut Rng, low: f32, high: f32) -> f32 {
    low + (high - low) * random.f32()
}

fn speech(random: &mut Rng, rate: f32, frames: usize) -> Vec<f32> {
    let voice_hz = between(random, 100.0, 220.0);
    let mut samples = Vec::new();
    while samples.len() < frames {
        for _ in 0..random.usize(3..8) {
            samples.extend(syllable(random, rate, voice_hz));
        }
        let pause = (between(random, 0.05, 0.3) * rate) as usize;
        samples.resize(samples.len() + pause, 0.0);
    }
    samples.truncate(frames);
    samples
}

/// A vowel or, one time in four, a hiss.
fn syllable(random: &mut Rng, rate: f32, voice_hz: f32) -> Vec<f32> {
    let frames = (between(random, 0.08, 0.25) * rate) as usize;
    let mut samples: Vec<f32> = (0..frames).map(|_| noise(random)).collect();
    let mut db = between(random, -5.0, 5.0);
    if random.usize(..4) == 0 {
        let centre_hz = between(random, 3000.0, 6000.0).min(0.4 * rate);
        samples = resonance(&samples, centre_hz / rate, 2000.0 / rate);
        db -= 10.0;
    } else {
        let start_hz = voice_hz * between(random, 0.8, 1.25);
        let glide_hz = voice_hz * between(random, -0.2, 0.2);
        let mut phase = 0.0;
        for (at, sample) in samples.iter_mut().enumerate() {
            phase = (phase + (start_hz + glide_hz * at as f32 / frames as f32) / rate).fract();
            // A sawtooth falls by 6 dB an octave, as a voice does. The noise is breath.
            *sample = phase - 0.5 + 0.02 * *sample;
        }
        let formants = [(300.0, 800.0), (900.0, 2200.0), (2400.0, 3400.0)].map(|(low, high)| {
            resonance(&samples, between(random, low, high) / rate, 120.0 / rate)
        });
        for (at, sample) in samples.iter_mut().enumerate() {
            *sample = formants.iter().map(|formant| formant[at]).sum();
        }
    }
    let scale = gain(db - level_db(&samples));
    for (at, sample) in samples.iter_mut().enumerate() {
        *sample *= scale * (PI * at as f32 / frames as f32).sin();
    }
    samples
}

/// A two-pole band-pass filter. Frequencies are in cycles a frame.
fn resonance(samples: &[f32], centre: f32, width: f32) -> Vec<f32> {
    let radius = (-PI * width).exp();
    let feedback = 2.0 * radius * (TAU * centre).cos();
    let (mut last, mut before_last) = (0.0, 0.0);
    let filter = |sample: &f32| {
        let state = sample + feedback * last - radius * radius * before_last;
        let output = state - before_last;
        (last, before_last) = (state, last);
        output
    };
    samples.iter().map(filter).collect()
}
