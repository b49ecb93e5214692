//! One microphone's filter for a group of bands: a rule, and the guards that every rule shares.

use fearless_simd::prelude::*;

use super::{
    fit::FitMeter,
    kernels::{self, Prediction},
    probe::Probe,
    rules::{Evidence, Hop, Learn, Rule, with_rule},
    selector::Selector,
    taps::Taps,
};
use crate::{
    config::Plan,
    exchange::{BandMeasurements, Fit},
    simd::{ComplexLanes, Lanes, POWER_FLOOR, Real, blur},
};

/// The error's power must follow the syllables of double talk.
const ERROR_S: f32 = 0.02;
/// About as long as the filters, over which the far end's level is taken.
const LEVEL_S: f32 = 0.3;
/// Until an echo is found, only this share of the microphone is taken to be one.
const UNFOUND_SHARE: f32 = 0.3;
/// No device makes its echo more than 40 dB louder than the far end.
const MAX_PATH_GAIN: f32 = 1e4;
/// The probe sees only the taps at the peak, and only the part of their error that has lasted.
const DOUBT_SCALE: f32 = 15.0;
/// Hops count for the probe as if at least this share of the estimate were left. Otherwise those
/// from before a change, with their tiny errors, would outweigh those after it for seconds.
const PROBE_LEAK: f32 = 0.3;
/// The share of its gain by which any path may change in a second...
const WANDER_PER_S: f32 = 0.001;
/// ...and what is added for each unit of leak: a device that has never been cancelled well is
/// likely to be one that keeps changing.
const WANDER_PER_LEAK: f32 = 2.0;
/// 25 dB under the estimate, the microphone or the loudspeaker is muted.
const MUTED_RATIO: f32 = 0.003;

#[derive(Clone)]
pub struct Filter {
    rule: Rule,
    taps: Taps,
    /// The weights to go back to after a jump of the delay.
    saved: Vec<ComplexLanes>,
    probe: Probe,
    selector: Selector,
    meter: FitMeter,
    error_power: Lanes,
    mic_level: Lanes,
    error_rate: f32,
    level_rate: f32,
    round_s: f32,
}

impl Filter {
    pub fn new(plan: &Plan, group: usize) -> Self {
        let taps = plan.taps * plan.far_channels;
        Self {
            rule: Rule::new(plan),
            taps: Taps::new(taps),
            saved: vec![ComplexLanes::ZERO; taps],
            probe: Probe::new(plan),
            selector: Selector::new(plan),
            meter: FitMeter::new(plan, group),
            error_power: Lanes::ZERO,
            mic_level: Lanes::ZERO,
            error_rate: plan.hop_rate(ERROR_S),
            level_rate: plan.hop_rate(LEVEL_S),
            round_s: plan.round_s(),
        }
    }

    pub fn reset(&mut self) {
        with_rule!(&mut self.rule, rule => rule.reset());
        self.taps.reset();
        self.probe.reset();
        self.selector.reset();
        self.meter.reset();
        (self.error_power, self.mic_level) = (Lanes::ZERO, Lanes::ZERO);
    }

    /// Cancels the echo in `residual.mic`. The echo's peak lies around the tap `probed`.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        far: &[ComplexLanes],
        probed: usize,

