//! Brings the talker to a target level, and keeps the peaks under full scale.

use fearless_simd::prelude::*;

use super::{limiter::energy, speech_level::SpeechLevel};
use crate::{
    config::{MAX_CHANNELS, Plan},
    simd::{LANES, Real, splat},
};

/// The gain lies within this, either way.
const MAX_GAIN_DB: f32 = 40.0;
/// The gain moves no faster, and recovers from a peak twice as fast.
const SLEW_DB_PER_S: f32 = 25.0;
/// No sample is larger: 1 dB under full scale, which leaves a codec room.
const CEILING: f32 = 0.891;

/// One gain serves every microphone, so that their balance stays.
#[derive(Clone, Copy)]
pub struct GainControl {
    target_db: f32,
    step_db: f32,
    /// By this factor a gain that a peak has lowered rises in a hop.
    recovery: f32,
    speech: SpeechLevel,
    learned_db: f32,
    /// For this hop: how far gain control is faded in, and the gain that follows from that.
    share: f32,
    gain: f32,
    /// Of this hop, at the loudest microphone.
    power: f32,
    channels: [Channel; MAX_CHANNELS],
}

#[derive(Clone, Copy)]
struct Channel {
    /// What the last sample was multiplied by.
    gain: f32,
    /// The share of the gain that peaks have left.
    headroom: f32,
}

impl GainControl {
    pub fn new(plan: &Plan) -> Self {
        let step_db = SLEW_DB_PER_S * plan.hop_s();
        Self {
            target_db: plan.target_level_dbfs as f32,
            step_db,
            recovery: amplitude(2.0 * step_db),
            speech: SpeechLevel::new(plan),
            learned_db: 0.0,
            share: 0.0,
            gain: 1.0,
            power: 0.0,
            channels: [Channel {
                gain: 1.0,
                headroom: 1.0,
            }; MAX_CHANNELS],
        }
    }

    /// What is applied now, apart from the limiting of peaks.
    pub fn gain_db(&self) -> f32 {
        // Adding zero turns -0 into 0.
        self.learned_db * self.share + 0.0
    }

    /// Precedes each hop's first microphone. `share` is how far gain control is faded in.
    pub fn begin_hop(&mut self, share: f32) {
        (self.share, self.power) = (share, 0.0);
        self.gain = amplitude(self.gain_db());
    }

    #[inline(always)]
    pub fn apply<S: Simd>(&mut self, simd: S, channel: usize, samples: &mut [f32]) {
        self.power = self.power.max(energy(simd, samples) / samples.len() as f32);
        let peak = peak(simd, samples);
        let channel = &mut self.channels[channel];
        let ceiling = if self.share > 0.0 { CEILING } else { f32::MAX };
        let recovered = (channel.headroom * self.recovery).max(1.0 - self.share);
        channel.headroom = recovered.min(1.0).min(ceiling / (peak * self.gain));
        let end = self.gain * channel.headroom;
        let start = std::mem::replace(&mut channel.gain, end);
        let mut slope = (end - start) / samples.len() as f32;
        if start * peak > ceiling {
            // With no latency to look ahead in, the gain falls just fast enough to pass every peak.
            let passes = |(at, sample): (i32, &f32)| (ceiling / sample.abs() - start) / at as f32;
            slope = (1..).zip(&*samples).map(passes).fold(slope, f32::min);
        }
        let least = start.min(end);
        for (at, sample) in samples.iter_mut().enumerate() {
            *sample *= (start + slope * (at as i32 + 1) as f32).max(least);
        }
    }

    /// Learns from the hop, if it `hears_talker`.
    pub fn end_hop(&mut self, hears_talker: bool) {
        if let Some(power) = (self.speech).observe(self.power, hears_talker && self.share == 1.0) {
            let wanted_db =
                (self.target_db - 10.0 * power.log10()).clamp(-MAX_GAIN_DB, MAX_GAIN_DB);
            self.learned_db += (wanted_db - self.learned_db).clamp(-self.step_db, self.step_db);
        }
    }
}

#[inline(always)]
fn peak<S: Simd>(simd: S, samples: &[f32]) -> f32 {
    let (vectors, rest) = samples.as_chunks::<LANES>();
    let mut peaks = splat(simd, 0.0);
    for vector in vectors {
        peaks = peaks.max(Real::load_array_ref(simd, vector).abs());
    }
    (rest.iter()).fold(peaks.reduce_max(), |peak, sample| peak.max(sample.abs()))
}

fn amplitude(db: f32) -> f32 {
    10.0_f32.powf(db / 20.0)
}
