//! One microphone's filter for a group of bands: the frame that every step rule works in.

use fearless_simd::prelude::*;

use super::{
    far_history::FarHistory,
    fit::FitMeter,
    gain::GainTracker,
    kernels::Sums,
    probe::{PROBED_TAPS, Probe},
    profile::Profile,
    rules::{Hop, Round, Rule, StepRule, with_rule},
    selector::Selector,
    weights::{Lesson, Weights},
};
use crate::{
    config::{BLOCK_TAPS, Plan},
    exchange::{BandMeasurements, Fit, Placement, Room},
    reset::{Reset, Resettable, impl_reset},
    simd::{Complex, ComplexLanes, LANES, Lanes, POWER_FLOOR, Real, blur, splat},
};

/// The error's power must follow the syllables of double talk.
const ERROR_S: f32 = 0.02;
/// About as long as the filters, over which the far end's level is taken.
const ERROR_LEVEL_S: f32 = 0.3;
/// While the delay is unknown the echo may lie outside the taps, so they are expected to hold less.
const UNFOUND_SHARE: f32 = 0.3;
/// A band with this share of the far end's mean power is empty, and expected to hold no echo.
const EMPTY_BAND: f32 = 0.001;
/// No device makes its echo more than 40 dB louder than the far end.
const MAX_PATH_GAIN: f32 = 1e4;
/// The process noise: the share of its gain by which a path may change in a second, for each unit of
/// leak. A device that has never been cancelled well is likely to be one that keeps changing.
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
    settings: Settings,
    /// The far end at this microphone's delay, by channel.
    pub(super) far: Vec<FarHistory>,
    pub(super) weights: Weights,
    pub(super) rule: Rule,
    profile: Profile,
    gain: Resettable<GainTracker>,
    probe: Probe,
    selector: Resettable<Selector>,
    meter: Resettable<FitMeter>,
    pub(super) state: Resettable<State>,
}
impl_reset!(Filter:
    resets [far, weights, rule, profile, gain, probe, selector, meter, state],
    keeps [settings]
);

#[derive(Clone, Copy)]
struct Settings {
    taps: usize,
    error_rate: f32,
    level_rate: f32,
    round_s: f32,
    /// The group starts under `FOREGROUND_HZ`.
    is_low: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct State {
    /// The background filter's, over `ERROR_S`.
    error_power: Lanes,
    /// The output's, over `ERROR_LEVEL_S`.
    error_level: Lanes,
    /// The variances' sum, as a share of the path's gain.
    pub(super) misalignment: Lanes,
    is_proven: bool,
    round_start_gain: f32,
    /// The first of the taps at the echo's peak.
    probed_tap: usize,
}

impl Filter {
    pub fn new(plan: &Plan, group: usize) -> Self {
        Self {
            settings: Settings {
                taps: plan.taps,
                error_rate: plan.hop_rate(ERROR_S),
                level_rate: plan.hop_rate(ERROR_LEVEL_S),
                round_s: plan.round_s(),
                is_low: plan.band_hz(group * LANES) < FOREGROUND_HZ,
            },
            far: vec![FarHistory::new(plan); plan.far_channels],
            weights: Weights::new(plan),
            rule: Rule::new(plan),
            profile: Profile::new(plan),
            gain: Resettable::new(GainTracker::new(plan)),
            probe: Probe::new(plan),
            selector: Resettable::new(Selector::new(plan)),
            meter: Resettable::new(FitMeter::new(plan, group)),
            state: Resettable::default(),
        }
    }

    /// Adds a hop of one far-end channel.
    #[inline(always)]
    pub fn push_far<S: Simd>(&mut self, simd: S, channel: usize, bands: &ComplexLanes) {
        self.far[channel].push(simd, bands);
    }

    /// See [`FarHistory::revise`].
    #[inline(always)]
    pub fn revise_far<'a, S: Simd>(
        &mut self,
        simd: S,
        channel: usize,
        hops: impl Iterator<Item = &'a ComplexLanes>,
    ) {
        self.far[channel].revise(simd, hops);
    }

    /// Cancels the echo in `measured.mic`, for a far end that is one hop further on.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, is_clipped: bool, measured: &mut BandMeasurements) {
        let (probed, mut far_power) = (self.state.probed_tap, splat(simd, 0.0));
        for far in &self.far {
            far_power += far.sums()[probed].energy.get(simd);
        }
        (measured.far_power).set(far_power.mul_add(1.0 / BLOCK_TAPS as f32, POWER_FLOOR));
        let mut sums = Sums::default();
        let lesson = self.weights.predict(simd, &self.far, &mut sums);
        if !is_sane(simd, &sums) {
            // No input is known to get here. One bad number would otherwise stay for the whole call.
            self.reset();
            measured.error = measured.mic;
            (measured.echo_power, measured.misadjustment) = (Lanes::SILENCE, Lanes::SILENCE);
            return;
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
        let error_power = (self
            .state
            .error_power
            .follow(error_now, self.settings.error_rate))
        .max(error_now);
        self.state
            .error_level
            .follow(left, self.settings.level_rate);
        (self.meter).observe_timing(estimate, error, splat(simd, trust) / error_power);
        (self.meter).observe_powers(mic.floored_power(), left, mixed.power(), gain);
        (self.probe).observe(&self.far, probed, estimate, error, error_power, trust);
        let error_power = error_power.max(blur(error_power));
        self.adapt(lesson, &sums, (error, error_power), trust);
    }

