//! The NLMS family: a step rule times a gain rule, on one update.
//!
//! The gains add up to the path's gain, so the input's energy xᴴGx is the echo power to expect.
//! Every comparison of input with error is then free of the devices' levels.

use fearless_simd::prelude::*;

use super::{Evidence, Hop, Learn};
use crate::{
    config::Plan,
    linear::{
        kernels::{self, Prediction},
        taps::Taps,
    },
    simd::{Complex, Lanes, POWER_FLOOR, Real, splat},
};

/// δ over the error's power: an input too faint to explain the error takes only small steps.
const REGULARIZATION: f32 = 1.0;
/// The time in which full steps cut the misalignment by a factor of e.
const CONVERGENCE_S: f32 = 0.8;
/// The residual is part of the error. A misalignment that predicts this much more is quickly cut.
const DISPROVED_RATIO: f32 = 30.0;
const DISPROVED_KEEP: f32 = 0.9;
/// IPNLMS's α: half of the step is shared in proportion to the weights.
pub const ALPHA: f32 = 0.0;
/// The baseline's μ.
pub const FIXED_STEP: f32 = 0.3;

/// What a step rule is shown.
pub struct Seen<'a, S: Simd> {
    pub hop: &'a Hop<'a, S>,
    pub taps: &'a Taps,
    /// 1 / (xᴴGx + δ)
    pub inverse_normalizer: Real<S>,
    /// The echo power that the misalignment is expected to leave.
    pub residual_power: Real<S>,
}

pub trait StepRule {
    /// The normalised step μ.
    fn step<S: Simd>(&mut self, seen: &Seen<'_, S>) -> Real<S>;

    fn reset(&mut self) {}

    /// Hears once a round which share of the path's gain the weights are seen to be missing.
    #[inline(always)]
    fn end_round<S: Simd>(&mut self, _missing_share: Real<S>, _least_leak: Real<S>) {}
}

#[derive(Clone)]
pub struct FixedStep;

impl StepRule for FixedStep {
    #[inline(always)]
    fn step<S: Simd>(&mut self, seen: &Seen<'_, S>) -> Real<S> {
        splat(seen.residual_power.simd, FIXED_STEP)
    }
}

#[derive(Clone, Copy)]
pub enum GainRule {
    Uniform,
    /// Falls along the tail as a room's echo does.
    Profile,
    /// Paleologu's (6), with the profile in place of its uniform part.
    Proportionate,
}

#[derive(Clone)]
pub struct Normalized<R> {
    pub(super) step_rule: R,
    gain_rule: GainRule,
    /// The sum of the gains.
    path_gain: Lanes,
    /// The expected |h - w|², as a share of `path_gain`.
    misalignment: Lanes,
    convergence_rate: f32,
}

impl<R: StepRule> Normalized<R> {
    pub fn new(plan: &Plan, step_rule: R, gain_rule: GainRule) -> Self {
        Self {
            step_rule,
            gain_rule,
            path_gain: Lanes::ZERO,
            misalignment: Lanes::ZERO,
            convergence_rate: plan.hop_rate(CONVERGENCE_S) / plan.far_channels as f32,
        }
    }

    #[inline(always)]
    pub(super) fn regularization<S: Simd>(hop: &Hop<'_, S>) -> Real<S> {
        hop.error_power * REGULARIZATION
    }

    #[inline(always)]
    pub(super) fn share_gains<S: Simd>(
        &mut self,
        taps: &mut Taps,
        profile: &[f32],
        path_gain: Real<S>,
    ) {
        let simd = path_gain.simd;
        self.path_gain.set(path_gain);
        match self.gain_rule {
            GainRule::Uniform => {
                let mut gain = Lanes::ZERO;
                gain.set(path_gain * (1.0 / profile.len() as f32));
                taps.gains.fill(gain);
            }
            GainRule::Profile => kernels::spread(&mut taps.gains, profile, path_gain),
            GainRule::Proportionate => {
                let mut total = splat(simd, POWER_FLOOR);
                for (gain, weight) in taps.gains.iter_mut().zip(&taps.weights) {
                    total += gain.set(weight.get(simd).power().sqrt());
                }
                let slope = path_gain * ((1.0 + ALPHA) / 2.0) / total;
                let even = path_gain * ((1.0 - ALPHA) / 2.0);
                for (gain, &share) in taps.gains.iter_mut().zip(profile) {
                    gain.set(gain.get(simd).mul_add(slope, even * share));
                }
            }
        }
    }
}

impl<R: StepRule> Learn for Normalized<R> {
    fn reset(&mut self) {
        self.step_rule.reset();
        (self.path_gain, self.misalignment) = (Lanes::ZERO, Lanes::ZERO);
    }

    #[inline(always)]
    fn restart<S: Simd>(&mut self, taps: &mut Taps, profile: &[f32], path_gain: Real<S>) {
        self.step_rule.reset();
        self.misalignment = Lanes::all(1.0);
        self.share_gains(taps, profile, path_gain);
    }

    #[inline(always)]
    fn misadjustment<S: Simd>(&self, prediction: &Prediction<S>) -> Real<S> {
        prediction.energy * self.misalignment.get(prediction.energy.simd)
    }

    #[inline(always)]
    fn adapt<S: Simd>(&mut self, taps: &mut Taps, hop: &Hop<'_, S>) {
        let energy = hop.prediction.energy;
        let simd = energy.simd;
        let inverse_normalizer = splat(simd, 1.0) / (energy + Self::regularization(hop));
        let residual_power = self.misadjustment(&hop.prediction);
        let seen = Seen {
            hop,
            taps,
            inverse_normalizer,
            residual_power,
        };
        let step = self.step_rule.step(&seen) * inverse_normalizer;
        let scaled_error: Complex<S> = hop.error * step;
        kernels::update(&mut taps.weights, &taps.gains, hop.far, scaled_error);

        // A step removes its share of the misalignment twice over, and adds its own square.
        let is_disproved = residual_power.simd_gt(hop.error_power * DISPROVED_RATIO);
        let misalignment = self.misalignment.get(simd)
            * is_disproved.select(splat(simd, DISPROVED_KEEP), splat(simd, 1.0));
        let change = (step * hop.error_power).min(misalignment * 2.0) - misalignment * 2.0;
        self.misalignment
            .set((change * step * energy).mul_add(self.convergence_rate, misalignment));
    }

    #[inline(always)]
    fn end_round<S: Simd>(&mut self, taps: &mut Taps, evidence: &Evidence<'_, S>) {
        let Evidence {
            profile,
            path_gain: learned,
            doubt,
            wander,
            least_leak,
        } = *evidence;
        let simd = doubt.simd;
        let missing = self.misalignment.get(simd) * self.path_gain.get(simd);
        let missing = learned.mul_add(wander, missing).max(doubt + POWER_FLOOR);
        let path_gain = learned + missing;
        self.misalignment.set(missing / path_gain);
        self.step_rule.end_round(doubt / path_gain, least_leak);
        self.share_gains(taps, profile, path_gain);
    }
}
