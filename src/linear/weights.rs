//! The weights from every far-end channel to one microphone, and how sure they are.
//!
//! Successive hops of voiced speech are alike, and a filter that steps along its input learns the
//! same few directions again and again. So each step goes along what is new in the input: the
//! window `x[n]`, less the part that `x[n-1]` predicts. Each window is then used by two steps. As in
//! the fast affine projection algorithm, the two are added up before they are applied, which halves
//! the work, and the estimate is corrected for what is still pending.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{
    far_history::FarHistory,
    kernels::{self, Block, Sums, update_and_filter as pass},
};
use crate::{
    config::{BLOCK_TAPS, Plan},
    exchange::Room,
    reset::{Buffer, Resettable, impl_reset},
    simd::{Complex, ComplexLanes, LANES, Lanes, Real, history::shift, splat},
};

/// What a hop teaches, against an independent one. Hops overlap.
const HOP_INDEPENDENCE: f32 = 0.45;
/// A path 120 dB down. A variance of zero could never grow.
const VARIANCE_FLOOR: f32 = 1e-12;

/// The weights from one far-end channel.
#[derive(Clone)]
pub struct Path {
    /// The weights that adapt.
    pub background: Buffer<Block>,
    /// The last weights that were shown to be good. Double talk cannot harm them.
    pub foreground: Buffer<Block>,
    /// The expected `|h - w|²` of a tap in each block. Steps are shared among taps in proportion.
    pub variances: Buffer<Lanes>,
    /// `Σ |w|²` over each block of the background weights, as last measured.
    energies: Buffer<Lanes>,
}
impl_reset!(Path: resets [background, foreground, variances, energies], keeps []);

#[derive(Clone)]
pub struct Weights {
    level: Level,
    paths: Vec<Path>,
    /// For each pair of hops since the variances were last reduced: the information that it gave about a
    /// tap, for each unit of the tap's input power.
    information: Buffer<Lanes>,
    state: Resettable<State>,
}
impl_reset!(Weights: resets [paths, information, state], keeps [level]);

#[derive(Clone, Copy)]
struct State {
    pending: Pending,
    /// Otherwise the foreground weights are stale, and give no estimate.
    has_foreground: bool,
    /// The blocks in use. Those after them are left as they are, and give no estimate.
    blocks: usize,
    /// The energies will do for another round. Learning changes them slowly.
    is_measured: bool,
}

#[derive(Clone, Copy, Default)]
struct Pending {
    /// The steps not yet taken along the newest window, and along the one before it.
    steps: [ComplexLanes; 2],
    is_due: [bool; 2],
    /// Since the weights were last settled.
    hops: usize,
}

/// The right to learn from a hop. Only its prediction gives it, and it can be used once.
pub struct Lesson {
    hop: usize,
}

impl Weights {
    pub fn new(plan: &Plan) -> Self {
        let blocks = plan.taps / BLOCK_TAPS;
        let path = Path {
            background: Buffer::new(Block::default(), blocks),
            foreground: Buffer::new(Block::default(), blocks),
            variances: Buffer::new(Lanes::ZERO, blocks),
            energies: Buffer::new(Lanes::ZERO, blocks),
        };
        Self {
            level: plan.level,
            paths: vec![path; plan.far_channels],
            information: Buffer::new(Lanes::ZERO, plan.round_hops / 2),
            state: Resettable::new(State {
                pending: Pending::default(),
                has_foreground: true,
                blocks,
                is_measured: false,
            }),
        }
    }

    /// By far-end channel, and up to two steps behind.
    pub fn paths(&self) -> &[Path] {
        &self.paths
    }

