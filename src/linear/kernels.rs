//! The tap loops that the rules share.

use fearless_simd::prelude::*;

use super::taps::Taps;
use crate::simd::{Complex, ComplexLanes, Lanes, Real, splat};

/// What one pass over the taps gives.
#[derive(Clone, Copy)]
pub struct Prediction<S: Simd> {
    /// `Σ w·x`
    pub estimate: Complex<S>,
    /// The same by the held weights.
    pub held: Complex<S>,
    /// `Σ g·|x|²`
    pub energy: Real<S>,
}

impl<S: Simd> Prediction<S> {
    #[inline(always)]
    pub fn nothing(simd: S) -> Self {
        let zero = Complex::zero(simd);
        Self {
            estimate: zero,
            held: zero,
            energy: zero.re,
        }
    }

    /// False for NaN too.
    #[inline(always)]
    pub fn is_sane(&self) -> bool {
        /// Far past any echo of valid samples, and far short of overflow.
        const RUNAWAY_POWER: f32 = 1e18;
        (self.estimate.power() + self.held.power() + self.energy)
            .simd_lt(RUNAWAY_POWER)
            .all_true()
    }
}

/// `Σ w·x` as four separate sums, so that no multiply-add waits for the one before it.
#[derive(Clone, Copy)]
pub struct ProductSum<S: Simd> {
    by_re: Complex<S>,
    by_im: Complex<S>,
}

impl<S: Simd> ProductSum<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Complex::zero(simd);
        Self {
            by_re: zero,
            by_im: zero,
        }
    }

    #[inline(always)]
    pub fn add(&mut self, weight: Complex<S>, far: Complex<S>) {
        self.by_re = self.by_re.plus_scaled(far, weight.re);
        self.by_im = self.by_im.plus_scaled(far, weight.im);
    }

    /// `Σ conj(w)·x`
    #[inline(always)]
    pub fn total_conj(self) -> Complex<S> {
        Complex {
            re: self.by_re.re + self.by_im.im,
            im: self.by_re.im - self.by_im.re,
        }
    }

    #[inline(always)]
    fn total(self) -> Complex<S> {
        Complex {
            re: self.by_re.re - self.by_im.im,
            im: self.by_re.im + self.by_im.re,
        }
    }
}

#[inline(always)]
pub fn predict<S: Simd>(simd: S, taps: &Taps, far: &[ComplexLanes]) -> Prediction<S> {
    let (mut estimate, mut held) = (ProductSum::new(simd), ProductSum::new(simd));
    let mut energy = splat(simd, 0.0);
    let weights = taps.weights.iter().zip(&taps.held);
    for (((weight, held_weight), gain), far) in weights.zip(&taps.gains).zip(far) {
        let far = far.get(simd);
        estimate.add(weight.get(simd), far);
        held.add(held_weight.get(simd), far);
        energy = far.power().mul_add(gain.get(simd), energy);
    }
    Prediction {
        estimate: estimate.total(),
        held: held.total(),
        energy,
    }
}

/// `Σ w·x`
#[inline(always)]
pub fn convolve<S: Simd>(simd: S, weights: &[ComplexLanes], far: &[ComplexLanes]) -> Complex<S> {
    let mut sum = ProductSum::new(simd);
    for (weight, far) in weights.iter().zip(far) {
        sum.add(weight.get(simd), far.get(simd));
    }
    sum.total()
}

/// `w += step·g·conj(x)`
#[inline(always)]
pub fn update<S: Simd>(
    weights: &mut [ComplexLanes],
    gains: &[Lanes],
    far: &[ComplexLanes],
    step: Complex<S>,
) {
    let simd = step.re.simd;
    for ((weight, gain), far) in weights.iter_mut().zip(gains).zip(far) {
        weight.set(
            weight
                .get(simd)
                .plus_product_conj(step, far.get(simd) * gain.get(simd)),
        );
    }
}

/// `Σ |w|²`
#[inline(always)]
pub fn energy<S: Simd>(simd: S, weights: &[ComplexLanes]) -> Real<S> {
    let mut sum = splat(simd, 0.0);
    for weight in weights {
        sum += weight.get(simd).power();
    }
    sum
}

/// Shares `total` among the taps.
#[inline(always)]
pub fn spread<S: Simd>(gains: &mut [Lanes], profile: &[f32], total: Real<S>) {
    for (gain, &share) in gains.iter_mut().zip(profile) {
        gain.set(total * share);
    }
}

/// Moves `to` the share `share` of the way to `from`.
#[inline(always)]
pub fn blend<S: Simd>(to: &mut [ComplexLanes], from: &[ComplexLanes], share: Real<S>) {
    let simd = share.simd;
    if share.reduce_max() > 0.0 {
        for (to, from) in to.iter_mut().zip(from) {
            to.set(to.get(simd).towards(from.get(simd), share));
        }
    }
}
