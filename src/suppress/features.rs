//! The network's inputs. Training takes them from here too, so any change needs new weights.
//!
//! Every input is a difference of levels or a correlation, so the loudness of neither end matters.

use fearless_simd::prelude::*;

use super::powers::Powers;
use crate::{
    exchange::{EchoState, HopContext},
    neural::{CELL_GROUPS, CELLS, Cells, DB, FRAME_S, level, limited},
    simd::{Lanes, POWER_FLOOR, Real, SIGNED_FLOOR, splat},
};

pub const CELL_FEATURES: usize = 16;
pub const FRAME_FEATURES: usize = 16;

const SILENCE: f32 = -140.0 * DB;
/// Of the means that give the error's recent power and its coherence with the estimate.
const RECENT_S: f32 = 0.05;
/// Of the correlation between the envelopes of error and far end: two syllables.
const ENVELOPE_S: f32 = 0.4;
/// Of the peaks that the microphone and the far end are measured against.
const LOUDEST_S: f32 = 8.0;
/// A peak that falls as the sound in a living room does...
const ROOM_DB_PER_S: f32 = 130.0;
/// ...and one that outlasts a hall, or a delay that is not known yet.
const HALL_DB_PER_S: f32 = 30.0;
const NOISE_RISE_DB_PER_S: f32 = 3.0;
/// Of a leak's level, once it has been seen for a while.
const LEAK_S: f32 = 0.5;

#[derive(Clone, Copy, Default)]
pub struct Features {
    pub cells: [Cells; CELL_FEATURES],
    pub frame: Lanes,
}

/// How far the error usually lies over one possible cause of it. It falls faster than it rises, so
/// a talker hardly moves it.
#[derive(Clone, Copy)]
struct Leak {
    level: Lanes,
    /// How fast it is learned: about one over the number of frames that have shown it.
    learning_rate: Lanes,
}

impl Leak {
    const UNKNOWN: Self = Self {
        level: Lanes::ZERO,
        learning_rate: Lanes::all(1.0),
    };

    /// Returns how far `error` lies over what `cause` explains. Then learns from the `recent`
    /// error, in the cells where `evidence` is positive.
    #[inline(always)]
    fn excess<S: Simd>(
        &mut self,
        levels: ErrorLevels<S>,
        cause: Real<S>,
        evidence: Real<S>,
    ) -> Real<S> {
        let simd = cause.simd;
        let (leak, learning_rate) = (self.level.get(simd), self.learning_rate.get(simd));
        let expected = cause + leak;
        let rate_now = evidence
            .simd_gt(0.0)
            .select(learning_rate, splat(simd, 0.0));
        let most = (learning_rate * learning_rate).mul_add(2000.0 * DB, 1.0 * DB);
        let step = (levels.recent - expected).min(most);
        self.level.set(step.mul_add(rate_now, leak));
        let older = (rate_now * -0.5).mul_add(learning_rate, learning_rate);
        self.learning_rate.set(older.max(levels.leak_rate));
        levels.now - expected
    }
}

#[derive(Clone, Copy)]
struct ErrorLevels<S: Simd> {
    now: Real<S>,
    recent: Real<S>,
    leak_rate: f32,
}

/// What a group of cells remembers.
#[derive(Clone, Copy)]
struct GroupState {
    /// Recent means of the error's and the estimate's power, and of their product.
    recent: [Lanes; 4],
    noise: Lanes,
    echo_peak: Lanes,
    far_peak: Lanes,
    far_slow_peak: Lanes,
    /// Means of the error's and the far end's level, their variances, and their covariance.
    envelopes: [Lanes; 5],
    /// From the expected echo, the far end in this cell, and the far end in all cells (distortion).
    leaks: [Leak; 3],
}

/// What the cells have in common.
#[derive(Clone, Copy)]
struct BroadbandState {
    loudest_mic: f32,
    loudest_far: f32,
    far_peak: f32,
    /// Frames in which the microphone was not digital silence, and in which the far end played.
    live_frames: f32,
    far_frames: f32,
}

#[derive(Clone, Copy)]
pub struct FeatureTracker {
    groups: [GroupState; CELL_GROUPS],
    broadband: BroadbandState,
}