        residual: &mut BandMeasurements,
    ) {
        let mic = residual.mic.get(simd);
        let mut prediction = kernels::predict(simd, &self.taps, far);
        if !prediction.is_sane() {
            // No input is known to get here. One bad number would otherwise stay for the whole call.
            self.reset();
            prediction = Prediction::nothing(simd);
        }
        let error = mic - prediction.estimate;
        let (mic_power, error_now) = (mic.floored_power(), error.floored_power());
        let error_power = self
            .error_power
            .follow(error_now, self.error_rate)
            .max(error_now);
        self.mic_level.follow(mic_power, self.level_rate);

        let chosen = self.selector.choose(error, mic - prediction.held);
        let misadjustment = with_rule!(&self.rule, rule => rule.misadjustment(&prediction));
        let weight = error_power.recip();
        residual.presence = self.selector.presence(mic, chosen, weight);
        residual
            .error
            .set(self.selector.guard(mic, chosen, residual.presence));
        residual.echo_power.set((mic - chosen).floored_power());
        // After a swing of 200 dB, rounding can take a variance below zero until the round ends.
        residual
            .misadjustment
            .set(misadjustment.max(0.0) + POWER_FLOOR);

        self.meter.observe(
            mic_power,
            prediction.estimate,
            error,
            weight,
            chosen.floored_power(),
        );
        let muted_below = prediction
            .estimate
            .power()
            .mul_add(MUTED_RATIO, 2.0 * POWER_FLOOR);
        // What is learned during a mute would have to be unlearned after it.
        if (mic_power - muted_below).reduce_sum() > 0.0 {
            let probe_weight = prediction
                .estimate
                .power()
                .mul_add(PROBE_LEAK, error_power)
                .recip();
            self.probe.observe(&far[probed..], error, probe_weight);
            let error_power = error_power.max(blur(error_power));
            let hop = Hop {
                far,
                prediction,
                error,
                error_power,
            };
            with_rule!(&mut self.rule, rule => rule.adapt(&mut self.taps, &hop));
        }
    }

    /// Adds the round's evidence to `fit`.
    #[inline(always)]
    pub fn report<S: Simd>(&self, simd: S, fit: &mut Fit) {
        self.meter.report(simd, fit);
    }

    #[inline(always)]
    pub fn end_round<S: Simd>(&mut self, simd: S, profile: &[f32], is_found: bool) {
        let (adopt, revert) = self.selector.verdict(simd, is_found);
        kernels::blend(&mut self.taps.held, &self.taps.weights, adopt);
        kernels::blend(&mut self.taps.weights, &self.taps.held, revert);
        if let Some(factor) = self.meter.volume_step(simd) {
            self.taps.scale(simd, factor);
            self.probe.reset();
        }
        let least_leak = self.meter.end_round(simd);
        let evidence = Evidence {
            profile,
            path_gain: blur(kernels::energy(simd, &self.taps.weights)),
            doubt: self.probe.misalignment(simd) * DOUBT_SCALE,
            wander: least_leak.mul_add(WANDER_PER_LEAK, WANDER_PER_S) * self.round_s,
            least_leak,
        };
        with_rule!(&mut self.rule, rule => rule.end_round(&mut self.taps, &evidence));
    }

    /// Assumes that what the microphone has lately heard may be echo, of the shape `profile`.
    #[inline(always)]
    pub fn restart<S: Simd>(&mut self, far_level: Real<S>, profile: &[f32], is_found: bool) {
        let mic_level = self.mic_level.get(far_level.simd);
        self.meter.forget_leak();
        let share = if is_found { 1.0 } else { UNFOUND_SHARE };
        let path_gain = (blur(mic_level) / blur(far_level)).min(MAX_PATH_GAIN) * share;
        with_rule!(&mut self.rule, rule => rule.restart(&mut self.taps, profile, path_gain));
    }

    pub fn held(&self) -> &[ComplexLanes] {
        &self.taps.held
    }

    pub fn save(&mut self) {
        self.saved.copy_from_slice(&self.taps.held);
    }

    pub fn restore(&mut self, shift: isize) {
        self.taps.restore(&self.saved, shift);
        self.selector.start_level();
        self.probe.reset();
    }

    /// Drops the adapting weights. The held ones bring them back if they were right, but before any
    /// echo is known they are more likely to have been fitted to a talker.
    pub fn forget(&mut self, keep_held: bool) {
        self.taps.weights.fill(ComplexLanes::ZERO);
        self.selector.start_level();
        if !keep_held {
            self.taps.held.fill(ComplexLanes::ZERO);
        }
    }

    pub fn slide(&mut self, shift: isize) {
        self.taps.shift(shift);
        self.probe.reset();
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::Config;

    const ONE: ComplexLanes = ComplexLanes {
        re: Lanes::all(1.0),
        im: Lanes::ZERO,
    };

    /// Gives every tap `weight`, and returns the error that is left of an echo of 1 after a round.
    fn error_after_a_round(weight: f32) -> ComplexLanes {
        let plan = Plan::new(&Config::new(16_000)).unwrap();
        let mut filter = Filter::new(&plan, 0);
        let (far, profile) = (vec![ONE; plan.taps + 1], vec![0.0; plan.taps]);
        filter.taps.weights.fill(ComplexLanes {
            re: Lanes::all(weight),
            ..ONE
        });
        let mut residual = BandMeasurements {
            mic: ONE,
            ..BandMeasurements::default()
        };
        dispatch!(plan.level, simd => {
            for _ in 0..plan.round_hops {
                filter.step(simd, &far, 0, &mut residual);
            }
            filter.end_round(simd, &profile, true);
            assert!(filter.taps.weights.iter().all(|weight| weight.re.0[0].is_finite()));
            filter.step(simd, &far, 0, &mut residual);
        });
        residual.error
    }

    #[test]
    fn weights_that_have_run_away_are_dropped() {
        for weight in [f32::NAN, f32::INFINITY, 1e20] {
            assert_eq!(error_after_a_round(weight), ONE, "{weight}");
        }
    }

    #[test]
    fn weights_near_zero_are_not_taken_for_a_volume_step() {
        assert_eq!(error_after_a_round(1e-25), ONE);
    }
}
