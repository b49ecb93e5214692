//! The past of one far-end channel in a group of bands: the filters' input.

use fearless_simd::prelude::*;

use crate::{
    config::{BLOCK_TAPS, Plan},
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

impl FarHistory {
    pub fn new(plan: &Plan) -> Self {
        Self {
            bands: History::new(plan.far_history_hops()),
            sums: History::new(plan.far_history_hops()),
        }
    }

    pub fn reset(&mut self) {
        self.bands.reset();
        self.sums.reset();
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

    /// Adds a hop. `newest` has its bands, then those of any hops before it that have changed.
    #[inline(always)]
    pub fn push<'a, S: Simd>(&mut self, simd: S, newest: impl Iterator<Item = &'a ComplexLanes>) {
        self.bands.push(&ComplexLanes::ZERO);
        self.sums.push(&BlockSums::default());
        let mut changed = 0;
        for (entry, bands) in self.bands.window_mut().iter_mut().zip(newest) {
            *entry = *bands;
            changed += 1;
        }
        let blocks = self.bands.window().windows(BLOCK_TAPS + 1);
        for (sums, block) in self.sums.window_mut()[..changed].iter_mut().zip(blocks) {
            let (mut energy, mut overlap) = (splat(simd, 0.0), Complex::zero(simd));
            for pair in block.windows(2) {
                let bands = pair[0].get(simd);
                energy += bands.power();
                overlap = overlap.plus_product_conj(bands, pair[1].get(simd));
            }
            sums.energy.set(energy);
            sums.overlap.set(overlap);
        }
    }
}
