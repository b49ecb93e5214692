//! The speech that the benchmarks play.

use std::path::Path;

use hushband::{Config, Suppression};

pub const DEMO_RATE: u32 = 16_000;
pub const FRAMES_PER_S: usize = 100;
pub const FRAME_US: f64 = 1e6 / FRAMES_PER_S as f64;

/// A change to the default settings.
pub type Setting = fn(Config) -> Config;

pub const SETTINGS: [(&str, Setting); 3] = [
    ("default", |config| config),
    ("linear", |config| config.suppression(Suppression::Off)),
    ("low-latency", |config| config.low_latency(true)),
];

/// Adds every stage that follows the echo canceller.
pub fn everything(config: Config) -> Config {
    let config = config.noise_suppression(Suppression::Moderate);
    config.gain_control(true).high_pass(true)
}

/// Interleaved audio of a whole number of 10 ms frames.
pub struct Call {
    pub mic: Vec<f32>,
    pub far: Vec<f32>,
    pub frames: usize,
    /// The defaults for its rate and channels.
    pub config: Config,
}

impl Call {
    /// The demo call: far-end speech, double talk, and then the local talker alone.
    pub fn mono(rate: u32) -> Self {
        Self::new(rate, 1, 1)
    }

    pub fn new(rate: u32, mic_channels: usize, far_channels: usize) -> Self {
        let [mic, far] = ["mic.wav", "far.wav"].map(|name| demo(name, rate));
        Self {
            frames: mic.len() * FRAMES_PER_S / rate as usize,
            mic: with_channels(&mic, mic_channels, 0),
            // A second apart, the same speech is as good as independent.
            far: with_channels(&far, far_channels, rate as usize),
            config: Config::new(rate)
                .mic_channels(mic_channels)
                .far_channels(far_channels),
        }
    }

    pub fn repeated(self, times: usize) -> Self {
        Self {
            mic: self.mic.repeat(times),
            far: self.far.repeat(times),
            frames: self.frames * times,
            ..self
        }
    }

    /// Microphone and far end, `frames` at a time.
    pub fn blocks(&self, frames: usize) -> impl Iterator<Item = (&[f32], &[f32])> {
        let [mic, far] =
            [&self.mic, &self.far].map(|all| all.chunks(all.len() / self.frames * frames));
        mic.zip(far)
    }

    /// Room for the output of `frames`.
    pub fn out(&self, frames: usize) -> Vec<f32> {
        vec![0.0; self.mic.len() / self.frames * frames]
    }
}

/// A file of `demo/` at `rate`. Straight lines between its samples are good enough for timing.
fn demo(name: &str, rate: u32) -> Vec<f32> {
    let path = Path::new(super::ROOT).join("demo").join(name);
    let audio = waveadapter::read_wav_file::<f32, _>(&path)
        .unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()));
    assert_eq!(
        (audio.channels(), audio.sample_rate),
        (1, DEMO_RATE as usize)
    );
    let mut samples = audio.samples.take_data();
    let frames = samples.len() * FRAMES_PER_S / DEMO_RATE as usize;
    samples.push(0.0);
    (0..frames * (rate as usize / FRAMES_PER_S))
        .map(|index| {
            let place = index as f64 * f64::from(DEMO_RATE) / f64::from(rate);
            let (before, after) = (samples[place as usize], samples[place as usize + 1]);
            before + (after - before) * place.fract() as f32
        })
        .collect()
}

/// Each further channel is `lead` samples ahead, and quieter.
fn with_channels(samples: &[f32], channels: usize, lead: usize) -> Vec<f32> {
    let sample = |at: usize, channel: usize| {
        let gain = if channel == 0 { 1.0 } else { 0.1 };
        gain * samples[(at + channel * lead) % samples.len()]
    };
    (0..samples.len() * channels)
        .map(|index| sample(index / channels, index % channels))
        .collect()
}
