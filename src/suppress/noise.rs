//! Tracks the room's steady noise under speech and echo.
//!
//! An estimate that is too high is heard as comfort noise, so it falls readily and rises on proof.

use fearless_simd::prelude::*;

use super::grid::FRAME_S;
use crate::simd::{Lanes, POWER_FLOOR, Real, blur, splat};

/// Five frames steady the power to about ±2 dB.
const LEVEL_S: f32 = 0.05;
/// Longer than the dips between syllables, in which speech and echo have not died away.
const LASTING_S: f32 = 0.15;
/// A level within this ratio of the noise, either way, is more of the same noise.
const SAME_NOISE: f32 = 2.5;
/// Such a level is followed slowly, and one that has fallen further quickly.
const FOLLOW_S: f32 = 0.5;
const FALL_S: f32 = 0.1;
/// Steady noise never dips this far over three bands and two frames, so a gap of 20 ms corrects an
/// estimate that is far too high.
const DEEPEST_DIP: f32 = 10.0;
/// A call may open with echo or speech, so the noise is guessed to lie far under this much of it...
const FIRST_S: f32 = 0.1;
const FIRST_SHARE: f32 = 0.01;
/// ...and proof is first looked for after this much more.
const FIRST_PAUSE_S: f32 = 0.15;
/// That early proof can be fooled by a long vowel. So comfort noise starts at this share of the
/// estimate, and has all of it once the talkers have had time to pause.
const FIRST_TRUST: f32 = 0.2;
const TRUSTED_S: f32 = 5.0;
/// Speech pauses within this time. What stays louder for all of it is new noise.
const PAUSE_S: f32 = 2.0;
/// A level is clear of echo if the suppressor takes less than this share of it.
const CLEAR_SHARE: f32 = 0.5;
/// As short as a power can be averaged and still be compared with the noise.
const HEARD_S: f32 = 0.018;

const FIRST_FRAMES: usize = (FIRST_S / FRAME_S) as usize;

/// Tells every group of bands what to do in this frame.
#[derive(Clone, Copy)]
pub struct NoiseClock {
    last_frame: usize,
    /// Counts up to `last_frame`, then again from `FIRST_FRAMES`.
    frame: usize,
    is_live: bool,
    /// From 0 to 1 over `TRUSTED_S`.
    age: f32,
}

impl NoiseClock {
    pub const NEW: Self = Self {
        last_frame: FIRST_FRAMES + (FIRST_PAUSE_S / FRAME_S) as usize,
        frame: 0,
        is_live: false,
        age: 0.0,
    };

    #[inline(always)]
    pub fn tick(&mut self, is_live: bool) {
        self.is_live = is_live;
        if is_live {
            self.age = (self.age + FRAME_S / TRUSTED_S).min(1.0);
            self.frame = if self.frame == self.last_frame {
                self.last_frame = (PAUSE_S / FRAME_S) as usize;
                FIRST_FRAMES
            } else {
                self.frame + 1
            };
        }
    }

    /// The share of the estimate that comfort noise may have.
    #[inline(always)]
    pub fn trust(&self) -> f32 {
        f32::from(self.is_live) * self.age.powi(2).max(FIRST_TRUST)
    }
}

#[derive(Clone, Copy)]
pub struct Noise {
    power: Lanes,
    heard: Lanes,
    level: Lanes,
    lasting: Lanes,
    echo_level: Lanes,
    /// The least level since the last pause was due...
    least: Lanes,
    /// ...and the least that lasted, and that echo cannot account for.
    least_clear: Lanes,
}

impl Noise {
    pub const UNKNOWN: Self = Self {
        power: Lanes::SILENCE,
        heard: Lanes::SILENCE,
        level: Lanes::SILENCE,
        lasting: Lanes::SILENCE,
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
        let heard = blur(self.heard.follow(power, FRAME_S / HEARD_S));
        self.estimate(clock, power, heard, power * removed)
            .min(self.level.get(power.simd))
            .min(heard * SAME_NOISE)
    }

    #[inline(always)]
    fn estimate<S: Simd>(
        &mut self,
        clock: &NoiseClock,
        power: Real<S>,
        heard: Real<S>,
        echo_power: Real<S>,
    ) -> Real<S> {
        let simd = power.simd;
        let noise = self.power.get(simd);
        if !clock.is_live {
            return noise;
        }
        let is_first = clock.frame < FIRST_FRAMES;
        let rate = if is_first {
            1.0 / clock.frame as f32
        } else {
            FRAME_S / LEVEL_S
        };
        let level = self.level.follow(power, rate);
        let echo = self.echo_level.follow(echo_power + POWER_FLOOR, rate);
        if is_first {
            self.lasting.set(level);
            return self.power.set(level * FIRST_SHARE);
        }
        let lasting = self.lasting.follow(power, FRAME_S / LASTING_S).max(level);
        let is_clear = echo.simd_lt(level * CLEAR_SHARE);
        let is_noise = level.simd_lt(is_clear.select(noise * SAME_NOISE, noise));
        let rate = is_noise.select(splat(simd, FRAME_S / FOLLOW_S), splat(simd, 0.0));
        let has_fallen = (level * SAME_NOISE).simd_lt(noise);
        let noise = self.power.follow(
            level,
            has_fallen.select(splat(simd, FRAME_S / FALL_S), rate),
        );

        let noise = self.power.set(noise.min(heard * DEEPEST_DIP));

        let least = self.least.set(self.least.get(simd).min(level));
        let least_clear = self.least_clear.get(simd);
        let least_clear = self
            .least_clear
            .set(is_clear.select(least_clear.min(lasting), least_clear));
        if clock.frame < clock.last_frame {
            return noise;
        }
        (self.least, self.least_clear) = (Self::UNKNOWN.least, Self::UNKNOWN.least_clear);
        let was_pause = least_clear.simd_lt(least * SAME_NOISE);
        self.power.set(was_pause.select(noise.max(least), noise))
    }
}