    /// Takes the background filter's error and that error's power.
    #[inline(always)]
    pub(super) fn adapt<S: Simd>(
        &mut self,
        lesson: Lesson,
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
            far: &self.far,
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
        if self.state.is_proven && (step * fresh).simd_lt(least).all_true() {
            return;
        }
        let step = step * trust;
        // A step removes its share of the misalignment twice over, and adds its own square.
        let worth = step * (-step).mul_add(fresh + error_power, 2.0).max(0.0);
        let information = worth * (gain * gain) * (fresh / misadjustment);
        (self.weights).learn(lesson, error * (step * gain), predictor, information);
    }

    /// Takes the steps that are pending.
    pub fn settle(&mut self) {
        self.weights.settled(&self.far);
    }

    /// Adds the round's evidence to `fit`.
    #[inline(always)]
    pub fn report<S: Simd>(&self, simd: S, fit: &mut Fit) {
        self.meter.report(simd, self.gain.usual(), fit);
    }

    #[inline(always)]
    pub fn end_round<S: Simd>(&mut self, simd: S, placement: Placement) {
        let before_peak = placement.peak_tap.unwrap_or(0).saturating_sub(1);
        self.state.probed_tap = before_peak.min(self.settings.taps - PROBED_TAPS);
        let is_proven = placement.is_proven;
        if self.weights.has_foreground() {
            let (adopt, revert) = self.selector.verdict(simd, is_proven);
            self.weights.settled(&self.far).exchange(adopt, revert);
        } else {
            self.selector.forget_errors();
        }
        self.weights
            .settled(&self.far)
            .keep_foreground(self.settings.is_low || !is_proven);
        let missing = self.probe.misalignment(simd);
        if missing.reduce_max() > 0.0 {
            self.fold_gain(simd);
        }
        self.state.round_start_gain = self.gain.gain();
        self.gain.allow_growth(is_proven);
        self.state.is_proven = is_proven;
        let least_leak = self.meter.end_round(simd);
        let process_noise = least_leak * (PROCESS_NOISE_PER_LEAK * self.settings.round_s);
        let mut weights = self.weights.settled(&self.far);
        let profile = self.profile.around(placement.peak_tap);
        let path_gain = weights.age(process_noise);
        let variance = weights.raise_variances(profile, missing);
        let negligible = if is_proven && placement.is_found && !self.settings.is_low {
            NEGLIGIBLE_TAIL
        } else {
            0.0
        };
        weights.trim_tail(variance * negligible);
        let whole = blur(path_gain) + variance;
        self.state.misalignment.set(variance / whole);
        let round = Round {
            path_gain,
            missing_share: missing / whole,
            variance,
            profile,
        };
        with_rule!(&mut self.rule, rule => rule.end_round(&round, &mut weights));
    }

    /// Moves the gain into the weights. There is echo that no gain explains, and at a low gain the
    /// filter could not learn it.
    #[inline(always)]
    fn fold_gain<S: Simd>(&mut self, simd: S) {
        self.weights
            .settled(&self.far)
            .scale(simd, self.gain.gain().max(LEAST_FOLDED_GAIN));
        self.gain.restart(1.0);
    }

    /// Assumes that all that is lately left in the output may be echo, with its peak at `peak_tap`.
    #[inline(always)]
    pub fn seed<S: Simd>(&mut self, simd: S, peak_tap: Option<usize>, placement: Placement) {
        self.fold_gain(simd);
        self.meter.forget_leak();
        self.rule.reset();
        let far_level = self.far_level(simd) + placement.far_level * EMPTY_BAND;
        let path_gain = blur(self.state.error_level.get(simd)) / blur(far_level);
        let share = if peak_tap.is_some() || placement.is_proven {
            1.0
        } else {
            UNFOUND_SHARE
        };
        let mut weights = self.weights.settled(&self.far);
        // Otherwise this is a second arrival, and the first is still being learned.
        if peak_tap == placement.peak_tap {
            weights.clear_variances();
        }
        weights.raise_variances(
            self.profile.around(peak_tap),
            path_gain.min(MAX_PATH_GAIN) * share,
        );
    }

    /// The far end's mean power over the taps.
    #[inline(always)]
    fn far_level<S: Simd>(&self, simd: S) -> Real<S> {
        let (taps, mut energy) = (self.settings.taps, splat(simd, 0.0));
        for far in &self.far {
            for sums in far.sums()[..taps].iter().step_by(BLOCK_TAPS) {
                energy += sums.energy.get(simd);
            }
        }
        energy.mul_add(1.0 / (taps * self.far.len()) as f32, POWER_FLOOR)
    }

    /// The foreground weights from a far-end channel, and the gain that they last worked at.
    pub fn path(&self, channel: usize) -> (&[ComplexLanes], f32) {
        let weights = self.weights.best(channel).as_flattened();
        (weights, self.gain.usual())
    }

    pub fn save(&mut self, group: usize, room: &mut Room) {
        self.weights.settled(&self.far).save(group, room);
        // A round in which a mute begins may still work on the whole.
        self.gain.set_usual(self.state.round_start_gain);
        room.gains[group] = self.gain.usual();
    }

    pub fn restore(&mut self, group: usize, room: &Room, shift: isize) {
        self.weights.settled(&self.far).restore(group, room, shift);
        self.gain.restart(room.gains[group]);
        self.selector.forget_errors();
        self.probe.reset();
    }

    pub fn slide(&mut self, shift: isize) {
        self.weights.settled(&self.far).slide(shift);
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