    /// Takes a far end that is one hop further on, and adds what the taps make of it to `sums`.
    #[inline(always)]
    pub fn predict<S: Simd>(&mut self, simd: S, far: &[FarHistory], sums: &mut Sums) -> Lesson {
        let [newest, due] = &self.state.pending.steps;
        for (path, far) in self.paths.iter_mut().zip(far) {
            let weights = (&mut *path.background, &*path.foreground);
            let variances = &path.variances[..self.state.blocks];
            let inputs = (variances, far.bands(), due);
            match (self.state.pending.is_due[1], self.state.has_foreground) {
                (true, true) => pass::<S, true, true, false>(simd, weights, inputs, sums),
                (true, false) => pass::<S, true, false, true>(simd, weights, inputs, sums),
                (false, true) => pass::<S, false, true, true>(simd, weights, inputs, sums),
                (false, false) => pass::<S, false, false, true>(simd, weights, inputs, sums),
            }
            kernels::weigh(simd, variances, far.sums(), sums);
        }
        let estimate = sums.background.get(simd);
        (sums.background).set(estimate.plus_product(newest.get(simd), sums.overlap.get(simd)));
        let pending = &mut self.state.pending;
        pending.steps = [ComplexLanes::ZERO, pending.steps[0]];
        pending.is_due = [false, pending.is_due[0]];
        pending.hops += 1;
        Lesson {
            hop: pending.hops - 1,
        }
    }

    /// Adds `step·P·conj(x[n] + predictor·x[n-1])` to the background weights.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        lesson: Lesson,
        step: Complex<S>,
        predictor: Complex<S>,
        information: Real<S>,
    ) {
        let pending = &mut self.state.pending;
        let earlier = pending.steps[1].get(information.simd);
        pending.steps[1].set(earlier.plus_product_conj(step, predictor));
        pending.steps[0].set(step);
        pending.is_due = [true; 2];
        self.information[lesson.hop / 2].accumulate(information);
    }

    /// Takes the pending steps along `far`, and reduces the variances by what was learned.
    #[inline(always)]
    pub fn settled(&mut self, far: &[FarHistory]) -> Settled<'_> {
        if self.state.pending.hops > 0 {
            self.settle(far);
        }
        Settled(self)
    }

    #[inline(never)]
    fn settle(&mut self, far: &[FarHistory]) {
        dispatch!(self.level, simd => self.take_pending(simd, far));
    }

    #[inline(always)]
    fn take_pending<S: Simd>(&mut self, simd: S, far: &[FarHistory]) {
        let information = &mut self.information[..self.state.pending.hops.div_ceil(2)];
        for (path, far) in self.paths.iter_mut().zip(far) {
            if self.state.pending.is_due[1] {
                let weights = &mut path.background;
                kernels::update(
                    simd,
                    weights,
                    &path.variances[..self.state.blocks],
                    far.bands(),
                    &self.state.pending.steps,
                );
            }
            let inputs = far.sums().as_chunks::<2>().0;
            for (block, variance) in path.variances[..self.state.blocks].iter_mut().enumerate() {
                let inputs = &inputs[block * BLOCK_TAPS / 2..][..information.len()];
                let mut learned = splat(simd, 0.0);
                for (information, input) in information.iter().rev().zip(inputs) {
                    learned = (information.get(simd)).mul_add(input[0].energy.get(simd), learned);
                }
                let old = variance.get(simd);
                variance
                    .set(old / (old * learned).mul_add(HOP_INDEPENDENCE / BLOCK_TAPS as f32, 1.0));
            }
        }
        information.fill(Lanes::ZERO);
        self.state.pending = Pending::default();
    }

    pub fn has_foreground(&self) -> bool {
        self.state.has_foreground
    }

    /// The foreground weights from a far-end channel, or the only ones.
    pub fn best(&self, channel: usize) -> &[Block] {
        match self.state.has_foreground {
            true => &self.paths[channel].foreground,
            false => &self.paths[channel].background,
        }
    }
}

/// Weights with no step pending. Only these can be changed by anything but learning.
pub struct Settled<'a>(&'a mut Weights);