impl FeatureTracker {
    pub const NEW: Self = Self {
        groups: [GroupState {
            recent: [Lanes::ZERO; 4],
            noise: Lanes::ZERO,
            echo_peak: Lanes::all(SILENCE),
            far_peak: Lanes::all(SILENCE),
            far_slow_peak: Lanes::all(SILENCE),
            envelopes: [Lanes::ZERO; 5],
            leaks: [Leak::UNKNOWN; 3],
        }; CELL_GROUPS],
        broadband: BroadbandState {
            loudest_mic: SILENCE,
            loudest_far: SILENCE,
            far_peak: SILENCE,
            live_frames: 0.0,
            far_frames: 0.0,
        },
    };

    /// For groups from `first` on that have not been described. The nearest one is the best guess.
    pub fn seed_groups_from(&mut self, first: usize) {
        let nearest = self.groups[first - 1];
        self.groups[first..].fill(nearest);
    }

    /// Takes a frame that stands for the last `frames`, and writes its features for the lowest
    /// `groups` of cells.
    #[inline(always)]
    pub fn describe<S: Simd>(
        &mut self,
        simd: S,
        powers: &[Powers; CELL_GROUPS],
        context: HopContext,
        (frames, groups): (f32, usize),
        features: &mut Features,
    ) -> FrameActivity {
        let step_s = frames * FRAME_S;
        let activity =
            (self.broadband).describe(simd, powers, context, frames, &mut features.frame);
        let broadband = self.broadband;
        // The estimate of the noise starts while the filterbank fills, so at first it rises fast.
        let noise_rise = (NOISE_RISE_DB_PER_S * step_s + 5.0 / broadband.live_frames.max(1.0)) * DB;
        let (room_fall, hall_fall) = (ROOM_DB_PER_S * DB * step_s, HALL_DB_PER_S * DB * step_s);
        let envelope_rate = (step_s / ENVELOPE_S).max(1.0 / broadband.live_frames.max(1.0));
        // Evidence of a leak needs a live microphone, and a far end that plays.
        let veto = if activity.mic_is_live && context.far_may_echo {
            0.0
        } else {
            100.0
        };
        for (group, (memory, powers)) in self.groups.iter_mut().zip(powers).enumerate().take(groups)
        {
            let [
                error,
                mic,
                estimate,
                re,
                im,
                echo,
                newest,
                misadjustment,
                far,
            ] = powers;
            let mut recent = [splat(simd, 0.0); 4];
            for (at, now) in [error, estimate, re, im].into_iter().enumerate() {
                let floor = if at < 2 { POWER_FLOOR } else { SIGNED_FLOOR };
                recent[at] = memory.recent[at].follow(now.get(simd) + floor, step_s / RECENT_S);
            }
            let product = recent[2].mul_add(recent[2], recent[3] * recent[3]);
            let coherence = (product / recent[0].mul_add(recent[1], 1e-30)).sqrt();
            let recent = level(recent[0]);
            let (error, estimate) = (level(error.get(simd)), level(estimate.get(simd)));
            let far = level(far.get(simd));

            let mut noise = memory.noise.get(simd);
            if activity.mic_is_live {
                noise = memory.noise.set((noise + noise_rise).min(recent));
            }
            let echo_peak = fall(&mut memory.echo_peak, level(echo.get(simd)), room_fall);
            let far_peak = fall(&mut memory.far_peak, far, room_fall);
            let far_slow_peak = fall(&mut memory.far_slow_peak, far, hall_fall);

            let levels = ErrorLevels {
                now: error,
                recent,
                leak_rate: step_s / LEAK_S,
            };
            let far_floor = (far_slow_peak - 10.0 * DB).max(broadband.loudest_far - 55.0 * DB);
            let is_far_loud = broadband.far_peak - (broadband.loudest_far - 15.0 * DB) - veto;
            let [of_echo, of_far, of_all_far] = &mut memory.leaks;
            let far_unit = broadband.loudest_far - 30.0 * DB;
            let all = [
                error - (broadband.loudest_mic - 30.0 * DB),
                estimate - error,
                (level(mic.get(simd)) - error) * 2.0,
                level(misadjustment.get(simd)) - error,
                (noise - error) + 10.0 * DB,
                far - far_unit,
                far_peak - far_unit,
                far_slow_peak - far_unit,
                echo_peak - error,
                coherence.mul_add(3.0, -1.0),
                (error - recent) * 2.0,
                (level(newest.get(simd)) - error) * 4.0,
                of_echo.excess(levels, echo_peak, echo_peak - noise - (veto + 0.5)),
                of_far.excess(levels, far_peak, far_peak - far_floor - veto),
                of_all_far.excess(
                    levels,
                    splat(simd, broadband.far_peak),
                    splat(simd, is_far_loud),
                ),
                correlation(&mut memory.envelopes, error, far_peak, envelope_rate) * 2.0,
            ];
            for (cells, feature) in features.cells.iter_mut().zip(all) {
                cells[group].set(limited(feature));
            }
        }
        activity
    }
}

