//! Benesty et al.'s nonparametric variable step: see [`crate::adaptive::Npvss`].
//!
//! The noise, near-end speech included, is the part of the error that the misalignment does not
//! explain. Speech needs it within a syllable, which a correlation over all taps cannot give.

use fearless_simd::prelude::*;

use super::{Hop, StepRule};
use crate::{
    config::Plan,
    simd::{Lanes, Real},
};

/// The window of (15): short beside a syllable.
const MEMORY_S: f32 = 0.02;

#[derive(Clone)]
pub struct Npvss {
    pub(super) rate: f32,
    error_power: Lanes,
    /// σᵥ²
    pub(super) noise_power: Lanes,
}

impl Npvss {
    pub fn new(plan: &Plan) -> Self {
        Self {
            rate: plan.hop_rate(MEMORY_S),
            error_power: Lanes::ZERO,
            noise_power: Lanes::ZERO,
        }
    }
}

impl StepRule for Npvss {
    #[inline(always)]
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S> {
        let error_power = self
            .error_power
            .follow(hop.error.floored_power(), self.rate); // (15)
        let echo_share = hop.misadjustment / hop.error_power;
        let noise_power = self
            .noise_power
            .set(error_power * (-echo_share + 1.0).max(0.0));
        (-(noise_power / error_power).sqrt() + 1.0) * hop.inverse_normalizer() // (9)
    }

    fn reset(&mut self) {
        self.error_power = Lanes::ZERO;
    }
}
