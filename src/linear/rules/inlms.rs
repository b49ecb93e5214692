//! Valin and Collings' interference-normalised step: see [`crate::adaptive::Inlms`].

use fearless_simd::prelude::*;

use super::{Hop, Round, StepRule};
use crate::{
    adaptive::step::inlms::{
        MAX_ETA, MAX_LOG_CHANGE, MEMORIES, MIN_ETA, START_UP_END, START_UP_STEP,
    },
    config::{BLOCK_TAPS, Plan},
    linear::kernels::{self, Block},
    simd::{ComplexLanes, Lanes, Real, exp_near_zero, splat},
};

/// ρ for each second of a hop. A band sees 40 times fewer samples than the paper's filter.
const RATE_PER_S: f32 = 10.0;
/// With this share of the path missing, start-up begins again.
const LOST_SHARE: f32 = 0.7;
/// The least of a noisy ratio lies below its mean.
const LEAK_MARGIN: f32 = 4.0;

#[derive(Clone)]
pub struct Inlms {
    pub(super) rate: f32,
    /// ψ, the smoothed gradient.
    psi: Vec<Vec<Block>>,
    state: State,
}

#[derive(Clone)]
struct State {
    eta: Lanes,
    /// The highest that (7) has been. Start-up lasts until it passes `START_UP_END`.
    highest_step: Lanes,
    estimate_powers: [Lanes; 2],
    error_powers: [Lanes; 2],
}

const START: State = State {
    eta: Lanes::all(MAX_ETA as f32),
    highest_step: Lanes::ZERO,
    estimate_powers: [Lanes::ZERO; 2],
    error_powers: [Lanes::ZERO; 2],
};

impl Inlms {
    pub fn new(plan: &Plan) -> Self {
        Self {
            rate: RATE_PER_S * plan.hop_s(),
            psi: vec![vec![Block::default(); plan.taps / BLOCK_TAPS]; plan.far_channels],
            state: START,
        }
    }
}

impl StepRule for Inlms {
    #[inline(always)]
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S> {
        let (state, simd) = (&mut self.state, hop.error_power.simd);
        let (estimate_now, error_now) = (hop.estimate.floored_power(), hop.error.floored_power());
        let (mut estimate_power, mut error_power) = (splat(simd, f32::MAX), error_now);
        for (index, memory) in MEMORIES.into_iter().enumerate() {
            let rate = 1.0 - memory as f32;
            estimate_power =
                estimate_power.min(state.estimate_powers[index].follow(estimate_now, rate));
            error_power = error_power.max(state.error_powers[index].follow(error_now, rate));
        }
        let inverse_error = splat(simd, 1.0) / error_power;
        let (ratio, eta) = (estimate_power * inverse_error, state.eta.get(simd));
        let step = (eta * ratio).min(1.0); // (7)
        let has_started = state
            .highest_step
            .hold_peak(step, 1.0)
            .simd_gt(START_UP_END as f32);
        let step = has_started.select(step, splat(simd, START_UP_STEP as f32));

        let (mut sum, inverse_normalizer) = (ComplexLanes::ZERO, hop.inverse_normalizer());
        for (psi, far) in self.psi.iter().zip(hop.far) {
            kernels::convolve(simd, psi, far.bands(), &mut sum);
        }
        let projection = sum.get(simd) * splat(simd, hop.gain);
        let exponent = hop.error.dot(projection) * inverse_error * ratio * self.rate;
        let max_rise = step
            .simd_lt(1.0)
            .select(splat(simd, MAX_LOG_CHANGE as f32), splat(simd, 0.0));
        let change = exp_near_zero(exponent.max(-MAX_LOG_CHANGE as f32).min(max_rise));
        state
            .eta
            .set((eta * change).max(MIN_ETA as f32).min(MAX_ETA as f32)); // (11)
        let mut drive = [ComplexLanes::ZERO];
        drive[0].set((hop.error - projection * step) * (inverse_normalizer * hop.gain));
        for ((psi, far), path) in self.psi.iter_mut().zip(hop.far).zip(&hop.weights.paths) {
            kernels::update(simd, psi, &path.variances, far.bands(), &drive); // (10)
        }
        step * inverse_normalizer
    }

    fn reset(&mut self) {
        self.psi
            .iter_mut()
            .for_each(|psi| psi.fill(Block::default()));
        self.state = START;
    }

    /// Near-end speech is correlated from hop to hop, which (11) takes for a reason to raise η. But
    /// the residual cannot be louder than the whole error has been, unless the path has changed.
    #[inline(always)]
    fn end_round<S: Simd>(&mut self, round: &Round<S>) {
        let Round {
            missing_share,
            least_leak,
            ..
        } = *round;
        let (state, simd) = (&mut self.state, missing_share.simd);
        state.eta.set(
            state
                .eta
                .get(simd)
                .min(least_leak * LEAK_MARGIN)
                .max(missing_share),
        );
        // Weights near zero give no estimate for (7) to work with.
        let is_lost = missing_share.simd_gt(LOST_SHARE);
        state
            .highest_step
            .set(is_lost.select(splat(simd, 0.0), state.highest_step.get(simd)));
    }
}
