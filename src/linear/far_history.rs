//! The past of one far-end channel in a group of bands: the filters' input.

use fearless_simd::prelude::*;

use crate::{
    config::{BLOCK_TAPS, Plan},
    reset::impl_reset,
    simd::{Complex, ComplexLanes, Lanes, history::History, splat},
};

/// Sums over the block of taps that starts at an entry. As the entry ages they serve every block in
/// turn, so they are worked out once.
#[derive(Clone, Copy, Default)]
pub struct BlockSums {
    /// `Σ |x[n]|²`
    pub energy: Lanes,
    /// `Σ x[n]·conj(x[n-1])`
    pub overlap: ComplexLanes,
}

#[derive(Clone)]
pub struct FarHistory {
    bands: History<ComplexLanes>,
    sums: History<BlockSums>,
}
impl_reset!(FarHistory: resets [bands, sums], keeps []);

impl FarHistory {
    pub fn new(plan: &Plan) -> Self {
        Self {
            bands: History::new(plan.far_history_hops()),
            sums: History::new(plan.far_history_hops()),
        }
    }

    /// Newest first.
    #[inline(always)]
    pub fn bands(&self) -> &[ComplexLanes] {
        self.bands.window()
    }

    /// One for each of [`Self::bands`].
    #[inline(always)]
    pub fn sums(&self) -> &[BlockSums] {
        self.sums.window()
    }

    /// Adds a hop.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, bands: &ComplexLanes) {
        self.bands.push(bands);
        sum_block(simd, self.bands.window(), &mut self.sums.advance()[0]);
    }

    /// Replaces the hops before the newest, from the newest of them on.
    #[inline(always)]
    pub fn revise<'a, S: Simd>(&mut self, simd: S, hops: impl Iterator<Item = &'a ComplexLanes>) {
        let mut changed = 1;
        for (entry, bands) in self.bands.window_mut()[1..].iter_mut().zip(hops) {
            *entry = *bands;
            changed += 1;
        }
        for (age, sums) in self.sums.window_mut()[..changed].iter_mut().enumerate() {
            sum_block(simd, &self.bands.window()[age..], sums);
        }
    }
}

#[inline(always)]
fn sum_block<S: Simd>(simd: S, bands: &[ComplexLanes], sums: &mut BlockSums) {
    let bands = &bands[..=BLOCK_TAPS];
    let (mut energy, mut overlap) = (splat(simd, 0.0), Complex::zero(simd));
    for tap in 0..BLOCK_TAPS {
        let now = bands[tap].get(simd);
        energy = now.re.mul_add(now.re, now.im.mul_add(now.im, energy));
        overlap = overlap.plus_product_conj(now, bands[tap + 1].get(simd));
    }
    sums.energy.set(energy);
    sums.overlap.set(overlap);
}
