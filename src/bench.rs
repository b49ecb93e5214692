//! Internals for the benchmarks in `benches/`. Any release may change this module.
//!
//! It panics on settings that a canceller would refuse.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use fearless_simd::dispatch;

use crate::{
    Canceller, Config,
    config::Plan,
    exchange::BandMeasurements,
    filterbank::{Analysis, Synthesis},
    linear::Group,
    pipeline::{InTurn, Pipeline, Runner},
    simd::{ComplexLanes, levels::levels},
};

/// The stages that [`time_stages`] tells apart.
pub const STAGES: [&str; 5] = [
    "analysis",
    "delay search and alignment",
    "band filters",
    "suppressor",
    "synthesis",
];
pub const ANALYSIS: usize = 0;
const ALIGNMENT: usize = 1;
pub const BAND_FILTERS: usize = 2;
const SUPPRESSOR: usize = 3;
pub const SYNTHESIS: usize = 4;

/// The time that each stage takes over a mono call.
///
/// Reading the clock costs a good part of what a stage does in a hop, so each runs for a whole round
/// at its turn. The filterbank is timed alone, and taken off the steps that it is part of.
pub fn time_stages(config: &Config, mic: &[f32], mut far: &[f32]) -> [Duration; STAGES.len()] {
    let plan = Plan::new(config).expect("valid settings");
    let (mut pipeline, mut out) = (Pipeline::new(plan), vec![0.0; mic.len()]);
    let mut watch = Stopwatch {
        last: Instant::now(),
        times: Default::default(),
    };
    time_filterbank(&plan, mic, &mut watch);
    pipeline.run(mic, &mut far, &mut out, &mut watch);
    assert!(
        pipeline.stats().delay_ms().is_some(),
        "the call must have an echo"
    );
    let mut times = watch.times;
    times[ALIGNMENT] = times[ALIGNMENT].saturating_sub(times[ANALYSIS]);
    times[SUPPRESSOR] = times[SUPPRESSOR].saturating_sub(times[SYNTHESIS]);
    times
}

/// Two analyses a hop, for microphone and far end, and one synthesis.
fn time_filterbank(plan: &Plan, samples: &[f32], watch: &mut Stopwatch) {
    let (mut analysis, mut synthesis) = (Analysis::new(plan.shape), Synthesis::new(plan.shape));
    let mut spectrum = vec![ComplexLanes::ZERO; plan.groups()];
    let windows = samples.windows(plan.shape.window()).step_by(plan.shape.hop);
    watch.last = Instant::now();
    for window in windows.clone() {
        dispatch!(plan.level, simd => {
            analysis.analyze(simd, window, black_box(&mut spectrum));
            analysis.analyze_delayed(simd, window, black_box(0.5), black_box(&mut spectrum));
        });
    }
    watch.charge(ANALYSIS);
    for _ in windows {
        dispatch!(plan.level, simd => synthesis.synthesize(simd, &spectrum));
        black_box(synthesis.finished());
    }
    watch.charge(SYNTHESIS);
}

struct Stopwatch {
    last: Instant,
    times: [Duration; STAGES.len()],
}

impl Stopwatch {
    /// Adds the time since the last charge to `stage`.
    fn charge(&mut self, stage: usize) {
        let now = Instant::now();
        self.times[stage] += now - std::mem::replace(&mut self.last, now);
    }
}

impl Runner for Stopwatch {
    fn front_and_back(&mut self, front: impl FnOnce() + Send, back: impl FnOnce() + Send) {
        front();
        self.charge(ALIGNMENT);
        back();
        self.charge(SUPPRESSOR);
    }

    fn each_group(
        &mut self,
        groups: &mut [Group],
        measurements: &mut [BandMeasurements],
        work: impl Fn(&mut Group, &mut [BandMeasurements]) + Sync,
    ) {
        InTurn.each_group(groups, measurements, work);
        self.charge(BAND_FILTERS);
    }
}

/// A canceller for each instruction set that this processor has, with its name.
pub fn at_every_level(config: &Config) -> Vec<(String, Canceller)> {
    let plan = Plan::new(config).expect("valid settings");
    let build = |level| {
        let name = format!("{level:?}")
            .split('(')
            .next()
            .unwrap_or_default()
            .to_lowercase();
        (
            name,
            Canceller::from_plan(config.clone(), Plan { level, ..plan }),
        )
    };
    levels().into_iter().map(build).collect()
}
