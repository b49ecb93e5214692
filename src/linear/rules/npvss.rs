//! Benesty et al.'s nonparametric variable step: see [`crate::adaptive::Npvss`].
//!
//! Departures from the paper, beside those of the frame:
//! - The paper is given σᵥ². Here it is estimated, near-end speech included, as the part of the
//!   error that the weights' variances do not explain. The scalar rule's estimate, a correlation over
//!   all taps, cannot follow a syllable.
//! - For the same reason the window of (15) is a few hops, not a few filter lengths.

use fearless_simd::prelude::*;

use super::{Hop, Round, StepRule, ipnlms::ProportionateGains};
use crate::{
    Algorithm,
    config::Plan,
    linear::weights::Settled,
    reset::{Resettable, impl_reset},
    simd::{Lanes, Real},
};

/// The window of (15): short beside a syllable.
const MEMORY_S: f32 = 0.02;
/// How many times the expected residual counts. Once it is small, (9) gives half the step that
/// would lower the misalignment most, which is too slow for a path that moves.
const RESIDUAL_WEIGHT: f32 = 2.0;

#[derive(Clone)]
pub struct Npvss {
    pub(super) rate: f32,
    pub(super) residual_weight: f32,
    /// σₑ²
    error_power: Resettable<Lanes>,
    /// For NPVSS-IPNLMS.
    gains: Option<ProportionateGains>,
}
impl_reset!(Npvss: resets [error_power], keeps [rate, residual_weight, gains]);

impl Npvss {
    pub fn new(plan: &Plan) -> Self {
        let is_proportionate = plan.algorithm == Algorithm::NpvssIpnlms;
        Self {
            rate: plan.hop_rate(MEMORY_S),
            residual_weight: RESIDUAL_WEIGHT,
            error_power: Resettable::default(),
            gains: is_proportionate.then(|| ProportionateGains::new(plan)),
        }
    }
}

impl StepRule for Npvss {
    #[inline(always)]
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S> {
        let error_power = (self.error_power).follow(hop.error.floored_power(), self.rate); // (15)
        // σᵥ² / σₑ². This σᵥ² is σₑ² less the residual while that is small, and is never negative.
        let noise_share =
            error_power / (hop.misadjustment).mul_add(self.residual_weight, error_power);
        (-noise_share.sqrt() + 1.0) * hop.inverse_normalizer() // (9)
    }

    #[inline(always)]
    fn end_round<S: Simd>(&mut self, round: &Round<'_, S>, weights: &mut Settled<'_>) {
        if let Some(gains) = &self.gains {
            gains.share(round, weights);
        }
    }
}
