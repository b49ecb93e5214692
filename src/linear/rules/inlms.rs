//! Valin and Collings' interference-normalised step: see [`crate::adaptive::Inlms`].
//!
//! Departures from the paper, beside those of the frame and of the scalar rule:
//! - ψ goes along `u`, as the weights do. Along `x`, a talker's likeness from hop to hop reads as a
//!   steady gradient, and η rises in double talk.
//! - ψ is normalised as it is added to, not as it is read, since the gains' scale changes.
//! - σᵧ² is the echo that the gains expect, not `|ŷ|²`. The residual does not vanish where the
//!   estimate's taps happen to cancel. Nor does this vanish with the weights, so there is no start-up.
//! - η is at least the share of the path that is seen to be missing. (11) takes seconds to find that.

use fearless_simd::prelude::*;

use super::{Hop, Round, StepRule};
use crate::{
    adaptive::step::inlms::{MAX_ETA, MAX_LOG_CHANGE, MEMORIES, MIN_ETA},
    config::{BLOCK_TAPS, Plan},
    linear::{
        kernels::{self, Block},
        weights::Settled,
    },
    reset::{Buffer, Reset, Resettable, impl_reset},
    simd::{Complex, ComplexLanes, Lanes, Real, exp_near_zero, splat},
};

/// ρ for each second of a hop. A band sees 40 times fewer samples than the paper's filter.
const RATE_PER_S: f32 = 5.0;
/// Far past what any echo gives, and short of overflow.
const RUNAWAY: f32 = 1e18;

#[derive(Clone)]
pub struct Inlms {
    /// ρ
    pub(super) rate: f32,
    /// ψ, the smoothed gradient: how the weights would differ after longer steps. By far-end channel.
    psi: Vec<Buffer<Block>>,
    pub(super) state: Resettable<State>,
}
impl_reset!(Inlms: resets [psi, state], keeps [rate]);

#[derive(Clone, Copy)]
pub(super) struct State {
    /// η, the residual echo's share of the echo.
    pub(super) eta: Lanes,
    /// ψ times the window of a hop ago.
    earlier_projection: ComplexLanes,
    echo_powers: [Lanes; 2],
    error_powers: [Lanes; 2],
}

const START: State = State {
    eta: Lanes::all(MAX_ETA as f32),
    earlier_projection: ComplexLanes::ZERO,
    echo_powers: [Lanes::ZERO; 2],
    error_powers: [Lanes::ZERO; 2],
};

impl Inlms {
    pub fn new(plan: &Plan) -> Self {
        Self {
            rate: RATE_PER_S * plan.hop_s(),
            psi: vec![Buffer::new(Block::default(), plan.taps / BLOCK_TAPS); plan.far_channels],
            state: Resettable::new(START),
        }
    }

    /// σᵧ² and σₑ². The least and the greatest of the averages (12) err towards a small step.
    #[inline(always)]
    fn powers<S: Simd>(&mut self, hop: &Hop<'_, S>) -> (Real<S>, Real<S>) {
        let (echo_now, error_now) = (hop.echo_power(), hop.error.floored_power());
        let (mut echo, mut error) = (splat(error_now.simd, f32::MAX), error_now);
        for (index, memory) in MEMORIES.into_iter().enumerate() {
            let rate = 1.0 - memory as f32;
            echo = echo.min(self.state.echo_powers[index].follow(echo_now, rate));
            error = error.max(self.state.error_powers[index].follow(error_now, rate));
        }
        (echo, error)
    }

    /// Updates ψ by (10), and returns `uᵀψ` from before that.
    #[inline(always)]
    fn follow_gradient<S: Simd>(&mut self, hop: &Hop<'_, S>, step: Real<S>) -> Complex<S> {
        let (simd, mut sum) = (step.simd, ComplexLanes::ZERO);
        for (psi, far) in self.psi.iter().zip(hop.far) {
            kernels::convolve(simd, psi, far.bands(), &mut sum);
        }
        let (gain, earlier) = (splat(simd, hop.gain), &mut self.state.earlier_projection);
        let along_input = sum.get(simd) * gain;
        let projection = along_input.plus_product(hop.predictor, earlier.get(simd));
        let drive = (hop.error - projection * step) * hop.inverse_normalizer();
        earlier.set(along_input.plus_scaled(drive, hop.fresh_misadjustment));

        let mut drives = [ComplexLanes::ZERO; 2];
        let drive = drives[0].set(drive * gain);
        drives[1].set(drive.times_conj(hop.predictor));
        for ((psi, far), path) in self.psi.iter_mut().zip(hop.far).zip(hop.weights.paths()) {
            kernels::update(simd, psi, &path.variances, far.bands(), &drives);
        }
        projection
    }
}

impl StepRule for Inlms {
    #[inline(always)]
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S> {
        let (echo_power, error_power) = self.powers(hop);
        let simd = error_power.simd;
        // Past this ratio the step is full at any η.
        let ratio = (echo_power / error_power).min(1.0 / MIN_ETA as f32);
        let eta = self.state.eta.get(simd);
        let step = (eta * ratio).min(1.0); // (7)

        let gradient = hop.error.dot(self.follow_gradient(hop, step)) / error_power;
        let most = MAX_LOG_CHANGE as f32;
        let max_rise = (step.simd_lt(1.0)).select(splat(simd, most), splat(simd, 0.0));
        let change = exp_near_zero((gradient * self.rate * ratio).max(-most).min(max_rise)); // (11)
        (self.state.eta).set((eta * change).max(MIN_ETA as f32).min(MAX_ETA as f32));
        // False for NaN too. ψ is only an average, and soon rebuilt.
        if !(gradient.abs() + echo_power).simd_lt(RUNAWAY).all_true() {
            self.reset();
        }
        step * hop.inverse_normalizer()
    }

    #[inline(always)]
    fn end_round<S: Simd>(&mut self, round: &Round<'_, S>, _weights: &mut Settled<'_>) {
        let eta = &mut self.state.eta;
        eta.set(eta.get(round.missing_share.simd).max(round.missing_share));
    }
}