/// What the rest of the suppressor needs to know of a frame.
#[derive(Clone, Copy)]
pub struct FrameActivity {
    /// The microphone is not digital silence, which is a mute and says nothing about the room.
    pub mic_is_live: bool,
}

impl BroadbandState {
    #[inline(always)]
    fn describe<S: Simd>(
        &mut self,
        simd: S,
        powers: &[Powers; CELL_GROUPS],
        context: HopContext,
        frames: f32,
        features: &mut Lanes,
    ) -> FrameActivity {
        let (mut sums, mut means) = ([splat(simd, 0.0); 5], Lanes::ZERO);
        for [error, mic, estimate, _, _, echo, .., far] in powers {
            for (sum, power) in sums.iter_mut().zip([error, mic, estimate, echo, far]) {
                *sum += power.get(simd);
            }
        }
        for (mean, sum) in means.0.iter_mut().zip(sums) {
            *mean = sum.reduce_sum() / CELLS as f32;
        }
        means.set(level(means.get(simd)));
        let [error, mic, estimate, echo, far, ..] = means.0;

        let step_s = frames * FRAME_S;
        for (loudest, now) in [(&mut self.loudest_mic, mic), (&mut self.loudest_far, far)] {
            *loudest = now.max(*loudest - (*loudest - now).min(50.0 * DB) * (step_s / LOUDEST_S));
        }
        self.far_peak = far.max(self.far_peak - ROOM_DB_PER_S * DB * step_s);
        let mic_is_live = mic > SILENCE + 3.0 * DB;
        // The counts stop by themselves, where a float has no room for one more.
        self.live_frames += frames * f32::from(mic_is_live);
        self.far_frames += frames * f32::from(mic_is_live && context.far_may_echo);
        // Falls from 2 as the far end plays, to half of that after `half_s`.
        let inexperience = |half_s: f32| 2.0 * half_s / self.far_frames.mul_add(FRAME_S, half_s);
        features.0 = [
            context.phase_match.sqrt().mul_add(2.0, -3.0).max(-1.0),
            (context.echo == EchoState::Converging).into(),
            (context.echo == EchoState::Cancelling).into(),
            (context.echo == EchoState::Lost).into(),
            context.far_may_echo.into(),
            context.envelope_match * 3.0,
            inexperience(0.15),
            inexperience(1.0).max(0.25),
            mic_is_live.into(),
            error - self.loudest_mic + 1.0,
            mic - self.loudest_mic + 1.0,
            (mic - error) * 2.0,
            estimate - error,
            far - self.loudest_far + 1.0,
            self.far_peak - self.loudest_far + 1.0,
            echo - error,
        ];
        features.set(limited(features.get(simd)));
        FrameActivity { mic_is_live }
    }
}

/// A peak that rises to `level` at once, and otherwise falls by `step`.
#[inline(always)]
fn fall<S: Simd>(peak: &mut Lanes, level: Real<S>, step: f32) -> Real<S> {
    peak.set(level.max(peak.get(level.simd) - step))
}

/// The running correlation of two levels. It is near zero while either hardly moves.
#[inline(always)]
fn correlation<S: Simd>(moments: &mut [Lanes; 5], a: Real<S>, b: Real<S>, rate: f32) -> Real<S> {
    const STILL: f32 = (1.0 * DB) * (1.0 * DB);
    let [mean_a, mean_b, variance_a, variance_b, covariance] = moments;
    let (a, b) = (a - mean_a.follow(a, rate), b - mean_b.follow(b, rate));
    let variances =
        variance_a.follow(a.mul_add(a, STILL), rate) * variance_b.follow(b.mul_add(b, STILL), rate);
    covariance.follow(a.mul_add(b, SIGNED_FLOOR), rate) / variances.sqrt()
}
