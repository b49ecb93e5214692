//! Compares the echo estimate with the microphone over a round: its timing, its size, its worth.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    exchange::Fit,
    simd::{Complex, Lanes, POWER_FLOOR, Real, blur},
};

/// The estimate is only of the wrong size if it explains this share of the microphone...
const COHERENT_MIC: f32 = 0.6;
/// ...and this share of the error.
const COHERENT_ERROR: f32 = 0.15;
/// Fewer than this many band values could agree by chance.
const MIN_EVIDENCE: f32 = 20.0;
/// 40 dB. Weights that are all but zero agree with any echo, at any factor.
const MAX_STEP: f32 = 100.0;
/// Long enough to span a word.
const LEAK_S: f32 = 0.3;
/// The time in which the least leak seen may grow by a factor of e. It outlasts double talk.
const LEAK_RISE_S: f32 = 5.0;

#[derive(Clone)]
pub struct FitMeter {
    frequencies: Lanes,
    leak_rate: f32,
    leak_rise: f32,
    state: State,
}

#[derive(Clone, Copy)]
struct State {
    round: Sums,
    error_power: Lanes,
    estimate_power: Lanes,
    least_leak: Lanes,
}

/// The first four are weighted by the inverse of the error's power, so double talk counts little.
#[derive(Clone, Copy)]
struct Sums {
    quadrature: Lanes,
    in_phase: Lanes,
    estimate: Lanes,
    error: Lanes,
    mic_power: Lanes,
    error_power: Lanes,
    estimate_power: Lanes,
}

const NO_SUMS: Sums = Sums {
    quadrature: Lanes::ZERO,
    in_phase: Lanes::ZERO,
    estimate: Lanes::ZERO,
    error: Lanes::ZERO,
    mic_power: Lanes::ZERO,
    error_power: Lanes::ZERO,
    estimate_power: Lanes::ZERO,
};

const START: State = State {
    round: NO_SUMS,
    error_power: Lanes::SILENCE,
    estimate_power: Lanes::SILENCE,
    least_leak: Lanes::all(1.0),
};

impl FitMeter {
    pub fn new(plan: &Plan, group: usize) -> Self {
        Self {
            frequencies: Lanes::of_group(group, |band| plan.shape.frequency(band)),
            leak_rate: plan.round_rate(LEAK_S),
            leak_rise: 1.0 + plan.round_rate(LEAK_RISE_S),
            state: START,
        }
    }

    pub fn reset(&mut self) {
        self.state = START;
    }

    pub fn forget_leak(&mut self) {
        self.state.least_leak = START.least_leak;
    }

    /// `weight` is the inverse of the error's recent power. `left_power` is what the filter that is
    /// heard leaves: the adapting one can also shrink its error by chasing a talker.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        mic_power: Real<S>,
        estimate: Complex<S>,
        error: Complex<S>,
        weight: Real<S>,
        left_power: Real<S>,
    ) {
        let (sums, cross) = (&mut self.state.round, error.times_conj(estimate) * weight);

        sums.quadrature.accumulate(cross.im);
        sums.in_phase.accumulate(cross.re);
        sums.estimate.accumulate(estimate.power() * weight);
        sums.error.accumulate(error.power() * weight);
        sums.mic_power.accumulate(mic_power);
        sums.error_power.accumulate(left_power);
        sums.estimate_power.accumulate(estimate.floored_power());
    }

    /// Adds the round's evidence to `fit`.
    #[inline(always)]
    pub fn report<S: Simd>(&self, simd: S, fit: &mut Fit) {
        let (sums, frequency) = (&self.state.round, self.frequencies.get(simd));
        fit.timing_error -= (sums.quadrature.get(simd) * frequency).reduce_sum();
        fit.timing_weight += (sums.estimate.get(simd) * frequency * frequency).reduce_sum();
        fit.missing -= sums.in_phase.get(simd).reduce_sum();
        fit.missing_weight += sums.estimate.get(simd).reduce_sum();
        fit.mic_power += sums.mic_power.get(simd).reduce_sum();
        fit.error_power += sums.error_power.get(simd).reduce_sum();
    }

    /// The factor by which the echo has grown, if that is all that is wrong with the estimate.
    #[inline(always)]
    pub fn volume_step<S: Simd>(&self, simd: S) -> Option<f32> {
        let sums = &self.state.round;
        let in_phase = sums.in_phase.get(simd).reduce_sum();
        let estimate = sums.estimate.get(simd).reduce_sum();
        let error = sums.error.get(simd).reduce_sum();
        let (heard, mic) = (estimate + in_phase, estimate + 2.0 * in_phase + error);
        let is_step = heard > 0.0
            && estimate > POWER_FLOOR
            && heard * heard > COHERENT_MIC * estimate * mic
            && in_phase * in_phase > COHERENT_ERROR * estimate * error.max(MIN_EVIDENCE);
        is_step.then(|| (heard / estimate).clamp(MAX_STEP.recip(), MAX_STEP))
    }

    /// Ends the round. Returns the least ratio of error to estimate that has lately been seen: how
    /// far the device is from a fixed linear path, or the filter from having learned it.
    #[inline(always)]
    pub fn end_round<S: Simd>(&mut self, simd: S) -> Real<S> {
        let state = &mut self.state;
        let sums = std::mem::replace(&mut state.round, NO_SUMS);
        let error = state
            .error_power
            .follow(sums.error_power.get(simd) + POWER_FLOOR, self.leak_rate);
        let estimate = state
            .estimate_power
            .follow(sums.estimate_power.get(simd) + POWER_FLOOR, self.leak_rate);
        let risen = state.least_leak.get(simd) * self.leak_rise;
        state
            .least_leak
            .set((blur(error) / blur(estimate)).min(risen).min(1.0).max(1e-6))
    }
}
