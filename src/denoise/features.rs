//! The network's inputs for each cell. `training/denoiser/features.py` computes the same.
//!
//! Each is a difference of levels or a gain, so the microphone's loudness does not matter.

use fearless_simd::prelude::*;

use crate::{
    neural::{CELL_GROUPS, CELLS, Cells, DB, level, limited},
    simd::{Lanes, POWER_FLOOR, blur, splat},
};

pub const FEATURES: usize = 12;
pub type Features = [Cells; FEATURES];

/// Of one group, in this order: the error's and the microphone's mean power over the frame, the
/// error's power in its newest hop, the preview's power, and the echo suppressor's gain.
pub type Powers = [Lanes; 5];

/// The shares by which each new value moves a recent power, and a usual level.
pub const RECENT_RATE: f32 = 0.2;
const USUAL_RATE: f32 = 0.01;
/// The first frames, in which the filterbank fills. They say nothing about the noise.
const FILLING_FRAMES: u32 = 4;
/// The noise is taken to be the least recent level. That rises by this much a frame, and faster
/// at first.
const NOISE_RISE: f32 = 0.05 * DB;

#[derive(Clone, Copy, Default)]
pub struct FeatureTracker {
    /// The frames that were not digital silence, which is a mute and says nothing about the room.
    live_frames: u32,
    /// The usual level of all cells together.
    usual_whole: f32,
    recent_powers: Cells,
    usual_levels: Cells,
    noise_levels: Cells,
}

impl FeatureTracker {
    /// Takes a frame and writes its features. Returns whether the microphone is live.
    #[inline(always)]
    pub fn describe<S: Simd>(
        &mut self,
        simd: S,
        powers: &[Powers; CELL_GROUPS],
        features: &mut Features,
    ) -> bool {
        let [mut whole, mut whole_mic] = [splat(simd, 0.0); 2];
        for [error, mic, ..] in powers {
            (whole, whole_mic) = (whole + error.get(simd), whole_mic + mic.get(simd));
        }
        let is_live = whole_mic.reduce_sum() > POWER_FLOOR * CELLS as f32;
        self.live_frames = self.live_frames.saturating_add(is_live.into());
        let (live, age) = (f32::from(is_live), self.live_frames.max(1) as f32);
        let [recent_rate, usual_rate] =
            [RECENT_RATE, USUAL_RATE].map(|rate| live * rate.max(age.recip()));
        let is_filling = f32::from(self.live_frames <= FILLING_FRAMES);
        let noise_rise = live * (NOISE_RISE + 3.0 * DB / age + 1e3 * is_filling);
        let whole = level(splat(simd, whole.reduce_sum() / CELLS as f32))[0];
        self.usual_whole += (whole - self.usual_whole) * usual_rate;
        let lowest = self.usual_whole - 60.0 * DB;

        for (group, [error, mic, newest, preview, echo_gain]) in powers.iter().enumerate() {
            let power = error.get(simd);
            let recent = self.recent_powers[group].follow(power + POWER_FLOOR, recent_rate);
            let mut levels = [
                power,
                recent,
                mic.get(simd),
                newest.get(simd),
                preview.get(simd),
            ];
            for power in &mut levels {
                *power = level(*power).max(lowest);
            }
            let [now, recent, mic, newest, preview] = levels;
            let usual = self.usual_levels[group].follow(now, usual_rate);
            let noise = &mut self.noise_levels[group];
            let noise = noise.set((noise.get(simd) + noise_rise).min(recent));
            let (over_noise, ahead) = (now - noise, preview - mic);
            let all = [
                now - (self.usual_whole - 15.0 * DB),
                (now - usual) * 2.0,
                over_noise.mul_add(1.5, -0.5),
                blur(over_noise).mul_add(1.5, -0.5),
                (recent - noise).mul_add(1.5, -0.5),
                (now - recent) * 2.0,
                (now - blur(now)) * 4.0,
                (newest - now) * 4.0,
                ahead * 2.0,
                blur(blur(ahead)) * 2.0,
                (mic - now) * 2.0,
                echo_gain.get(simd).mul_add(-2.0, 2.0),
            ];
            for (cells, feature) in features.iter_mut().zip(all) {
                cells[group].set(limited(feature));
            }
        }
        is_live
    }
}
