//! One microphone's filter for a group of bands: the frame that every step rule works in.

use fearless_simd::prelude::*;

use super::{
    far_history::FarHistory,
    fit::FitMeter,
    gain::GainTracker,
    kernels::Sums,
    probe::Probe,
    rules::{Hop, Round, Rule, StepRule, with_rule},
    selector::Selector,
    weights::Weights,
};
use crate::{
    config::Plan,
    exchange::{BandMeasurements, Fit, Placement},
    simd::{Complex, ComplexLanes, LANES, Lanes, POWER_FLOOR, Real, blur, splat},
};

/// The error's power must follow the syllables of double talk.
const ERROR_S: f32 = 0.02;
/// About as long as the filters, over which the far end's level is taken.
const ERROR_LEVEL_S: f32 = 0.3;
/// While the delay is unknown the echo may lie outside the taps, so they are expected to hold less.
const UNFOUND_SHARE: f32 = 0.3;
/// No device makes its echo more than 40 dB louder than the far end.
const MAX_PATH_GAIN: f32 = 1e4;
/// The process noise: the share of its gain by which any path may change in a second...
const PROCESS_NOISE_PER_S: f32 = 0.001;
/// ...and what is added for each unit of leak. A device that has never been cancelled well is
/// likely to be one that keeps changing.
const PROCESS_NOISE_PER_LEAK: f32 = 2.0;
/// What a clipped hop teaches, against another. A microphone that always clips is still learned.
const CLIPPED_TRUST: f32 = 0.03;
/// A hop is not worth an update if no band would take this share of its rule's full step.
const LEAST_STEP: f32 = 0.2;
/// Above this a talker is too faint to harm weights that fit a known echo, so no others are kept.
const FOREGROUND_HZ: f32 = 2_000.0;
/// Those bands also leave out the end of the tail, while it could hold only this share of their
/// misalignment.
const NEGLIGIBLE_TAIL: f32 = 0.1;
/// The weights shrink by no more than this at a time, so that a false alarm leaves their shape.
const LEAST_FOLDED_GAIN: f32 = 0.03;

#[derive(Clone)]
pub struct Filter {
    rule: Rule,
    weights: Weights,
    gain: GainTracker,
    probe: Probe,
    selector: Selector,
    meter: FitMeter,
    state: State,
    error_rate: f32,
    level_rate: f32,
    round_s: f32,
    is_low: bool,
}

#[derive(Clone, Default)]
struct State {
    /// The background filter's, over `ERROR_S`.
    error_power: Lanes,
    /// The output's, over `ERROR_LEVEL_S`.
    error_level: Lanes,
    /// The variances' sum, as a share of the path's gain.
    misalignment: Lanes,
    is_believed: bool,
    round_start_gain: f32,
    saved_gain: f32,
}

impl Filter {
    pub fn new(plan: &Plan, group: usize) -> Self {
        Self {
            rule: Rule::new(plan),
            weights: Weights::new(plan),
            gain: GainTracker::new(plan),
            probe: Probe::new(plan),
            selector: Selector::new(plan),
            meter: FitMeter::new(plan, group),
            state: State::default(),
            error_rate: plan.hop_rate(ERROR_S),
            level_rate: plan.hop_rate(ERROR_LEVEL_S),
            round_s: plan.round_s(),
            is_low: plan.band_hz(group * LANES) < FOREGROUND_HZ,
        }
    }

    pub fn reset(&mut self) {
        with_rule!(&mut self.rule, rule => rule.reset());
        self.weights.reset();
        self.gain.restart(1.0);
        self.probe.reset();
        self.selector.reset();
        self.meter.reset();
        self.state = State::default();
    }

