//! Tells a wrong filter from double talk, which both raise the error.
//!
//! Only a wrong filter leaves an error that is correlated with the far end. One band cannot show
//! that quickly, but sixteen together can, and the few taps at the echo's peak are enough.

use fearless_simd::prelude::*;

use super::far_history::FarHistory;
use crate::{
    config::Plan,
    reset::{Buffer, Resettable, impl_reset},
    simd::{Complex, ComplexLanes, LANES, Lanes, Real, SIGNED_FLOOR, blur, splat},
};

pub const PROBED_TAPS: usize = 3;
/// About a syllable.
const PROBE_MEMORY_S: f32 = 0.2;
/// The mean correlation over the group, against chance, from which it is believed.
const SIGNIFICANT_RATIO: f32 = 2.5;
/// Hops of speech correlate more by chance than independent ones would, by about this factor.
const CHANCE_FACTOR: f32 = 1.5;
/// The whole misalignment against what the probe sees of it: only the taps at the peak, and only what has lasted.
const PATH_PER_PROBED: f32 = 15.0;
/// Hops count as if at least this share of the estimate were left. Otherwise those from before a
/// change, with their tiny errors, would outweigh those after it for seconds.
const LEAST_LEAK: f32 = 0.3;

#[derive(Clone, Copy, Default)]
struct Tap {
    correlation: ComplexLanes,
    energy: Lanes,
    /// The power that `correlation` would have by chance.
    chance: Lanes,
}

#[derive(Clone)]
pub struct Probe {
    /// By far-end channel.
    taps: Buffer<[Tap; PROBED_TAPS]>,
    keep: f32,
    /// Every other hop is left out. It overlaps the others, and would add little.
    skips_hop: Resettable<bool>,
    /// How much more the hops overlap than those of the default filterbank.
    overlap: f32,
}
impl_reset!(Probe: resets [taps, skips_hop], keeps [keep, overlap]);

impl Probe {
    pub fn new(plan: &Plan) -> Self {
        Self {
            taps: Buffer::new(Default::default(), plan.far_channels),
            keep: (1.0 - plan.hop_rate(PROBE_MEMORY_S)).powi(2),
            skips_hop: Resettable::new(false),
            overlap: 1.25 * plan.shape.bands as f32 / plan.shape.hop as f32,
        }
    }

    /// Correlates the error with the taps from `first` on.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        far: &[FarHistory],
        first: usize,
        estimate: Complex<S>,
        error: Complex<S>,
        error_power: Real<S>,
        trust: f32,
    ) {
        *self.skips_hop = !*self.skips_hop;
        if *self.skips_hop {
            return;
        }
        let simd = error_power.simd;
        let weight = splat(simd, trust) / estimate.power().mul_add(LEAST_LEAK, error_power);
        let weighted = error * weight;
        let surprise = error.floored_power() * weight;
        for (taps, far) in self.taps.iter_mut().zip(far) {
            for (tap, far) in taps.iter_mut().zip(&far.bands()[first..][..PROBED_TAPS]) {
                let far = far.get(simd);
                let energy = far.power().mul_add(weight, SIGNED_FLOOR);
                let correlation = tap.correlation.get(simd).decayed(self.keep);
                (tap.correlation).set(correlation.plus_product_conj(weighted, far));
                (tap.energy).set(tap.energy.get(simd).mul_add(self.keep, energy));
                let chance = tap.chance.get(simd);
                (tap.chance).set(chance.mul_add(self.keep * self.keep, energy * surprise));
            }
        }
    }

    /// The expected `|h - w|²`, or zero if there is no sign of any.
    #[inline(always)]
    pub fn misalignment<S: Simd>(&self, simd: S) -> Real<S> {
        let mut total = splat(simd, 0.0);
        for tap in self.taps.as_flattened() {
            let (power, chance) = (
                tap.correlation.get(simd).power(),
                tap.chance.get(simd).mul_add(self.overlap, SIGNED_FLOOR),
            );
            if (power / chance).reduce_sum() > SIGNIFICANT_RATIO * LANES as f32 {
                let energy = tap.energy.get(simd) + 1e-6;
                total += (power - chance * CHANCE_FACTOR).max(0.0) / energy / energy;
            }
        }
        blur(total) * PATH_PER_PROBED
    }
}
