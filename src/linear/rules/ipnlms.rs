//! Paleologu et al.'s proportionate gains, (6): see [`crate::adaptive::Ipnlms`].
//!
//! Departures from the paper:
//! - The room's profile replaces the uniform part, since late taps hold little of the echo.
//! - A block of taps has one gain, set once a round, as the frame's variances are.
//! - The gains move towards (6) and do not jump to it. The variances also know which taps are still
//!   unsure, such as those of an arrival that was just found.

use fearless_simd::prelude::*;

use super::Round;
use crate::{
    config::{BLOCK_TAPS, Plan},
    linear::{
        kernels::{self, Block},
        weights::Settled,
    },
    simd::{POWER_FLOOR, Real, splat},
};

/// α, the paper's choice: half of the step is shared by the taps' sizes.
pub const ALPHA: f32 = 0.0;
/// The time constant with which the gains move.
const SHARING_S: f32 = 0.4;

#[derive(Clone)]
pub struct ProportionateGains {
    pub(super) rate: f32,
}

impl ProportionateGains {
    pub fn new(plan: &Plan) -> Self {
        Self {
            rate: plan.round_rate(SHARING_S),
        }
    }

    /// Moves the variances towards (6), and keeps their sum.
    #[inline(always)]
    pub fn share<S: Simd>(&self, round: &Round<'_, S>, weights: &mut Settled<'_>) {
        let simd = round.variance.simd;
        let mut total = splat(simd, 0.0);
        for block in weights
            .paths()
            .iter()
            .flat_map(|path| path.background.iter())
        {
            total += magnitude(simd, block);
        }
        let by_profile = round.variance * ((1.0 - ALPHA) / 2.0);
        let by_size = round.variance * ((1.0 + ALPHA) / (2 * BLOCK_TAPS) as f32) / total;
        for path in weights.paths() {
            let blocks = path.background.iter().zip(round.profile);
            for (variance, (block, &share)) in path.variances.iter_mut().zip(blocks) {
                let gain = magnitude(simd, block).mul_add(by_size, by_profile * share);
                variance.follow(gain, self.rate);
            }
        }
    }
}

#[inline(always)]
fn magnitude<S: Simd>(simd: S, block: &Block) -> Real<S> {
    (kernels::energy(simd, block) + POWER_FLOOR).sqrt()
}
