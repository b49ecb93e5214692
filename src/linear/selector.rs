//! Chooses, band by band, between the adapting filter, its held copy and no filter at all.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::{Complex, Lanes, POWER_FLOOR, Real, blur, ramp, splat},
};

/// The best mix of the two filters is worked out over about a syllable's vowel.
const MIX_S: f32 = 0.05;
/// Which filter is better is judged over a whole syllable.
const JUDGE_S: f32 = 0.1;
/// The held copy moves to the adapting filter as its error grows from this many times as loud...
const ADOPT_FROM: f32 = 1.0;
/// ...to this many. Small wins are often won by cancelling the talker, so they count little.
const ADOPT_TO: f32 = 3.0;
/// The same for the other way, which throws away what was learned and so needs more.
const REVERT_FROM: f32 = 1.5;
const REVERT_TO: f32 = 3.0;
/// Until an echo is found, the adapting filter must win by this ratio before its wins count.
const UNFOUND_HANDICAP: f32 = 1.5;
/// Too short for a burst to be heard.
const GUARD_S: f32 = 0.02;
/// The output fades to the microphone as it grows from this many times as loud to that many.
/// A right estimate also makes it louder now and then, when talker and echo happen to cancel.
const GUARD_FROM: f32 = 1.2;
const GUARD_TO: f32 = 2.0;
/// The same for a single hop, in which that happens more often.
const SUDDEN_FROM: f32 = 4.0;
const SUDDEN_TO: f32 = 10.0;
/// The weight of what was believed, in band values as loud as the error: four hops of a group.
const PRESENCE_INERTIA: f32 = 64.0;
/// After a mute, one hop is proof if this many bands lose 10 dB. By chance one in 25 does.
const CANCELLED_BANDS: u32 = 6;
const CANCELLED_RATIO: f32 = 10.0;
/// Subtracting all of the estimate does harm when under half of it is in the microphone.
const PRESENT_FROM: f32 = 0.2;
const PRESENT_TO: f32 = 0.6;

#[derive(Clone)]
pub struct Selector {
    state: State,
    mix_rate: f32,
    judge_rate: f32,
    guard_rate: f32,
}

#[derive(Clone, Copy, Default)]
struct State {
    is_found: bool,
    heard_share: f32,
    agreement: Lanes,
    distance: Lanes,
    adapting_power: Lanes,
    held_power: Lanes,
    output_power: Lanes,
    mic_power: Lanes,
}

impl Selector {
    pub fn new(plan: &Plan) -> Self {
        Self {
            state: State::default(),
            mix_rate: plan.hop_rate(MIX_S),
            judge_rate: plan.hop_rate(JUDGE_S),
            guard_rate: plan.hop_rate(GUARD_S),
        }
    }

    pub fn reset(&mut self) {
        self.state = State::default();
    }

    #[inline(always)]
    pub fn choose<S: Simd>(&mut self, adapting: Complex<S>, held: Complex<S>) -> Complex<S> {
        let state = &mut self.state;
        let gap = held - adapting;
        let agreement = state
            .agreement
            .follow(held.dot(gap) + POWER_FLOOR, self.mix_rate);
        let distance = state.distance.follow(gap.floored_power(), self.mix_rate);
        state
            .adapting_power
            .follow(adapting.floored_power(), self.judge_rate);
        state
            .held_power
            .follow(held.floored_power(), self.judge_rate);
        let most = f32::from(state.is_found);
        let share = (blur(agreement) / blur(distance)).max(0.0).min(most);
        held.towards(adapting, share)
    }

    /// The weights have been replaced, so their past errors must not be held against them.
    pub fn start_level(&mut self) {
        (self.state.adapting_power, self.state.held_power) = (Lanes::ZERO, Lanes::ZERO);
    }

    /// From 0 to 1: how sure it is that what `error` lacks is part of `mic`. A talker hides a wrong estimate
    /// from any comparison of powers, but not from this regression over the whole group.
    #[inline(always)]
    pub fn presence<S: Simd>(
        &mut self,
        mic: Complex<S>,
        error: Complex<S>,
        weight: Real<S>,
    ) -> f32 {
        let estimate = mic - error;
        let heard = (mic.dot(estimate) * weight).reduce_sum();
        let evidence = (estimate.power() * weight).reduce_sum();
        let share = &mut self.state.heard_share;
        let cancelled = (error.power() * CANCELLED_RATIO).simd_lt(mic.power());
        if cancelled.to_bitmask().count_ones() >= CANCELLED_BANDS {
            *share = 1.0;
        }
        *share =
            ((*share * PRESENCE_INERTIA + heard) / (PRESENCE_INERTIA + evidence)).clamp(1e-6, 1.0);
        ((*share - PRESENT_FROM) / (PRESENT_TO - PRESENT_FROM)).clamp(0.0, 1.0)
    }

    /// Fades `error` to `mic` where subtracting the estimate does harm.
    #[inline(always)]
    pub fn guard<S: Simd>(
        &mut self,
        mic: Complex<S>,
        error: Complex<S>,
        presence: f32,
    ) -> Complex<S> {
        let (state, simd) = (&mut self.state, mic.re.simd);
        let error = mic.towards(error, splat(simd, presence));
        let (error_now, mic_now) = (error.floored_power(), mic.floored_power());
        let error_power = state.output_power.follow(error_now, self.guard_rate);
        let mic_power = state.mic_power.follow(mic_now, self.guard_rate);
        let lasting = ramp(blur(error_power) / blur(mic_power), GUARD_FROM, GUARD_TO);
        let sudden = ramp(blur(error_now) / blur(mic_now), SUDDEN_FROM, SUDDEN_TO);
        error.towards(mic, lasting.max(sudden))
    }

    /// How far the held copy should move to the adapting filter, and how far the other way.
    #[inline(always)]
    pub fn verdict<S: Simd>(&mut self, simd: S, is_found: bool) -> (Real<S>, Real<S>) {
        self.state.is_found = is_found;
        let handicap = if is_found { 1.0 } else { UNFOUND_HANDICAP };
        let adapting = blur(self.state.adapting_power.get(simd)) + POWER_FLOOR;
        let held = blur(self.state.held_power.get(simd)) + POWER_FLOOR;
        (
            ramp(held / (adapting * handicap), ADOPT_FROM, ADOPT_TO),
            ramp(adapting / held, REVERT_FROM, REVERT_TO),
        )
    }
}
