//! The rules that set the size of each step. Each mirrors a scalar rule of [`crate::adaptive`].
//!
//! All share one frame, which departs from the papers in three ways:
//! - The taps' variances `P` are the gains `G`. Late taps hold little of the echo, and a tap that is
//!   well known has little to learn.
//! - Steps go along `u`, the part of the input `x` that is new. Voiced speech repeats from hop to hop.
//! - δ follows the error's power. A constant would tie the rule to the devices' levels.

#[cfg(test)]
mod ablation;
mod inlms;
mod ipnlms;
mod kalman;
mod npvss;
mod sugiyama;
#[cfg(test)]
mod tests;

use fearless_simd::prelude::*;

use super::{
    far_history::FarHistory,
    weights::{Settled, Weights},
};
use crate::{
    Algorithm,
    config::Plan,
    reset::{Reset, impl_reset},
    simd::{Complex, POWER_FLOOR, Real},
};
use inlms::Inlms;
use kalman::Kalman;
use npvss::Npvss;
use sugiyama::Sugiyama;

/// The baseline's μ: about the best for a call with double talk.
const FIXED_STEP: f32 = 0.3;

/// One hop of the background filter, just before its update.
pub struct Hop<'a, S: Simd> {
    pub far: &'a [FarHistory],
    /// Up to two steps behind.
    pub weights: &'a Weights,
    /// The filter's input `x` is `far` times this.
    pub gain: f32,
    pub error: Complex<S>,
    /// The error's recent power, or that of this hop or of the neighbours if it is higher.
    pub error_power: Real<S>,
    /// The step's direction is `u = x[n] + predictor·x[n-1]`.
    pub predictor: Complex<S>,
    /// `xᴴPx`: the echo power that the weights' error is expected to leave.
    pub misadjustment: Real<S>,
    /// `uᴴPu`
    pub fresh_misadjustment: Real<S>,
    /// The trace of `P`, as a share of the path's gain.
    pub misalignment: Real<S>,
}

impl<S: Simd> Hop<'_, S> {
    /// The power that the whole echo is expected to have.
    #[inline(always)]
    fn echo_power(&self) -> Real<S> {
        self.misadjustment / (self.misalignment + POWER_FLOOR)
    }

    /// What a normalised step μ is multiplied by. δ is the error's power, in the units of
    /// [`Self::echo_power`]: an input too faint to explain the error takes only small steps.
    #[inline(always)]
    fn inverse_normalizer(&self) -> Real<S> {
        let regularization = self.error_power.mul_add(self.misalignment, POWER_FLOOR);
        (self.fresh_misadjustment + regularization).recip()
    }
}

/// What a round has shown.
pub struct Round<'a, S: Simd> {
    /// `Σ |w|²`
    pub path_gain: Real<S>,
    /// The share of the path's gain that the weights are seen to be missing.
    pub missing_share: Real<S>,
    /// The trace of `P`.
    pub variance: Real<S>,
    /// The share of the path's gain that a tap of each block is expected to hold.
    pub profile: &'a [f32],
}

/// A reset makes it start to learn a new path.
pub trait StepRule: Reset {
    /// The `t` of `w += t·e·P·conj(u)`.
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S>;

    /// The greatest share of an error that the rule ever learns.
    #[inline(always)]
    fn full_step(&self) -> f32 {
        1.0
    }

    /// May share the variances anew among the taps.
    #[inline(always)]
    fn end_round<S: Simd>(&mut self, _round: &Round<'_, S>, _weights: &mut Settled<'_>) {}
}

#[derive(Clone)]
pub struct FixedStep {
    step: f32,
}
impl_reset!(FixedStep: resets [], keeps [step]);

impl StepRule for FixedStep {
    #[inline(always)]
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S> {
        hop.inverse_normalizer() * self.step
    }

    #[inline(always)]
    fn full_step(&self) -> f32 {
        self.step
    }
}

/// Vector code cannot be reached through `dyn`, so the choice is an enum.
#[derive(Clone)]
pub enum Rule {
    Kalman(Kalman),
    Nlms(FixedStep),
    Inlms(Box<Inlms>),
    Sugiyama(Box<Sugiyama>),
    Npvss(Box<Npvss>),
}

impl Rule {
    pub fn new(plan: &Plan) -> Self {
        let rule = match plan.algorithm {
            Algorithm::Kalman => Self::Kalman(Kalman),
            Algorithm::Nlms => Self::Nlms(FixedStep { step: FIXED_STEP }),
            Algorithm::Inlms => Self::Inlms(Inlms::new(plan).into()),
            Algorithm::Sugiyama => Self::Sugiyama(Sugiyama::new(plan).into()),
            Algorithm::Npvss | Algorithm::NpvssIpnlms => Self::Npvss(Npvss::new(plan).into()),
        };
        #[cfg(test)]
        let rule = ablation::altered(rule);
        rule
    }
}

/// Runs `$body` with `$rule` bound to whichever rule `$choice` holds.
macro_rules! with_rule {
    ($choice:expr, $rule:ident => $body:expr) => {
        match $choice {
            Rule::Kalman($rule) => $body,
            Rule::Nlms($rule) => $body,
            Rule::Inlms($rule) => $body,
            Rule::Sugiyama($rule) => $body,
            Rule::Npvss($rule) => $body,
        }
    };
}
pub(super) use with_rule;

impl Reset for Rule {
    fn reset(&mut self) {
        with_rule!(self, rule => rule.reset());
    }
}