    /// Cancels the echo in `measured.mic`. The echo's peak lies just after the tap `probed`.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        far: &[FarHistory],
        probed: usize,
        is_clipped: bool,
        measured: &mut BandMeasurements,
    ) {
        let mut sums = self.weights.predict(simd, far);
        if !is_sane(simd, &sums) {
            // No input is known to get here. One bad number would otherwise stay for the whole call.
            self.reset();
            sums = Sums::default();
        }
        let trust = if is_clipped { CLIPPED_TRUST } else { 1.0 };
        let mic = measured.mic.get(simd);
        let (background, foreground) = (sums.background.get(simd), sums.foreground.get(simd));
        let mixed = match self.weights.has_foreground() {
            true => self.selector.mix(background, foreground),
            false => background,
        };
        let expected = (sums.energy.get(simd) * self.gain.gain().powi(2))
            .max(self.state.error_power.get(simd));
        let gain = self.gain.track(mic, mixed, expected, trust);

        let estimate = background * splat(simd, gain);
        let error = mic - estimate;
        let chosen = match self.weights.has_foreground() {
            true => (self.selector).choose(error, mic.plus_scaled(foreground, splat(simd, -gain))),
            false => error,
        };
        let misadjustment = (sums.energy.get(simd)).mul_add(gain * gain, POWER_FLOOR);
        measured.error.set(chosen);
        (measured.echo_power).set(
            mixed
                .power()
                .mul_add(self.gain.usual().powi(2), POWER_FLOOR),
        );
        measured.misadjustment.set(misadjustment);

        let (error_now, left) = (error.floored_power(), chosen.floored_power());
        let error_power =
            (self.state.error_power.follow(error_now, self.error_rate)).max(error_now);
        self.state.error_level.follow(left, self.level_rate);
        (self.meter).observe_timing(estimate, error, splat(simd, trust) / error_power);
        (self.meter).observe_powers(mic.floored_power(), left, mixed.power(), gain);
        (self.probe).observe(far, probed, estimate, error, error_power, trust);
        let error_power = error_power.max(blur(error_power));
        self.adapt(far, &sums, (error, error_power), trust);
    }

    /// Takes the background filter's error and that error's power.
    #[inline(always)]
    fn adapt<S: Simd>(
        &mut self,
        far: &[FarHistory],
        sums: &Sums,
        (error, error_power): (Complex<S>, Real<S>),
        trust: f32,
    ) {
        // The filter's input is the far end times the gain.
        let (simd, gain) = (error_power.simd, self.gain.gain());
        let overlap = sums.overlap.get(simd) * splat(simd, gain * gain);
        let earlier_energy = (sums.earlier_energy.get(simd)).mul_add(gain * gain, error_power);
        let predictor = overlap * (splat(simd, -1.0) / earlier_energy);
        let misadjustment = (sums.energy.get(simd)).mul_add(gain * gain, POWER_FLOOR);
        // Rounding could take the difference below zero.
        let fresh = (misadjustment + predictor.dot(overlap)).max(0.0);
        let hop = Hop {
            far,
            weights: &self.weights,
            gain,
            error,
            error_power,
            predictor,
            misadjustment,
            fresh_misadjustment: fresh,
            misalignment: self.state.misalignment.get(simd),
        };
        let (step, least) =
            with_rule!(&mut self.rule, rule => (rule.step(&hop), rule.full_step() * LEAST_STEP));
        if self.state.is_believed && (step * fresh).simd_lt(least).all_true() {
            return self.weights.skip();
        }
        let step = step * trust;
        // A step removes its share of the misalignment twice over, and adds its own square.
        let worth = step * (-step).mul_add(fresh + error_power, 2.0).max(0.0);
        let information = worth * (gain * gain) * (fresh / misadjustment);
        (self.weights).learn(error * (step * gain), predictor, information);
    }

    /// See [`Weights::settle`].
    #[inline(always)]
    pub fn settle<S: Simd>(&mut self, simd: S, far: &[FarHistory]) {
        self.weights.settle(simd, far);
    }

    /// Adds the round's evidence to `fit`.
    #[inline(always)]
    pub fn report<S: Simd>(&self, simd: S, fit: &mut Fit) {
        self.meter.report(simd, self.gain.usual(), fit);
    }

    /// `profile` is the share of the path's gain that a tap of each block is expected to hold.
    #[inline(always)]
    pub fn end_round<S: Simd>(&mut self, simd: S, profile: &[f32], placement: Placement) {
        let is_believed = placement.is_believed;
        if self.weights.has_foreground() {
            let (adopt, revert) = self.selector.verdict(simd, is_believed);
            self.weights.exchange(adopt, revert);
        } else {
            self.selector.start_level();
        }
        self.weights.keep_foreground(self.is_low || !is_believed);
        let missing = self.probe.misalignment(simd);
        if missing.reduce_max() > 0.0 {
            self.fold_gain(simd);
        }
        self.state.round_start_gain = self.gain.gain();
        self.gain.allow_growth(is_believed);
        self.state.is_believed = is_believed;
        let least_leak = self.meter.end_round(simd);
        let process_noise =
            least_leak.mul_add(PROCESS_NOISE_PER_LEAK, PROCESS_NOISE_PER_S) * self.round_s;
        let path_gain = self.weights.age(process_noise);
        let variance = self.weights.raise_variances(profile, missing);
        let negligible = if is_believed && placement.is_found && !self.is_low {
            NEGLIGIBLE_TAIL
        } else {
            0.0
        };
        self.weights.trim_tail(variance * negligible);
        let whole = blur(path_gain) + variance;
        self.state.misalignment.set(variance / whole);
        let round = Round {
            path_gain,
            missing_share: missing / whole,
            variance,
            profile,
        };
        with_rule!(&mut self.rule, rule => rule.end_round(&round, &mut self.weights));
    }

    /// Moves the gain into the weights. There is echo that no gain explains, and at a low gain the
    /// filter could not learn it.
    #[inline(always)]
    fn fold_gain<S: Simd>(&mut self, simd: S) {
        (self.weights).scale(simd, self.gain.gain().max(LEAST_FOLDED_GAIN));
        self.gain.restart(1.0);
    }

    /// Assumes that all that is lately left in the output may be echo, of the shape `profile`. If that
    /// `is_alone`, no other arrival is being learned.
    #[inline(always)]
    pub fn seed<S: Simd>(
        &mut self,
        far_level: Real<S>,
        profile: &[f32],
        is_alone: bool,
        is_found: bool,
    ) {
        let simd = far_level.simd;
        self.fold_gain(simd);
        self.meter.forget_leak();
        if is_alone {
            self.weights.clear_variances();
        }
        let path_gain = blur(self.state.error_level.get(simd)) / blur(far_level);
        (self.weights).raise_variances(
            profile,
            path_gain.min(MAX_PATH_GAIN) * if is_found { 1.0 } else { UNFOUND_SHARE },
        );
        with_rule!(&mut self.rule, rule => rule.reset());
    }

    /// The foreground weights from a far-end channel, and the gain that they last worked at.
    pub fn path(&self, channel: usize) -> (&[ComplexLanes], f32) {
        let weights = self.weights.best(channel).as_flattened();
        (weights, self.gain.usual())
    }

    pub fn save(&mut self) {
        self.weights.save();
        // A round in which a mute begins may still work on the whole.
        self.gain.set_usual(self.state.round_start_gain);
        self.state.saved_gain = self.gain.usual();
    }

    pub fn restore(&mut self, shift: isize) {
        self.weights.restore(shift);
        self.gain.restart(self.state.saved_gain);
        self.selector.start_level();
        self.probe.reset();
    }

    pub fn slide(&mut self, shift: isize) {
        self.weights.slide(shift);
        self.probe.reset();
    }
}

/// False for NaN too.
#[inline(always)]
fn is_sane<S: Simd>(simd: S, sums: &Sums) -> bool {
    /// Far past any echo of valid samples, and far short of overflow at any gain.
    const RUNAWAY_POWER: f32 = 1e18;
    let (background, foreground) = (sums.background.get(simd), sums.foreground.get(simd));
    (background.power() + foreground.power() + sums.energy.get(simd))
        .simd_lt(RUNAWAY_POWER)
        .all_true()
}
