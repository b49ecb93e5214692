//! The audio of a call, and running a canceller over it.

use std::ops::Range;

use hushband::{Canceller, Config, Suppression};

use super::{gain, room};

/// Interleaved audio that is addressed in seconds.
#[derive(Clone)]
pub struct Track {
    pub rate: u32,
    pub channels: usize,
    pub samples: Vec<f32>,
}

impl Track {
    pub fn interleave(rate: u32, channels: &[Vec<f32>]) -> Self {
        let frame = |at| channels.iter().map(move |channel| channel[at]);
        let samples = match channels {
            [mono] => mono.clone(),
            _ => (0..channels[0].len()).flat_map(frame).collect(),
        };
        Self {
            rate,
            channels: channels.len(),
            samples,
        }
    }

    pub fn channel(&self, channel: usize) -> Self {
        let samples = self.samples[channel..].iter().step_by(self.channels);
        Self::interleave(self.rate, &[samples.copied().collect()])
    }

    pub fn frames(&self) -> usize {
        self.samples.len() / self.channels
    }

    /// The same sound at a higher rate.
    pub fn upsampled(&self, rate: u32) -> Self {
        assert!(rate >= self.rate);
        let step = f64::from(self.rate) / f64::from(rate);
        let frames = (self.frames() as f64 / step).round() as usize;
        let convert = |channel| room::interpolate(&self.channel(channel).samples, step, frames);
        Self::interleave(rate, &(0..self.channels).map(convert).collect::<Vec<_>>())
    }

    pub fn during(&self, span_s: Range<f32>) -> &[f32] {
        &self.samples[self.index(span_s.start)..self.index(span_s.end)]
    }

    /// Replaces each sample in the span: a mute, a volume step, clipping, damage.
    pub fn edit(&mut self, span_s: Range<f32>, mut change: impl FnMut(f32) -> f32) {
        let span = self.index(span_s.start)..self.index(span_s.end);
        for sample in &mut self.samples[span] {
            *sample = change(*sample);
        }
    }

    pub fn amplify(&mut self, span_s: Range<f32>, db: f32) {
        let factor = gain(db);
        self.edit(span_s, |sample| sample * factor);
    }

    pub fn add(&mut self, other: &Self) {
        for (sum, sample) in self.samples.iter_mut().zip(&other.samples) {
            *sum += sample;
        }
    }

    fn index(&self, seconds: f32) -> usize {
        (seconds * self.rate as f32).round() as usize * self.channels
    }
}

/// The microphone hears the sum of `echo`, `near` and `noise`.
#[derive(Clone)]
pub struct Call {
    pub far: Track,
    pub echo: Track,
    pub near: Track,
    pub noise: Track,
}

impl Call {
    pub fn mic(&self) -> Track {
        let mut mic = self.echo.clone();
        mic.add(&self.near);
        mic.add(&self.noise);
        mic
    }

    /// This call up to `at_s`, and `later` from there on.
    pub fn then(mut self, at_s: f32, later: &Self) -> Self {
        for (track, later) in [
            (&mut self.far, &later.far),
            (&mut self.echo, &later.echo),
            (&mut self.near, &later.near),
            (&mut self.noise, &later.noise),
        ] {
            let cut = track.index(at_s);
            track.samples.truncate(cut);
            track.samples.extend(&later.samples[cut..]);
        }
        self
    }

    /// The default settings for this call's rate and channels.
    pub fn config(&self) -> Config {
        Config::new(self.far.rate)
            .far_channels(self.far.channels)
            .mic_channels(self.echo.channels)
    }

    /// The same without the suppressor.
    pub fn linear_config(&self) -> Config {
        self.config().suppression(Suppression::Off)
    }

    /// The same with every stage that is off by default.
    pub fn whole_config(&self) -> Config {
        let config = self.config().noise_suppression(Suppression::Moderate);
        config.gain_control(true).high_pass(true)
    }

    /// A new canceller's output, lined up with the microphone.
    pub fn cancel(&self, config: Config) -> Track {
        self.cancel_mic(config, &self.mic())
    }

    /// The same for a microphone that is not the plain sum, such as one that clips.
    pub fn cancel_mic(&self, config: Config, mic: &Track) -> Track {
        self.run(&mut Canceller::new(config).unwrap(), mic)
    }

    /// The same with a canceller that can be asked for its stats afterwards.
    pub fn run(&self, canceller: &mut Canceller, mic: &Track) -> Track {
        let latency = canceller.latency_samples();
        let length = mic.samples.len();
        let frames = (length / mic.channels + latency).next_multiple_of(canceller.hop_samples());
        let [heard, far] = [mic, &self.far].map(|track| {
            let mut padded = track.samples.clone();
            padded.resize(frames * track.channels, 0.0);
            padded
        });
        let mut out = vec![f32::NAN; heard.len()];
        canceller.process(&heard, &far, &mut out).unwrap();
        assert!(out.iter().all(|sample| sample.is_finite()));
        Track {
            samples: out[latency * mic.channels..][..length].to_vec(),
            ..*mic
        }
    }

    /// Passes the whole call through `canceller`, and returns the output as it came: late.
    pub fn feed(&self, canceller: &mut Canceller) -> Vec<f32> {
        let mic = self.mic().samples;
        let mut out = vec![f32::NAN; mic.len()];
        canceller
            .process(&mic, &self.far.samples, &mut out)
            .unwrap();
        out
    }
}
