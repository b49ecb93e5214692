//! The rules that set the size of each step. Each mirrors a scalar rule of [`crate::adaptive`].
//!
//! All share one frame: the taps' variances as proportionate gains, and the decorrelated direction.

mod inlms;
mod kalman;
mod npvss;
mod sugiyama;

use fearless_simd::prelude::*;

use super::{far_history::FarHistory, weights::Weights};
use crate::{
    Algorithm,
    config::Plan,
    simd::{Complex, POWER_FLOOR, Real},
};
use inlms::Inlms;
use kalman::Kalman;
use npvss::Npvss;
use sugiyama::Sugiyama;

/// The baseline's μ.
const FIXED_STEP: f32 = 0.3;

/// One hop of the background filter, just before its update.
pub struct Hop<'a, S: Simd> {
    pub far: &'a [FarHistory],
    /// Up to two steps behind.
    pub weights: &'a Weights,
    /// The filter's input `x` is `far` times this.
    pub gain: f32,
    pub estimate: Complex<S>,
    pub error: Complex<S>,
    /// The error's recent power, or that of this hop or of the neighbours if it is higher.
    pub error_power: Real<S>,
    /// `xᴴPx`: the echo power that the weights' error is expected to leave.
    pub misadjustment: Real<S>,
    /// `uᴴPu`, where `u` is the direction of the step: the part of `x` that is new.
    pub fresh_misadjustment: Real<S>,
    /// The trace of `P`, as a share of the path's gain.
    pub misalignment: Real<S>,
}

impl<S: Simd> Hop<'_, S> {
    /// The echo power to expect. It stands for the papers' input energy, free of the devices' levels.
    #[inline(always)]
    fn input_energy(&self) -> Real<S> {
        self.misadjustment / (self.misalignment + POWER_FLOOR)
    }

    /// What a normalised step μ is multiplied by. δ is the error's power, in the units of
    /// [`Self::input_energy`]: an input too faint to explain the error takes only small steps.
    #[inline(always)]
    fn inverse_normalizer(&self) -> Real<S> {
        let regularization = self.error_power.mul_add(self.misalignment, POWER_FLOOR);
        (self.fresh_misadjustment + regularization).recip()
    }
}

/// What a round has shown.
pub struct Round<S: Simd> {
    /// `Σ |w|²`
    pub path_gain: Real<S>,
    /// The share of the path's gain that the weights are seen to be missing.
    pub missing_share: Real<S>,
    /// The least ratio of error to estimate that has lately been seen.
    pub least_leak: Real<S>,
}

pub trait StepRule {
    /// The `t` of `w += t·e·P·conj(u)`.
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S>;

    /// Starts to learn a new path.
    fn reset(&mut self) {}

    #[inline(always)]
    fn end_round<S: Simd>(&mut self, _round: &Round<S>) {}
}

#[derive(Clone)]
pub struct FixedStep;

impl StepRule for FixedStep {
    #[inline(always)]
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S> {
        hop.inverse_normalizer() * FIXED_STEP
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
        match plan.algorithm {
            Algorithm::Kalman => Self::Kalman(Kalman),
            Algorithm::Nlms => Self::Nlms(FixedStep),
            Algorithm::Inlms => Self::Inlms(Inlms::new(plan).into()),
            Algorithm::Sugiyama => Self::Sugiyama(Sugiyama::new(plan).into()),
            Algorithm::Npvss | Algorithm::NpvssIpnlms => Self::Npvss(Npvss::new(plan).into()),
        }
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
