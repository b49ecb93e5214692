//! One microphone's denoiser: every 10 ms, from what it hears to a filter for each band.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{
    enhancer::LineEnhancer,
    features::{FeatureTracker, Powers},
    floor::{Depth, Floor},
    highs::Highs,
    network::{HALVES, Network, Scratch, Verdict},
};
use crate::{
    Suppression,
    config::Plan,
    exchange::Measurements,
    fade::Fade,
    filterbank::Analysis,
    neural::{CELL_GROUPS, CELLS, FrameClock, Grid, level},
    reset::{Reset, Resettable, impl_reset},
    simd::{ComplexLanes, Lanes, splat},
};

pub struct Denoiser {
    level: Level,
    grid: Grid,
    preview: Analysis,
    switch: Resettable<Switch>,
    memory: Memory,
    pub(super) scratch: Scratch,
    /// By group, as are the rest. The error after the echo suppressor's gains, without comfort noise.
    suppressed: Vec<ComplexLanes>,
    previewed: Vec<ComplexLanes>,
    powers: Vec<Powers>,
    pooled: [Powers; CELL_GROUPS],
    gains: [Vec<Lanes>; HALVES],
}
impl_reset!(Denoiser:
    resets [switch, memory],
    keeps [level, grid, preview, scratch, suppressed, previewed, powers, pooled, gains]
);

#[derive(Clone, Copy)]
struct Switch {
    fade: Fade,
    /// While off, the one to fade out from.
    depth: Option<Depth>,
}

/// What is kept up only while on, and so starts afresh each time.
struct Memory {
    state: Resettable<State>,
    floor: Floor,
    highs: Highs,
}
impl_reset!(Memory: resets [state, floor, highs], keeps []);

#[derive(Clone, Copy)]
pub(super) struct State {
    clock: FrameClock,
    hops_in_frame: f32,
    tracker: FeatureTracker,
    network: Network,
    pub enhancer: LineEnhancer,
    /// `None` until the first frame has ended.
    pub verdict: Option<Verdict>,
}

impl Denoiser {
    pub fn new(plan: &Plan) -> Self {
        let depth = Depth::of(plan.noise_suppression);
        let state = State {
            clock: FrameClock::new(plan),
            hops_in_frame: 0.0,
            tracker: FeatureTracker::default(),
            network: Network::NEW,
            enhancer: LineEnhancer::new(plan),
            verdict: None,
        };
        Self {
            level: plan.level,
            grid: Grid::new(plan),
            preview: Analysis::preview(plan.shape),
            switch: Resettable::new(Switch {
                fade: Fade::new(plan, depth.is_some()),
                depth,
            }),
            memory: Memory {
                state: Resettable::new(state),
                floor: Floor::new(plan),
                highs: Highs::new(plan),
            },
            scratch: Scratch::default(),
            suppressed: vec![ComplexLanes::ZERO; plan.groups()],
            previewed: vec![ComplexLanes::ZERO; plan.groups()],
            powers: vec![Powers::default(); plan.groups()],
            pooled: Default::default(),
            gains: std::array::from_fn(|_| vec![Lanes::ZERO; plan.groups()]),
        }
    }

    pub fn set_strength(&mut self, suppression: Suppression) {
        if !self.is_running() {
            self.memory.reset();
        }
        let depth = Depth::of(suppression);
        self.switch.fade.is_on = depth.is_some();
        self.switch.depth = depth.or(self.switch.depth);
    }

    /// Otherwise it need not be given the hops.
    #[inline(always)]
    pub fn is_running(&self) -> bool {
        self.switch.fade.is_active()
    }

    /// Unlike the echo network, it has learned to tell a voice from all kinds of noise.
    pub fn talker_probability(&self) -> Option<f32> {
        let verdict = self.memory.state.verdict.as_ref()?;
        self.is_running().then_some(verdict.talker_probability)
    }

    #[cfg(test)]
    pub(super) fn state(&self) -> &State {
        &self.memory.state
    }

    /// Takes a hop: the suppressor's inputs and `echo_gains`, and the microphone's `newest` samples
    /// for a preview. Takes the noise out of `spectrum`, which is the suppressor's output.
    pub fn process(
        &mut self,
        measurements: Measurements<'_>,
        echo_gains: impl Iterator<Item = Lanes>,
        newest: &[f32],
        spectrum: &mut [ComplexLanes],
    ) {
        for ([.., place], gains) in self.powers.iter_mut().zip(echo_gains) {
            *place = gains;
        }
        self.process_hop(measurements, newest, spectrum);
    }