impl Settled<'_> {
    /// Moves the foreground weights the share `adopt` of the way to the background ones, and those
    /// the share `revert` of the way back.
    #[inline(always)]
    pub fn exchange<S: Simd>(&mut self, adopt: Real<S>, revert: Real<S>) {
        for path in &mut self.0.paths {
            kernels::blend(&mut path.foreground, &path.background, adopt);
            kernels::blend(&mut path.background, &path.foreground, revert);
        }
    }

    /// Foreground weights that are taken up again start as a copy of the background ones.
    pub fn keep_foreground(&mut self, is_kept: bool) {
        if is_kept && !self.0.state.has_foreground {
            for path in &mut self.0.paths {
                path.foreground.copy_from_slice(&path.background);
            }
        }
        self.0.state.has_foreground = is_kept;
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
        for path in &mut self.0.paths {
            if !self.0.state.is_measured {
                for (energy, block) in path.energies.iter_mut().zip(path.background.iter()) {
                    energy.set(kernels::energy(simd, block));
                }
            }
            for (variance, energy) in path.variances.iter_mut().zip(path.energies.iter()) {
                variance.set(energy.get(simd).mul_add(share, variance.get(simd)));
                path_gain += energy.get(simd);
            }
        }
        self.0.state.is_measured = !self.0.state.is_measured;
        path_gain
    }

    /// Makes each tap's variance at least its share of `least`, by `profile`. Returns their sum: the
    /// misalignment.
    #[inline(always)]
    pub fn raise_variances<S: Simd>(&mut self, profile: &[f32], least: Real<S>) -> Real<S> {
        let (simd, mut total) = (least.simd, splat(least.simd, 0.0));
        for path in &mut self.0.paths {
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
        self.0.state.blocks = self.0.paths[0].variances.len();
        while self.0.state.blocks > 1 {
            for path in &self.0.paths {
                let known = path.energies[self.0.state.blocks - 1].get(simd);
                let variance = path.variances[self.0.state.blocks - 1].get(simd);
                beyond += variance.mul_add(BLOCK_TAPS as f32, known);
            }
            if (beyond * scale).reduce_sum() > LANES as f32 {
                break;
            }
            self.0.state.blocks -= 1;
        }
    }

    pub fn clear_variances(&mut self) {
        for path in &mut self.0.paths {
            path.variances.fill(Lanes::ZERO);
        }
    }

    /// Follows an echo that has grown by `factor`.
    #[inline(always)]
    pub fn scale<S: Simd>(&mut self, simd: S, factor: f32) {
        self.0.state.is_measured = false;
        for path in &mut self.0.paths {
            for blocks in [&mut path.background, &mut path.foreground] {
                for weight in blocks.as_flattened_mut() {
                    weight.set(weight.get(simd).decayed(factor));
                }
            }
            for variance in path.variances.iter_mut() {
                variance.set(variance.get(simd) * (factor * factor));
            }
        }
    }

    /// Moves every tap `by` places towards the front, and the variances by the nearest whole blocks.
    pub fn slide(&mut self, by: isize) {
        self.0.state.is_measured = false;
        for path in &mut self.0.paths {
            shift(path.background.as_flattened_mut(), by);
            shift(path.foreground.as_flattened_mut(), by);
            shift(
                &mut path.variances,
                (by as f32 / BLOCK_TAPS as f32).round() as isize,
            );
        }
    }

    pub fn paths(&mut self) -> &mut [Path] {
        &mut self.0.paths
    }

    pub fn save(&self, group: usize, room: &mut Room) {
        for channel in 0..self.0.paths.len() {
            (room.path_mut(group, channel)).copy_from_slice(self.0.best(channel).as_flattened());
        }
    }

    /// Goes back to the room's weights, moved `by` places towards the front.
    pub fn restore(&mut self, group: usize, room: &Room, by: isize) {
        self.0.state.is_measured = false;
        for (channel, path) in self.0.paths.iter_mut().enumerate() {
            let taps = path.foreground.as_flattened_mut();
            taps.copy_from_slice(room.path(group, channel));
            shift(taps, by);
            path.background.copy_from_slice(&path.foreground);
        }
    }
}
