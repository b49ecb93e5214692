//! Writes down what the network sees in a simulated call, and what it should have made of it.

use fearless_simd::prelude::*;

use super::{
    features::{FeatureTracker, Features},
    powers::FramePowers,
};
use crate::{
    config::Plan,
    exchange::{HopContext, Measurements},
    neural::{CELL_GROUPS, FrameClock, Grid},
    simd::{ComplexLanes, Lanes},
};

/// Features are stored as bytes, in steps of one over this.
const FEATURE_STEPS: f32 = 42.0;

pub struct Recorder {
    grid: Grid,
    clock: FrameClock,
    powers: FramePowers,
    tracker: FeatureTracker,
    features: Features,
    /// The bands of the microphone's signal without its echo, by hop and then group.
    local: std::vec::IntoIter<ComplexLanes>,
    /// The power of the error, that of the local sound, and their product. They are means over the
    /// hops in which the newest frame's gains apply: its last, up to the last of the next.
    targets: Vec<[Lanes; 3]>,
    target_hops: f32,
    /// The frames that wait for their targets.
    open_frames: usize,
    /// One a frame, as `training/examples.py` reads them.
    pub records: Vec<u8>,
}

impl Recorder {
    pub fn new(plan: &Plan, local: Vec<ComplexLanes>) -> Self {
        Self {
            grid: Grid::new(plan),
            clock: FrameClock::new(plan),
            powers: FramePowers::new(plan),
            tracker: FeatureTracker::NEW,
            features: Features::default(),
            local: local.into_iter(),
            targets: vec![Default::default(); plan.groups()],
            target_hops: 0.0,
            open_frames: 0,
            records: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn record<S: Simd>(&mut self, simd: S, measured: Measurements<'_>, context: HopContext) {
        let frames = self.clock.tick();
        self.powers.add(simd, measured, frames > 0);
        if frames > 0 {
            self.close_frames();
            let powers = self.powers.pooled(&self.grid);
            (self.tracker).describe(
                simd,
                powers,
                context,
                (frames as f32, CELL_GROUPS),
                &mut self.features,
            );
            (self.open_frames, self.target_hops) = (frames, 0.0);
        }
        self.target_hops += 1.0;
        let groups = self.targets.iter_mut().zip(measured.iter());
        for ((targets, measured), local) in groups.zip(&mut self.local) {
            let (error, local) = (measured.error.get(simd), local.get(simd));
            let now = [error.power(), local.power(), error.dot(local)];
            for (target, now) in targets.iter_mut().zip(now) {
                if self.target_hops == 1.0 {
                    target.set(now);
                }
                target.follow(now, self.target_hops.recip());
            }
        }
    }

    #[inline(always)]
    pub fn close_frames(&mut self) {
        let mut pooled = Default::default();
        let targets = self.grid.pool(&self.targets, &mut pooled);
        for _ in 0..std::mem::take(&mut self.open_frames) {
            let features = self.features.cells.as_flattened().iter();
            for lanes in features.chain([&self.features.frame]) {
                let byte = |feature: f32| (feature.mul_add(FEATURE_STEPS, 128.5) as u8) ^ 0x80;
                self.records.extend(lanes.0.map(byte));
            }
            for at in 0..3 {
                for group in targets {
                    self.records.extend(bytemuck::bytes_of(&group[at]));
                }
            }
        }
    }
}
