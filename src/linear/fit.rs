//! Compares the echo estimate with the microphone over a round: its timing, its size, its worth.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    exchange::Fit,
    simd::{Complex, Lanes, POWER_FLOOR, Real, blur},
};

/// The leak, the ratio of error to estimate, is taken over about a word.
const LEAK_S: f32 = 0.3;
/// The time in which the least leak seen may grow by a factor of e. It outlasts double talk.
const LEAK_RISE_S: f32 = 5.0;

#[derive(Clone, Copy)]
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

#[derive(Clone, Copy, Default)]
struct Sums {
    /// These two are weighted by the inverse of the error's power, so double talk counts little.
    quadrature: Lanes,
    timing_weight: Lanes,
    mic_power: Lanes,
    error_power: Lanes,
    /// The estimate's power at a gain of 1, and that times the gain.
    unscaled_power: Lanes,
    gain_weighted_power: Lanes,
}

impl Default for State {
    fn default() -> Self {
        Self {
            round: Sums::default(),
            error_power: Lanes::SILENCE,
            estimate_power: Lanes::SILENCE,
            least_leak: Lanes::all(1.0),
        }
    }
}

impl FitMeter {
    pub fn new(plan: &Plan, group: usize) -> Self {
        Self {
            frequencies: Lanes::of_group(group, |band| plan.shape.frequency(band)),
            leak_rate: plan.round_rate(LEAK_S),
            leak_rise: 1.0 + plan.round_rate(LEAK_RISE_S),
            state: State::default(),
        }
    }

    pub fn forget_leak(&mut self) {
        self.state.least_leak = Lanes::all(1.0);
    }

    /// Takes the background filter's estimate and error, and the inverse of that error's power.
    #[inline(always)]
    pub fn observe_timing<S: Simd>(
        &mut self,
        estimate: Complex<S>,
        error: Complex<S>,
        weight: Real<S>,
    ) {
        let sums = &mut self.state.round;
        (sums.quadrature).accumulate(error.times_conj(estimate).im * weight);
        sums.timing_weight.accumulate(estimate.power() * weight);
    }

    /// Takes the powers of the microphone, of the error that is heard, and of the estimate before `gain`.
    #[inline(always)]
    pub fn observe_powers<S: Simd>(
        &mut self,
        mic: Real<S>,
        error: Real<S>,
        unscaled: Real<S>,
        gain: f32,
    ) {
        let sums = &mut self.state.round;
        sums.mic_power.accumulate(mic);
        sums.error_power.accumulate(error);
        sums.unscaled_power.accumulate(unscaled);
        sums.gain_weighted_power.accumulate(unscaled * gain);
    }

    /// The gain's mean over the round, weighted by the estimate's power.
    #[inline(always)]
    fn mean_gain<S: Simd>(&self, simd: S) -> f32 {
        let sums = &self.state.round;
        sums.gain_weighted_power.get(simd).reduce_sum()
            / (sums.unscaled_power.get(simd).reduce_sum() + POWER_FLOOR)
    }

    /// Adds the round's evidence to `fit`. The estimate last worked at `usual_gain`.
    #[inline(always)]
    pub fn report<S: Simd>(&self, simd: S, usual_gain: f32, fit: &mut Fit) {
        let (sums, frequency) = (&self.state.round, self.frequencies.get(simd));
        fit.timing_error -= (sums.quadrature.get(simd) * frequency).reduce_sum();
        fit.timing_weight += (sums.timing_weight.get(simd) * frequency * frequency).reduce_sum();
        fit.mic_power += sums.mic_power.get(simd).reduce_sum();
        fit.error_power += sums.error_power.get(simd).reduce_sum();
        let expected = sums.unscaled_power.get(simd).reduce_sum() * usual_gain * usual_gain;
        fit.expected_power += expected;
        fit.missing_power += expected * (1.0 - self.mean_gain(simd) / usual_gain).max(0.0);
    }

    /// Ends the round. Returns the least leak that has lately been seen: how far the device is from
    /// a fixed linear path, or the filter from having learned it.
    #[inline(always)]
    pub fn end_round<S: Simd>(&mut self, simd: S) -> Real<S> {
        let gain = self.mean_gain(simd);
        let state = &mut self.state;
        let sums = std::mem::take(&mut state.round);
        let estimate = (sums.gain_weighted_power.get(simd)).mul_add(gain, POWER_FLOOR);
        let estimate = state.estimate_power.follow(estimate, self.leak_rate);
        let error =
            (state.error_power).follow(sums.error_power.get(simd) + POWER_FLOOR, self.leak_rate);
        let risen = state.least_leak.get(simd) * self.leak_rise;
        (state.least_leak).set((blur(error) / blur(estimate)).min(risen).min(1.0).max(1e-6))
    }
}
