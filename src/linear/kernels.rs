//! The loops over the taps of one echo path.
//!
//! `w` are the weights, `x` the far end, newest first, and `P` the variances, one for each block.

use fearless_simd::prelude::*;

use super::far_history::BlockSums;
use crate::{
    config::BLOCK_TAPS,
    simd::{
        ComplexLanes, Lanes, Real,
        register::{ComplexRegister, ProductSum, registers},
        splat,
    },
};

pub type Block = [ComplexLanes; BLOCK_TAPS];

/// What a hop needs to know of the taps, summed over the far-end channels.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    /// `Σ w·x`
    pub background: ComplexLanes,
    pub foreground: ComplexLanes,
    /// `Σ P·|x|²`
    pub energy: Lanes,
    /// The same for the `x` of a hop ago.
    pub earlier_energy: Lanes,
    /// `Σ P·x[n]·conj(x[n-1])`
    pub overlap: ComplexLanes,
}

/// Adds `step·P·conj(x)`, for the `x` of two hops ago, to the background weights. In the same pass
/// it adds their estimate to `sums`, and if asked that of the foreground weights. Doing all three
/// leaves no registers to `SPREAD` the sums over.
#[inline(always)]
pub fn update_and_filter<
    S: Simd,
    const UPDATE: bool,
    const FOREGROUND: bool,
    const SPREAD: bool,
>(
    simd: S,
    (background, foreground): (&mut [Block], &[Block]),
    (variances, far, step): (&[Lanes], &[ComplexLanes], &ComplexLanes),
    sums: &mut Sums,
) {
    let blocks = variances.len();
    let (background, foreground) = (&mut background[..blocks], &foreground[..blocks]);
    let (newest, far) = (&far[..2], &in_blocks(&far[2..])[..blocks]);
    for index in registers::<S>() {
        let step = step.register(simd, index);
        // Each `x` is loaded once, for the update of one tap and the estimate of another.
        let mut ahead = [
            newest[0].register(simd, index),
            newest[1].register(simd, index),
        ];
        let mut by_background =
            ProductSum::<S, SPREAD>::new(sums.background.register(simd, index), simd);
        let mut by_foreground =
            ProductSum::<S, SPREAD>::new(sums.foreground.register(simd, index), simd);
        for block in 0..blocks {
            let step = step.scaled(variances[block].register(simd, index));
            for tap in 0..BLOCK_TAPS {
                let mut weight = background[block][tap].register(simd, index);
                let (now, earlier) = (ahead[0], far[block][tap].register(simd, index));
                ahead = [ahead[1], earlier];
                if UPDATE {
                    weight = weight.plus_product_conj(step, earlier);
                    background[block][tap].set_register(index, weight);
                }
                by_background.add(weight, now);
                if FOREGROUND {
                    by_foreground.add(foreground[block][tap].register(simd, index), now);
                }
            }
        }
        sums.background.set_register(index, by_background.total());
        if FOREGROUND {
            sums.foreground.set_register(index, by_foreground.total());
        }
    }
}

/// Adds the far end's energies and overlap to `sums`.
#[inline(always)]
pub fn weigh<S: Simd>(simd: S, variances: &[Lanes], far: &[BlockSums], sums: &mut Sums) {
    let (mut energy, mut earlier) = (sums.energy.get(simd), sums.earlier_energy.get(simd));
    let mut overlap = sums.overlap.get(simd);
    for (variance, block) in variances.iter().zip(in_blocks(far)) {
        let variance = variance.get(simd);
        energy = block[0].energy.get(simd).mul_add(variance, energy);
        earlier = block[1].energy.get(simd).mul_add(variance, earlier);
        overlap = overlap.plus_scaled(block[0].overlap.get(simd), variance);
    }
    sums.energy.set(energy);
    sums.earlier_energy.set(earlier);
    sums.overlap.set(overlap);
}

/// Adds `step·P·conj(x)` to `weights` for each of `steps`, with an `x` that is a hop older each time.
#[inline(always)]
pub fn update<S: Simd, const STEPS: usize>(
    simd: S,
    weights: &mut [Block],
    variances: &[Lanes],
    far: &[ComplexLanes],
    steps: &[ComplexLanes; STEPS],
) {
    let blocks = variances.len();
    let (weights, far) = (&mut weights[..blocks], &far[..blocks * BLOCK_TAPS + STEPS]);
    for index in registers::<S>() {
        for block in 0..blocks {
            let far = &far[block * BLOCK_TAPS..][..BLOCK_TAPS + STEPS];
            let mut scaled = [ComplexRegister::zero(simd); STEPS];
            for (scaled, step) in scaled.iter_mut().zip(steps) {
                *scaled = step
                    .register(simd, index)
                    .scaled(variances[block].register(simd, index));
            }
            for tap in 0..BLOCK_TAPS {
                let mut weight = weights[block][tap].register(simd, index);
                for age in 0..STEPS {
                    weight =
                        weight.plus_product_conj(scaled[age], far[tap + age].register(simd, index));
                }
                weights[block][tap].set_register(index, weight);
            }
        }
    }
}

/// Adds `Σ w·x` to `sum`.
#[inline(always)]
pub fn convolve<S: Simd>(simd: S, weights: &[Block], far: &[ComplexLanes], sum: &mut ComplexLanes) {
    for index in registers::<S>() {
        let mut products = ProductSum::<S, true>::new(sum.register(simd, index), simd);
        for (weight, far) in weights.as_flattened().iter().zip(far) {
            products.add(weight.register(simd, index), far.register(simd, index));
        }
        sum.set_register(index, products.total());
    }
}

/// `Σ |w|²`
#[inline(always)]
pub fn energy<S: Simd>(simd: S, block: &Block) -> Real<S> {
    let mut sum = splat(simd, 0.0);
    for weight in block {
        let weight = weight.get(simd);
        sum = weight
            .re
            .mul_add(weight.re, weight.im.mul_add(weight.im, sum));
    }
    sum
}

/// Moves `to` the share `share` of the way to `from`.
#[inline(always)]
pub fn blend<S: Simd>(to: &mut [Block], from: &[Block], share: Real<S>) {
    let simd = share.simd;
    if share.reduce_max() > 0.0 {
        for (to, from) in to.iter_mut().zip(from) {
            for (to, from) in to.iter_mut().zip(from) {
                to.set(to.get(simd).towards(from.get(simd), share));
            }
        }
    }
}

#[inline(always)]
fn in_blocks<T>(taps: &[T]) -> &[[T; BLOCK_TAPS]] {
    taps.as_chunks().0
}
