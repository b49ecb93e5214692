//! The weights from every far-end channel to one microphone, and how sure they are.
//!
//! Successive hops of voiced speech are alike, and a filter that steps along its input learns the
//! same few directions again and again. So each step goes along what is new in the input: the
//! window `x[n]`, less the part that `x[n-1]` predicts. Each window is then used by two steps. As in
//! the fast affine projection algorithm, the two are added up before they are applied, which halves
//! the work, and the estimate is corrected for what is still pending.

use fearless_simd::prelude::*;

use super::{
    far_history::FarHistory,
    kernels::{self, Block, Sums, update_and_filter as pass},
};
use crate::{
    config::{BLOCK_TAPS, Plan},
    simd::{Complex, ComplexLanes, LANES, Lanes, Real, history::shift, splat},
};

/// Hops overlap, so each teaches only this share of what an independent one would.
const NOVELTY: f32 = 0.45;
/// A path 120 dB down. A variance of zero could never grow.
const VARIANCE_FLOOR: f32 = 1e-12;

/// The weights from one far-end channel.
#[derive(Clone)]
pub struct Path {
    /// The weights that adapt.
    pub background: Vec<Block>,
    /// The last weights that were shown to be good. Double talk cannot harm them.
    pub foreground: Vec<Block>,
    /// The foreground weights to go back to after a jump of the delay.
    saved: Vec<Block>,
    /// The expected `|h - w|²` of a tap in each block. Steps are shared among taps in proportion.
    pub variances: Vec<Lanes>,
    /// `Σ |w|²` over each block of the background weights, as last measured.
    energies: Vec<Lanes>,
}

#[derive(Clone)]
pub struct Weights {
    pub paths: Vec<Path>,
    /// Otherwise the foreground weights are stale, and give no estimate.
    has_foreground: bool,
    /// The steps not yet taken along the newest window, and along the one before it.
    pending: [ComplexLanes; 2],
    is_pending: [bool; 2],
    /// For each pair of hops since the variances were last reduced: the information that it gave about a
    /// tap, for each unit of the tap's input power.
    information: Vec<Lanes>,
    hops: usize,
    /// The blocks in use. Those after them are left as they are, and give no estimate.
    blocks: usize,
    /// The energies will do for another round. Learning changes them slowly.
    is_measured: bool,
}

impl Weights {
    pub fn new(plan: &Plan) -> Self {
        let blocks = vec![Block::default(); plan.taps / BLOCK_TAPS];
        let path = Path {
            variances: vec![Lanes::ZERO; blocks.len()],
            energies: vec![Lanes::ZERO; blocks.len()],
            background: blocks.clone(),
            foreground: blocks.clone(),
            saved: blocks,
        };
        Self {
            paths: vec![path; plan.far_channels],
            has_foreground: true,
            pending: Default::default(),
            is_pending: [false; 2],
            information: vec![Lanes::ZERO; plan.round_hops / 2],
            hops: 0,
            blocks: plan.taps / BLOCK_TAPS,
            is_measured: false,
        }
    }

    pub fn reset(&mut self) {
        for path in &mut self.paths {
            for weights in [&mut path.background, &mut path.foreground, &mut path.saved] {
                weights.fill(Block::default());
            }
            path.variances.fill(Lanes::ZERO);
        }
        self.information.fill(Lanes::ZERO);
        (self.has_foreground, self.is_measured) = (true, false);
        self.blocks = self.paths[0].variances.len();
        (self.pending, self.is_pending, self.hops) = Default::default();
    }

