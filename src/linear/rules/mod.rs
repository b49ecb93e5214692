//! The rules by which the weights learn. Each mirrors a scalar filter of [`crate::adaptive`].

mod inlms;
mod kalman;
mod normalized;
mod npvss;
mod sugiyama;
#[cfg(test)]
mod tests;

use fearless_simd::prelude::*;

use super::{kernels::Prediction, taps::Taps};
use crate::{
    Algorithm,
    config::Plan,
    simd::{Complex, ComplexLanes, Real},
};
use inlms::Inlms;
use kalman::Kalman;
use normalized::{FixedStep, GainRule, Normalized};
use npvss::Npvss;
use sugiyama::Sugiyama;

/// One hop, just before the update.
#[derive(Clone, Copy)]
pub struct Hop<'a, S: Simd> {
    /// Newest first, and one hop longer than the taps.
    pub far: &'a [ComplexLanes],
    pub prediction: Prediction<S>,
    pub error: Complex<S>,
    /// The error's recent power, or that of this hop or of the neighbours if it is higher.
    pub error_power: Real<S>,
}

/// What a round has shown. Path gains are sums of |w|².
#[derive(Clone, Copy)]
pub struct Evidence<'a, S: Simd> {
    /// The share of the path's gain that each tap is expected to hold.
    pub profile: &'a [f32],
    pub path_gain: Real<S>,
    /// The path gain that the weights are seen to be missing.
    pub doubt: Real<S>,
    /// The share of its gain by which the path may have changed in the round.
    pub wander: Real<S>,
    /// The least ratio of error to estimate that has lately been seen.
    pub least_leak: Real<S>,
}

pub trait Learn {
    /// Forgets the call.
    fn reset(&mut self);

    /// Starts to learn a path of which only the gain and the profile can be guessed.
    fn restart<S: Simd>(&mut self, taps: &mut Taps, profile: &[f32], path_gain: Real<S>);

    /// The power that the weights' own error is expected to leave.
    fn misadjustment<S: Simd>(&self, prediction: &Prediction<S>) -> Real<S>;

    fn adapt<S: Simd>(&mut self, taps: &mut Taps, hop: &Hop<'_, S>);

    fn end_round<S: Simd>(&mut self, taps: &mut Taps, evidence: &Evidence<'_, S>);
}

/// Vector code cannot be reached through `dyn`, so the choice is an enum.
#[derive(Clone)]
pub enum Rule {
    Kalman(Kalman),
    Nlms(Normalized<FixedStep>),
    Inlms(Box<Normalized<Inlms>>),
    Sugiyama(Box<Normalized<Sugiyama>>),
    Npvss(Box<Normalized<Npvss>>),
}

impl Rule {
    pub fn new(plan: &Plan) -> Self {
        let npvss = |gains| Self::Npvss(Normalized::new(plan, Npvss::new(plan), gains).into());
        match plan.algorithm {
            Algorithm::Kalman => Self::Kalman(Kalman::new(plan)),
            Algorithm::Nlms => Self::Nlms(Normalized::new(plan, FixedStep, GainRule::Uniform)),
            Algorithm::Inlms => {
                Self::Inlms(Normalized::new(plan, Inlms::new(plan), GainRule::Profile).into())
            }
            Algorithm::Sugiyama => {
                Self::Sugiyama(Normalized::new(plan, Sugiyama::new(plan), GainRule::Profile).into())
            }
            Algorithm::Npvss => npvss(GainRule::Profile),
            Algorithm::NpvssIpnlms => npvss(GainRule::Proportionate),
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
