//! Sugiyama's step with a stationary and a nonstationary noise: see [`crate::adaptive::Sugiyama`].
//!
//! Departures from the paper, beside those of the frame and of the scalar rule:
//! - σₓ² is `xᴴPx`, the echo that the weights are expected to leave. The paper's constants weigh the
//!   noise against the input, which holds only for one echo gain and one depth of convergence.
//! - (23) is the frame's error power, not `|e|²` alone. A band's talker often vanishes for one hop.
//! - A path that is seen to be missing undoes convergence. The paper's filter takes a changed path
//!   for double talk, for good.

use fearless_simd::prelude::*;

use super::{Hop, Round, StepRule};
use crate::{
    adaptive::step::{
        convergence::{SETTLED_GROWTH, WINDOW_LENGTHS},
        stationary_noise::{ACCEPTED_RATIOS, BLOCK_LENGTHS},
        sugiyama::{
            ACTIVITY_RATIO, STATIONARY_MEMORY, STATIONARY_RATIO_CONVERGED,
            STATIONARY_RATIO_CONVERGING,
        },
    },
    config::Plan,
    linear::weights::Settled,
    reset::{Buffer, Resettable, impl_reset},
    simd::{Lanes, Real, splat},
};

/// μ₀. The paper's 0.2 would take seconds to converge at a band's rate.
pub const MAX_STEP: f32 = 0.8;
/// The factor of (24): a nonstationary error this many times weaker than σₓ² halves the step.
const NONSTATIONARY_WEIGHT: f32 = 1.5;
/// M (Table 1).
const MINIMUM_WINDOW_S: f32 = 0.005;
/// The time constant of σₓ²'s peak. It is shorter than the scalar rule's, since σₓ² falls as the
/// filter learns.
const PEAK_S: f32 = 0.8;
/// With this share of the path missing, the filter no longer counts as converged.
const LOST_SHARE: f32 = 0.3;

#[derive(Clone)]
pub struct Sugiyama {
    pub(super) nonstationary_weight: f32,
    pub(super) peak_keep: f32,
    taps: f32,
    noise_rate: f32,
    recent_steps: Buffer<Lanes>,
    pub(super) state: Resettable<State>,
}
impl_reset!(Sugiyama:
    resets [recent_steps, state],
    keeps [nonstationary_weight, peak_keep, taps, noise_rate]
);

#[derive(Clone, Copy, Default)]
pub(super) struct State {
    newest_step: usize,
    input_peak: Lanes,
    path_gain: Lanes,
    noise: StationaryNoise,
    pub(super) convergence: Convergence,
}

impl Sugiyama {
    pub fn new(plan: &Plan) -> Self {
        // The paper's memory is for one sample at 16 kHz.
        let decimation = f64::from(plan.hop_s()) * 16_000.0;
        Self {
            nonstationary_weight: NONSTATIONARY_WEIGHT,
            peak_keep: 1.0 - plan.hop_rate(PEAK_S),
            taps: (plan.taps * plan.far_channels) as f32,
            noise_rate: 1.0 - STATIONARY_MEMORY.powf(decimation) as f32,
            recent_steps: Buffer::new(Lanes::all(MAX_STEP), plan.hops(MINIMUM_WINDOW_S).max(1)),
            state: Resettable::default(),
        }
    }
}

impl StepRule for Sugiyama {
    #[inline(always)]
    fn step<S: Simd>(&mut self, hop: &Hop<'_, S>) -> Real<S> {
        let simd = hop.error_power.simd;
        let input_energy = hop.misadjustment; // (9)
        let error_power = hop.error.floored_power();
        let threshold = self
            .state
            .input_peak
            .hold_peak(input_energy, self.peak_keep)
            * ACTIVITY_RATIO as f32;
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let active = input_energy.simd_gt(threshold).select(one, zero); // (14)

        let state = &mut *self.state;
        let stationary = state.noise.update(
            error_power,
            (one - active) * self.noise_rate,
            self.noise_rate,
            self.taps,
        );
        let converged = state
            .convergence
            .update(state.path_gain.get(simd), active, self.taps);
        let stationary_below = converged.simd_gt(0.0).select(
            stationary * STATIONARY_RATIO_CONVERGED as f32, // (16)
            (stationary * STATIONARY_RATIO_CONVERGING as f32).max(input_energy * active), // (17)
        );
        let nonstationary = hop.error_power * self.nonstationary_weight; // (23), (24)
        let noise = error_power
            .simd_lt(stationary_below)
            .select(stationary, nonstationary); // (15)
        // Past this ratio the step is nothing, and would only make weights that are subnormal.
        let ratio = (noise / input_energy).min(1e3);

        state.newest_step = (state.newest_step + 1) % self.recent_steps.len();
        let mut step =
            self.recent_steps[state.newest_step].set(one * MAX_STEP / ratio.mul_add(ratio, 1.0)); // (13)
        for recent in self.recent_steps.iter() {
            step = step.min(recent.get(simd)); // (12)
        }
        step * active * hop.inverse_normalizer() // (11)
    }

