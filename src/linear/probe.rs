//! Tells a wrong filter from double talk, which both raise the error.
//!
//! Only a wrong filter leaves an error that is correlated with the far end. One band cannot show
//! that quickly, but sixteen together can, and the few taps at the echo's peak are enough.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::{Complex, ComplexLanes, LANES, Lanes, Real, SIGNED_FLOOR, blur, splat},
};

pub const PROBED_TAPS: usize = 3;
/// About a syllable.
const MEMORY_S: f32 = 0.2;
/// The mean correlation over the group, against chance, from which it is believed.
const SIGNIFICANT: f32 = 3.0;
/// Overlapping hops correlate about twice as much by chance as independent ones would.
const BIAS: f32 = 2.0;

#[derive(Clone, Copy, Default)]
struct Tap {
    correlation: ComplexLanes,
    energy: Lanes,
    /// The power that `correlation` would have by chance.
    chance: Lanes,
}

#[derive(Clone)]
pub struct Probe {
    taps: Vec<Tap>,
    keep: f32,
    /// How much more the hops overlap than those of the default filterbank.
    overlap: f32,
}

impl Probe {
    pub fn new(plan: &Plan) -> Self {
        Self {
            taps: vec![Tap::default(); PROBED_TAPS * plan.far_channels],
            keep: 1.0 - plan.hop_rate(MEMORY_S),
            overlap: 1.25 * plan.shape.bands as f32 / plan.shape.hop as f32,
        }
    }

    pub fn reset(&mut self) {
        self.taps.fill(Tap::default());
    }

    /// `far` starts at the first probed tap, and `weight` is the inverse of the error's power.
    #[inline(always)]
    pub fn observe<S: Simd>(&mut self, far: &[ComplexLanes], error: Complex<S>, weight: Real<S>) {
        let simd = weight.simd;
        let weighted = error * weight;
        let surprise = error.floored_power() * weight;
        for (tap, far) in self.taps.iter_mut().zip(far) {
            let far = far.get(simd);
            let energy = far.power().mul_add(weight, SIGNED_FLOOR);
            tap.correlation.set(
                tap.correlation
                    .get(simd)
                    .decayed(self.keep)
                    .plus_product_conj(weighted, far),
            );
            tap.energy
                .set(tap.energy.get(simd).mul_add(self.keep, energy));
            tap.chance.set(
                tap.chance
                    .get(simd)
                    .mul_add(self.keep * self.keep, energy * surprise),
            );
        }
    }

    /// The power of the error in the probed taps' weights, or zero if there is no sign of any.
    #[inline(always)]
    pub fn misalignment<S: Simd>(&self, simd: S) -> Real<S> {
        let mut total = splat(simd, 0.0);
        for tap in &self.taps {
            let (power, chance) = (
                tap.correlation.get(simd).power(),
                tap.chance.get(simd).mul_add(self.overlap, SIGNED_FLOOR),
            );
            if (power / chance).reduce_sum() > SIGNIFICANT * LANES as f32 {
                let energy = tap.energy.get(simd) + 1e-6;
                total += (power - chance * BIAS).max(0.0) / energy / energy;
            }
        }
        blur(total)
    }
}