    /// Takes a far end that is one hop further on. [`Self::learn`] or [`Self::skip`] must follow.
    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, far: &[FarHistory]) -> Sums {
        let (mut sums, [newest, due]) = (Sums::default(), &self.pending);
        for (path, far) in self.paths.iter_mut().zip(far) {
            let weights = (&mut *path.background, &*path.foreground);
            let variances = &path.variances[..self.blocks];
            let inputs = (variances, far.bands(), due);
            match (self.is_pending[1], self.has_foreground) {
                (true, true) => pass::<S, true, true, false>(simd, weights, inputs, &mut sums),
                (true, false) => pass::<S, true, false, true>(simd, weights, inputs, &mut sums),
                (false, true) => pass::<S, false, true, true>(simd, weights, inputs, &mut sums),
                (false, false) => pass::<S, false, false, true>(simd, weights, inputs, &mut sums),
            }
            kernels::weigh(simd, variances, far.sums(), &mut sums);
        }
        let estimate = sums.background.get(simd);
        (sums.background).set(estimate.plus_product(newest.get(simd), sums.overlap.get(simd)));
        sums
    }

    /// Adds `step·P·conj(x[n] + predictor·x[n-1])` to the background weights.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        step: Complex<S>,
        predictor: Complex<S>,
        information: Real<S>,
    ) {
        let earlier = self.pending[0].get(information.simd);
        self.pending[1].set(earlier.plus_product_conj(step, predictor));
        self.pending[0].set(step);
        self.is_pending = [true; 2];
        self.information[self.hops / 2].accumulate(information);
        self.hops += 1;
    }

    /// Learns nothing from this hop.
    #[inline(always)]
    pub fn skip(&mut self) {
        self.pending = [ComplexLanes::ZERO, self.pending[0]];
        self.is_pending = [false, self.is_pending[0]];
        self.hops += 1;
    }

    /// Takes the pending steps, and reduces the variances by what was learned. It must be called at
    /// least once a round, and before the weights, the variances or the far end's past are changed.
    #[inline(always)]
    pub fn settle<S: Simd>(&mut self, simd: S, far: &[FarHistory]) {
        let information = &mut self.information[..self.hops.div_ceil(2)];
        for (path, far) in self.paths.iter_mut().zip(far) {
            if self.is_pending[1] {
                let weights = &mut path.background;
                kernels::update(
                    simd,
                    weights,
                    &path.variances[..self.blocks],
                    far.bands(),
                    &self.pending,
                );
            }
            let inputs = far.sums().as_chunks::<2>().0;
            for (block, variance) in path.variances[..self.blocks].iter_mut().enumerate() {
                let inputs = &inputs[block * BLOCK_TAPS / 2..][..information.len()];
                let mut learned = splat(simd, 0.0);
                for (information, input) in information.iter().rev().zip(inputs) {
                    learned = (information.get(simd)).mul_add(input[0].energy.get(simd), learned);
                }
                let old = variance.get(simd);
                variance.set(old / (old * learned).mul_add(NOVELTY / BLOCK_TAPS as f32, 1.0));
            }
        }
        information.fill(Lanes::ZERO);
        (self.pending, self.is_pending, self.hops) = Default::default();
    }

    /// Moves the foreground weights the share `adopt` of the way to the background ones, and those
    /// the share `revert` of the way back.
    #[inline(always)]
    pub fn exchange<S: Simd>(&mut self, adopt: Real<S>, revert: Real<S>) {
        for path in &mut self.paths {
            kernels::blend(&mut path.foreground, &path.background, adopt);
            kernels::blend(&mut path.background, &path.foreground, revert);
        }
    }

    pub fn has_foreground(&self) -> bool {
        self.has_foreground
    }

    /// Foreground weights that are taken up again start as a copy of the background ones.
    pub fn keep_foreground(&mut self, is_kept: bool) {
        if is_kept && !self.has_foreground {
            for path in &mut self.paths {
                path.foreground.copy_from_slice(&path.background);
            }
        }
        self.has_foreground = is_kept;
    }

    /// The foreground weights from a far-end channel, or the only ones.
    pub fn best(&self, channel: usize) -> &[Block] {
        match self.has_foreground {
            true => &self.paths[channel].foreground,
            false => &self.paths[channel].background,
        }
    }

    /// Adds the share `process_noise` of each tap's power to its variance. Returns the sum of those
    /// powers: the path's gain.
    #[inline(always)]
    pub fn age<S: Simd>(&mut self, process_noise: Real<S>) -> Real<S> {
        let (simd, share) = (
            process_noise.simd,
            process_noise * (1.0 / BLOCK_TAPS as f32),
        );
        let mut path_gain = splat(simd, 0.0);
        for path in &mut self.paths {
            if !self.is_measured {
                for (energy, block) in path.energies.iter_mut().zip(&path.background) {
                    energy.set(kernels::energy(simd, block));
                }
            }
            for (variance, energy) in path.variances.iter_mut().zip(&path.energies) {
                variance.set(energy.get(simd).mul_add(share, variance.get(simd)));
                path_gain += energy.get(simd);
            }
        }
        self.is_measured = !self.is_measured;
        path_gain
    }

    /// Makes each tap's variance at least its share of `least`, by `profile`. Returns their sum: the
    /// misalignment.
    #[inline(always)]
    pub fn raise_variances<S: Simd>(&mut self, profile: &[f32], least: Real<S>) -> Real<S> {
        let (simd, mut total) = (least.simd, splat(least.simd, 0.0));
        for path in &mut self.paths {
            for (variance, &share) in path.variances.iter_mut().zip(profile) {
                let least = least.mul_add(share, VARIANCE_FLOOR);
                total += variance.set(variance.get(simd).max(least));
            }
        }
        total * BLOCK_TAPS as f32
    }

    /// Ends the tail where all that may lie beyond it is less than `negligible`, in the mean band.
    #[inline(always)]
    pub fn trim_tail<S: Simd>(&mut self, negligible: Real<S>) {
        let (simd, scale) = (negligible.simd, (negligible + VARIANCE_FLOOR).recip());
        let mut beyond = splat(simd, 0.0);
        self.blocks = self.paths[0].variances.len();
        while self.blocks > 1 {
            for path in &self.paths {
                let known = path.energies[self.blocks - 1].get(simd);
                let variance = path.variances[self.blocks - 1].get(simd);
                beyond += variance.mul_add(BLOCK_TAPS as f32, known);
            }
            if (beyond * scale).reduce_sum() > LANES as f32 {
                break;
            }
            self.blocks -= 1;
        }
    }

    pub fn clear_variances(&mut self) {
        for path in &mut self.paths {
            path.variances.fill(Lanes::ZERO);
        }
    }

    /// Follows an echo that has grown by `factor`.
    #[inline(always)]
    pub fn scale<S: Simd>(&mut self, simd: S, factor: f32) {
        self.is_measured = false;
        for path in &mut self.paths {
            for blocks in [&mut path.background, &mut path.foreground] {
                for weight in blocks.as_flattened_mut() {
                    weight.set(weight.get(simd).decayed(factor));
                }
            }
            for variance in &mut path.variances {
                variance.set(variance.get(simd) * (factor * factor));
            }
        }
    }

    /// Moves every tap `by` places towards the front, and the variances by the nearest whole blocks.
    pub fn slide(&mut self, by: isize) {
        self.is_measured = false;
        for path in &mut self.paths {
            shift(path.background.as_flattened_mut(), by);
            shift(path.foreground.as_flattened_mut(), by);
            shift(
                &mut path.variances,
                (by as f32 / BLOCK_TAPS as f32).round() as isize,
            );
        }
    }

    pub fn save(&mut self) {
        for path in &mut self.paths {
            path.saved.copy_from_slice(match self.has_foreground {
                true => &path.foreground,
                false => &path.background,
            });
        }
    }

    /// Goes back to the saved weights, moved `by` places towards the front.
    pub fn restore(&mut self, by: isize) {
        self.is_measured = false;
        for path in &mut self.paths {
            path.foreground.copy_from_slice(&path.saved);
            shift(path.foreground.as_flattened_mut(), by);
            path.background.copy_from_slice(&path.foreground);
        }
    }
}