    #[inline(always)]
    fn end_round<S: Simd>(&mut self, round: &Round<'_, S>, _weights: &mut Settled<'_>) {
        let state = &mut *self.state;
        state.path_gain.set(round.path_gain);
        let (converged, simd) = (&mut state.convergence.converged, round.missing_share.simd);
        let is_lost = round.missing_share.simd_gt(LOST_SHARE);
        // A peak from a far louder past would keep the rule idle.
        let peak = &mut state.input_peak;
        peak.set(is_lost.select(splat(simd, 0.0), peak.get(simd)));
        converged.set(is_lost.select(splat(simd, 0.0), converged.get(simd)));
    }
}

/// (20) to (22)
#[derive(Clone, Copy, Default)]
struct StationaryNoise {
    hops_in_block: f32,
    has_block: bool,
    block_mean: Lanes,
    power: Lanes,
    average_power: Lanes,
}

impl StationaryNoise {
    #[inline(always)]
    fn update<S: Simd>(
        &mut self,
        error_power: Real<S>,
        rate: Real<S>,
        average_rate: f32,
        taps: f32,
    ) -> Real<S> {
        let simd = rate.simd;
        self.hops_in_block += 1.0;
        let block_mean = self
            .block_mean
            .follow(error_power, 1.0 / self.hops_in_block);
        if self.hops_in_block >= BLOCK_LENGTHS as f32 * taps {
            let old = if self.has_block {
                self.power.get(simd)
            } else {
                splat(simd, f32::MAX)
            };
            let is_lower = block_mean.simd_lt(old);
            self.power.set(block_mean.min(old));
            self.average_power
                .set(is_lower.select(block_mean, self.average_power.get(simd)));
            (self.hops_in_block, self.has_block) = (0.0, true);
        }
        if !self.has_block {
            return block_mean;
        }
        let ((low, high), average) = (ACCEPTED_RATIOS, self.average_power.get(simd));
        let is_typical =
            error_power.simd_gt(average * low as f32) & error_power.simd_lt(average * high as f32);
        let power = self
            .power
            .follow(error_power, is_typical.select(rate, splat(simd, 0.0)));
        self.average_power.follow(power, average_rate);
        power
    }
}

/// (18) and (19). Flags are 0 or 1.
#[derive(Clone, Copy, Default)]
pub(super) struct Convergence {
    active_hops: Lanes,
    growth: Lanes,
    weight_energy: Lanes,
    pub(super) converged: Lanes,
}

impl Convergence {
    #[inline(always)]
    fn update<S: Simd>(&mut self, weight_energy: Real<S>, active: Real<S>, taps: f32) -> Real<S> {
        let simd = active.simd;
        let (zero, one) = (splat(simd, 0.0), splat(simd, 1.0));
        let counts = weight_energy.simd_gt(0.0).select(active, zero);
        let growth =
            (one - self.weight_energy.get(simd) / (weight_energy + f32::MIN_POSITIVE)).max(-1.0);
        self.weight_energy.follow(weight_energy, counts);
        let growth = growth.mul_add(counts, self.growth.get(simd));
        let hops = self.active_hops.get(simd) + counts;
        let is_full = hops.simd_ge(WINDOW_LENGTHS as f32 * taps);
        self.growth.set(is_full.select(zero, growth));
        self.active_hops.set(is_full.select(zero, hops));
        let has_settled = is_full & growth.abs().simd_lt(SETTLED_GROWTH as f32);
        self.converged
            .set(has_settled.select(one, self.converged.get(simd)))
    }
}
