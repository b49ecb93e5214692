//! The description of a call.

use std::ops::Range;

use fastrand::Rng;

use super::{Call, Source, Track, gain, room};

/// Each part has its own random numbers, so changing one field leaves the other parts as they were.
/// Levels are means, in dB relative to full scale.
#[derive(Clone, Debug)]
pub struct Scene {
    pub seed: u64,
    pub rate: u32,
    pub seconds: f32,
    /// The far end's channels are independent of each other.
    pub far_channels: usize,
    pub mic_channels: usize,
    pub far: Source,
    pub far_db: f32,
    /// Another number moves the device: same speech, new echo paths.
    pub position: u64,
    /// From the far end to the direct sound.
    pub delay_ms: f32,
    /// Positive while the delay grows.
    pub drift_ppm: f64,
    pub reverberation_s: f32,
    /// The gain of each echo path.
    pub echo_gain_db: f32,
    pub near: Source,
    /// When the local talker speaks.
    pub near_s: Range<f32>,
    pub near_db: f32,
    pub noise: Source,
    pub noise_db: f32,
}

impl Default for Scene {
    /// Single talk in a quiet office.
    fn default() -> Self {
        Self {
            seed: 1,
            rate: 16_000,
            seconds: 8.0,
            far_channels: 1,
            mic_channels: 1,
            far: Source::Speech,
            far_db: -24.0,
            position: 0,
            delay_ms: 40.0,
            drift_ppm: 0.0,
            reverberation_s: 0.2,
            echo_gain_db: -6.0,
            near: Source::Speech,
            near_s: 0.0..0.0,
            near_db: -30.0,
            noise: Source::WhiteNoise,
            noise_db: -75.0,
        }
    }
}

impl Scene {
    /// Short, but with a delay to find and double talk, so that every stage has work to do.
    pub fn busy() -> Self {
        Self {
            seconds: 3.0,
            delay_ms: 120.0,
            near_s: 1.8..2.6,
            ..Self::default()
        }
    }

    pub fn call(&self) -> Call {
        self.call_with(|_| {})
    }

    /// The call with a far end that is edited before it is played.
    pub fn call_with(&self, edit_far: impl FnOnce(&mut Track)) -> Call {
        let mut seeds = Rng::with_seed(self.seed);
        let [mut far_random, mut near_random, mut noise_random] = [(); 3].map(|()| seeds.fork());
        let mut room_random = Rng::with_seed(seeds.u64(..) ^ self.position);
        let (rate, frames) = (self.rate, self.frames(self.seconds));

        let far: Vec<_> = (0..self.far_channels)
            .map(|_| self.far.play(&mut far_random, rate, frames, self.far_db))
            .collect();
        let mut far = Track::interleave(rate, &far);
        edit_far(&mut far);
        let echo: Vec<_> = (0..self.mic_channels)
            .map(|_| self.echo(&mut room_random, &far))
            .collect();
        let noise: Vec<_> = (0..self.mic_channels)
            .map(|_| {
                self.noise
                    .play(&mut noise_random, rate, frames, self.noise_db)
            })
            .collect();
        let mut near = vec![0.0; self.frames(self.near_s.start)];
        let spoken = self.frames(self.near_s.end - self.near_s.start);
        near.extend(self.near.play(&mut near_random, rate, spoken, self.near_db));
        near.resize(frames, 0.0);

        Call {
            far,
            echo: Track::interleave(rate, &echo),
            near: Track::interleave(rate, &vec![near; self.mic_channels]),
            noise: Track::interleave(rate, &noise),
        }
    }

    /// The true impulse response from a loudspeaker to a microphone, before any drift.
    pub fn echo_path(&self, mic_channel: usize, far_channel: usize) -> Vec<f32> {
        let still = Self {
            seconds: 1.0,
            drift_ppm: 0.0,
            ..self.clone()
        };
        let call = still.call_with(|far| {
            far.samples.fill(0.0);
            far.samples[far_channel] = 1.0;
        });
        call.echo.channel(mic_channel).samples
    }

    /// What one microphone hears of all the loudspeakers.
    fn echo(&self, random: &mut Rng, far: &Track) -> Vec<f32> {
        let mut echo = vec![0.0; self.frames(self.seconds)];
        let path_gain = gain(self.echo_gain_db);
        for channel in 0..far.channels {
            let played = far.channel(channel).samples;
            let response = room::response(random, self.rate, self.reverberation_s);
            for (sum, sample) in echo.iter_mut().zip(room::convolve(&played, &response)) {
                *sum += path_gain * sample;
            }
        }
        room::delay(&echo, self.frames(self.delay_ms / 1000.0), self.drift_ppm)
    }

    fn frames(&self, seconds: f32) -> usize {
        (seconds * self.rate as f32).round() as usize
    }
}

/// The call through a loudspeaker that distorts and, like any small one, plays no deep bass.
pub fn distorted(scene: &Scene, distort: fn(f32) -> f32) -> Call {
    let mut bass = 0.0;
    let play = |sample| {
        let bent = distort(sample);
        // The corner is at 130 Hz.
        bass += 0.05 * (bent - bass);
        bent - bass
    };
    Call {
        far: scene.call().far,
        ..scene.call_with(|far| far.edit(0.0..scene.seconds, play))
    }
}