    fn process_hop(
        &mut self,
        measurements: Measurements<'_>,
        newest: &[f32],
        spectrum: &mut [ComplexLanes],
    ) {
        dispatch!(self.level, simd => self.observe(simd, measurements));
        for _ in 0..self.memory.state.clock.tick() {
            dispatch!(self.level, simd => self.end_frame(simd, newest));
        }
        self.switch.fade.advance();
        if let (Some(depth), Some(_)) = (self.switch.depth, &self.memory.state.verdict) {
            dispatch!(self.level, simd => self.filter(simd, depth, spectrum));
        }
    }

    #[inline(always)]
    fn observe<S: Simd>(&mut self, simd: S, measurements: Measurements<'_>) {
        let state = &mut *self.memory.state;
        state.hops_in_frame += 1.0;
        let share = splat(simd, state.hops_in_frame.recip());
        let keep = splat(simd, 1.0) - share;
        let groups = self.powers.iter_mut().zip(&mut self.suppressed);
        for ((powers, suppressed), measured) in groups.zip(measurements.iter()) {
            let [mean_error, mean_mic, newest, _, echo_gain] = powers;
            let error = measured.error.get(simd);
            let (power, mic) = (newest.set(error.power()), measured.mic.get(simd).power());
            mean_error.set(mean_error.get(simd).mul_add(keep, power * share));
            mean_mic.set(mean_mic.get(simd).mul_add(keep, mic * share));
            suppressed.set(error * echo_gain.get(simd));
        }
        state.enhancer.push(simd, self.suppressed[0].get(simd));
    }

    #[inline(always)]
    fn end_frame<S: Simd>(&mut self, simd: S, newest: &[f32]) {
        self.preview.analyze(simd, newest, &mut self.previewed);
        for ([.., power, _], bands) in self.powers.iter_mut().zip(&self.previewed) {
            power.set(bands.get(simd).power());
        }
        let (state, scratch) = (&mut *self.memory.state, &mut self.scratch);
        state.hops_in_frame = 0.0;
        let cells = self.grid.pool(&self.powers, &mut self.pooled);
        let is_live = state.tracker.describe(simd, cells, scratch.features());
        let correlations = state.enhancer.correlate(simd);
        let verdict = state.verdict.get_or_insert_default();
        state.network.step(simd, &correlations, scratch, verdict);
        state.enhancer.steer(simd, &correlations, &verdict.taps);
        for (cells, bands) in verdict.gains.iter().zip(&mut self.gains) {
            self.grid.spread(cells, bands);
        }

        let (gains, probability) = (&verdict.gains[0], verdict.talker_probability);
        let errors = self.powers.iter().map(|[error, ..]| error);
        let absence = f32::from(is_live) * (1.0 - probability);
        let top_gains = gains[CELL_GROUPS - 1].get(simd);
        (self.memory.highs).set_gains(errors, top_gains, absence, &mut self.gains);
        if is_live {
            let mut kept = splat(simd, 0.0);
            for ([error, .., echo_gain], gain) in cells.iter().zip(gains) {
                let gain = gain.get(simd) * echo_gain.get(simd);
                kept += error.get(simd) * gain * gain;
            }
            let kept = level(splat(simd, kept.reduce_sum() / CELLS as f32))[0];
            self.memory.floor.follow_talker(kept, probability);
        }
    }

    #[inline(always)]
    fn filter<S: Simd>(&mut self, simd: S, depth: Depth, spectrum: &mut [ComplexLanes]) {
        let (state, share) = (&*self.memory.state, self.switch.fade.share());
        let gains = &self.gains[usize::from(state.clock.is_past_half())];
        let inputs = self.suppressed.iter().zip(gains).enumerate();
        for (bands, (group, (suppressed, gain))) in spectrum.iter_mut().zip(inputs) {
            let talker = match group {
                0 => state.enhancer.enhanced(gain.get(simd)),
                _ => suppressed.get(simd) * gain.get(simd),
            };
            // Comfort noise comes through the floor alone, and so matches what is left of the room's.
            let noisy = bands.get(simd);
            let floor = self.memory.floor.gains(group, noisy.power(), depth);
            bands.set(talker.towards(noisy, floor.mul_add(share, 1.0 - share)));
        }
    }
}
