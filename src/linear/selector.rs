//! Chooses, band by band, between the background filter and the foreground filter.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::{Complex, Lanes, POWER_FLOOR, Real, blur, ramp},
};

/// The best mix of the two filters is worked out over about a syllable's vowel.
const MIX_S: f32 = 0.05;
/// Which filter is better is judged over a whole syllable.
const JUDGE_S: f32 = 0.1;
/// The ratio of the two errors' powers at which the better filter replaces the other in full.
/// Smaller wins are often won by cancelling the talker, so they count in proportion.
const CLEAR_WIN: f32 = 3.0;
/// A win counts only from this ratio on if it throws away what was learned, or no echo is known.
const HANDICAP: f32 = 1.5;

#[derive(Clone, Copy)]
pub struct Selector {
    state: State,
    mix_rate: f32,
    judge_rate: f32,
}

#[derive(Clone, Copy, Default)]
struct State {
    is_proven: bool,
    agreement: Lanes,
    distance: Lanes,
    background_share: Lanes,
    background_power: Lanes,
    foreground_power: Lanes,
}

impl Selector {
    pub fn new(plan: &Plan) -> Self {
        Self {
            state: State::default(),
            mix_rate: plan.hop_rate(MIX_S),
            judge_rate: plan.hop_rate(JUDGE_S),
        }
    }

    /// The mix of two estimates that was best in the last hop.
    #[inline(always)]
    pub fn mix<S: Simd>(&self, background: Complex<S>, foreground: Complex<S>) -> Complex<S> {
        foreground.towards(
            background,
            self.state.background_share.get(background.re.simd),
        )
    }

    /// Takes the two filters' errors, and returns the least-squares mix of them.
    #[inline(always)]
    pub fn choose<S: Simd>(
        &mut self,
        background: Complex<S>,
        foreground: Complex<S>,
    ) -> Complex<S> {
        let state = &mut self.state;
        let gap = foreground - background;
        let agreement = (state.agreement).follow(foreground.dot(gap) + POWER_FLOOR, self.mix_rate);
        let distance = state.distance.follow(gap.floored_power(), self.mix_rate);
        (state.background_power).follow(background.floored_power(), self.judge_rate);
        (state.foreground_power).follow(foreground.floored_power(), self.judge_rate);
        let most = f32::from(state.is_proven);
        (state.background_share).set((blur(agreement) / blur(distance)).max(0.0).min(most));
        self.mix(background, foreground)
    }

    /// The weights have been replaced, so their past errors must not be held against them.
    pub fn forget_errors(&mut self) {
        (self.state.background_power, self.state.foreground_power) = (Lanes::ZERO, Lanes::ZERO);
    }

    /// How far the foreground weights should move to the background ones, and how far the other way.
    #[inline(always)]
    pub fn verdict<S: Simd>(&mut self, simd: S, is_proven: bool) -> (Real<S>, Real<S>) {
        self.state.is_proven = is_proven;
        let handicap = if is_proven { 1.0 } else { HANDICAP };
        let background = blur(self.state.background_power.get(simd)) + POWER_FLOOR;
        let foreground = blur(self.state.foreground_power.get(simd)) + POWER_FLOOR;
        (
            ramp(foreground / (background * handicap), 1.0, CLEAR_WIN),
            ramp(background / foreground, HANDICAP, CLEAR_WIN),
        )
    }
}
