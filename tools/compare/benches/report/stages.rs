//! Where the time goes.

use hushband::{
    Config,
    bench::{STAGES, time_stages},
};

use crate::{
    call::{Call, DEMO_RATE},
    contender::Contender,
    table::{self, in_turns, median, row},
};

const PASSES: usize = 15;

/// For each case, the µs a frame of every stage, and then of the whole canceller.
fn measure(cases: &[(&Call, Config)]) -> Vec<Vec<f64>> {
    let passes = in_turns(cases, PASSES, |(call, config)| {
        let stages = time_stages(config, &call.mic, &call.far).map(|time| time.as_secs_f64() * 1e6);
        let whole = Contender::hushband("", call, |_| config.clone()).play();
        let totals = stages.into_iter().chain([whole.iter().sum()]);
        totals
            .map(|total| total / call.frames as f64)
            .collect::<Vec<_>>()
    });
    let medians = |passes: &Vec<Vec<f64>>| {
        (0..=STAGES.len())
            .map(|stage| median(passes.iter().map(|pass| pass[stage])))
            .collect()
    };
    passes.iter().map(medians).collect()
}

pub fn by_stage() {
    let [narrow, odd, full] = [DEMO_RATE, 44_100, 48_000].map(Call::mono);
    let mut columns = measure(&[
        (&narrow, narrow.config.clone()),
        (&narrow, narrow.config.clone().low_latency(true)),
        (&odd, odd.config.clone()),
        (&full, full.config.clone()),
        (&full, full.config.clone().tail_ms(512)),
    ]);
    table::start(
        "Time by stage",
        "µs for 10 ms of audio. The rest is the whole, timed apart, less the stages: taking samples \
         in and out, removing their offset, and the meter.",
        "stage | defaults | low latency | 44.1 kHz | 48 kHz | 48 kHz, 512 ms",
    );
    for times in &mut columns {
        let rest = times[STAGES.len()] - times[..STAGES.len()].iter().sum::<f64>();
        times.insert(STAGES.len(), rest);
    }
    for (index, name) in STAGES.iter().chain(&["the rest", "whole"]).enumerate() {
        let cells: Vec<_> = columns
            .iter()
            .map(|times| format!("{:.2}", times[index]))
            .collect();
        row!("{name} | {}", cells.join(" | "));
    }
}
