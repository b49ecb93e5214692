//! Tracks the room's steady noise under speech and echo.
//!
//! An estimate that is too high is heard as comfort noise, so it falls readily and rises on proof.

use fearless_simd::prelude::*;

use crate::neural::FRAME_S;
use crate::simd::{Lanes, POWER_FLOOR, Real, blur, splat};

/// The time constant of the level that is compared with the noise. It steadies the power to ±2 dB.
const LEVEL_S: f32 = 0.05;
/// That of a level that bridges the dips between syllables, where speech and echo have not died away.
const SLOW_LEVEL_S: f32 = 0.15;
/// That of the quickest level that can still be compared with the noise.
const FAST_LEVEL_S: f32 = 0.018;
/// A level up to this ratio over the noise is more of the same noise...
const SAME_NOISE_RATIO: f32 = 2.5;
/// ...and is followed with this time constant.
const FOLLOW_S: f32 = 0.5;
/// The most that the noise may lie over the fast level. Steady noise never dips so far over three
/// bands and two frames, so a gap of 20 ms corrects an estimate that is far too high.
const DEEPEST_DIP: f32 = 10.0;
/// The first guess is a share of the level over this time, since a call may open with echo or speech.
const GUESS_S: f32 = 0.1;
const GUESS_SHARE: f32 = 0.01;
/// How long after that a pause is first looked for.
const FIRST_PAUSE_S: f32 = 0.15;
/// The share of the estimate that comfort noise starts with, as a long vowel can pass for that pause...
const FIRST_COMFORT_SHARE: f32 = 0.2;
/// ...and the time in which it rises to all of it.
const COMFORT_RISE_S: f32 = 5.0;
/// Speech pauses within this time. What stays louder for all of it is new noise.
const PAUSE_S: f32 = 2.0;
/// A level is clear of echo if the suppressor takes less than this share of it.
const CLEAR_SHARE: f32 = 0.5;

const GUESS_FRAMES: usize = (GUESS_S / FRAME_S) as usize;

/// Tells every group of bands what to do in this frame.
#[derive(Clone, Copy)]
pub struct NoiseClock {
    last_frame: usize,
    /// Counts up to `last_frame`, then again from `GUESS_FRAMES`.
    frame: usize,
    mic_is_live: bool,
    /// From 0 to 1 over `COMFORT_RISE_S`.
    age: f32,
}

impl NoiseClock {
    pub const NEW: Self = Self {
        last_frame: GUESS_FRAMES + (FIRST_PAUSE_S / FRAME_S) as usize,
        frame: 0,
        mic_is_live: false,
        age: 0.0,
    };

    #[inline(always)]
    pub fn tick(&mut self, mic_is_live: bool) {
        self.mic_is_live = mic_is_live;
        if mic_is_live {
            self.age = (self.age + FRAME_S / COMFORT_RISE_S).min(1.0);
            self.frame = if self.frame == self.last_frame {
                self.last_frame = (PAUSE_S / FRAME_S) as usize;
                GUESS_FRAMES
            } else {
                self.frame + 1
            };
        }
    }

    /// The share of the estimate that comfort noise may have.
    #[inline(always)]
    pub fn comfort_share(&self) -> f32 {
        f32::from(self.mic_is_live) * self.age.powi(2).max(FIRST_COMFORT_SHARE)
    }
}

#[derive(Clone, Copy)]
pub struct Noise {
    power: Lanes,
    fast_level: Lanes,
    level: Lanes,
    slow_level: Lanes,
    echo_level: Lanes,
    /// The least level since the last pause was due...
    least: Lanes,
    /// ...and the least that lasted, and that echo cannot account for.
    least_clear: Lanes,
}

impl Noise {
    pub const UNKNOWN: Self = Self {
        power: Lanes::SILENCE,
        fast_level: Lanes::SILENCE,
        level: Lanes::SILENCE,
        slow_level: Lanes::SILENCE,
        echo_level: Lanes::SILENCE,
        least: Lanes::all(1e6),
        least_clear: Lanes::all(f32::MAX),
    };

    /// Takes a frame's power, and the share of it that is `removed` as echo. Returns the noise to
    /// fill gaps with: less than the estimate, if the microphone is quieter just now.
    #[inline(always)]
    pub fn track<S: Simd>(
        &mut self,
        clock: &NoiseClock,
        power: Real<S>,
        removed: Real<S>,
    ) -> Real<S> {
        let power = power + POWER_FLOOR;
        let fast_level = blur(self.fast_level.follow(power, FRAME_S / FAST_LEVEL_S));
        self.estimate(clock, power, fast_level, power * removed)
            .min(self.level.get(power.simd))
    }

    #[inline(always)]
    fn estimate<S: Simd>(
        &mut self,
        clock: &NoiseClock,
        power: Real<S>,
        fast_level: Real<S>,
        echo_power: Real<S>,
    ) -> Real<S> {
        let simd = power.simd;
        let noise = self.power.get(simd);
        if !clock.mic_is_live {
            return noise;
        }
        let is_first = clock.frame < GUESS_FRAMES;
        let rate = if is_first {
            1.0 / clock.frame as f32
        } else {
            FRAME_S / LEVEL_S
        };
        let level = self.level.follow(power, rate);
        let echo = self.echo_level.follow(echo_power + POWER_FLOOR, rate);
        if is_first {
            self.slow_level.set(level);
            return self.power.set(level * GUESS_SHARE);
        }
        let slow_level = self
            .slow_level
            .follow(power, FRAME_S / SLOW_LEVEL_S)
            .max(level);
        let is_clear = echo.simd_lt(level * CLEAR_SHARE);
        let is_noise = level.simd_lt(is_clear.select(noise * SAME_NOISE_RATIO, noise));
        let rate = is_noise.select(splat(simd, FRAME_S / FOLLOW_S), splat(simd, 0.0));
        let noise = self.power.follow(level, rate);
        let noise = self.power.set(noise.min(fast_level * DEEPEST_DIP));

        let least = self.least.set(self.least.get(simd).min(level));
        let least_clear = self.least_clear.get(simd);
        let least_clear = self
            .least_clear
            .set(is_clear.select(least_clear.min(slow_level), least_clear));
        if clock.frame < clock.last_frame {
            return noise;
        }
        (self.least, self.least_clear) = (Self::UNKNOWN.least, Self::UNKNOWN.least_clear);
        let was_pause = least_clear.simd_lt(least * SAME_NOISE_RATIO);
        self.power.set(was_pause.select(noise.max(least), noise))
    }
}
