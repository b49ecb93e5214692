//! Where the time goes, and how near the tap loops come to the processor's limits.

use hushband::{
    Config,
    bench::{BAND_FILTERS, STAGES, tap_vectors_and_hop_hz, time_stages},
};

use crate::{
    call::{Call, DEMO_RATE, FRAME_US},
    contender::Contender,
    limits::{self, VECTOR_BYTES},
    table::{self, in_turns, median, row},
};

const PASSES: usize = 15;

/// What a loop does for one tap of 16 bands, in operations on 16 floats, as its source has them.
struct TapLoop {
    /// With or without an addition: both take a multiplier.
    multiplies: usize,
    loads: usize,
    stores: usize,
}

const TAP_LOOPS: [TapLoop; 3] = [
    // `predict` in src/bands/kernels.rs: two complex products, and the weighted energy.
    TapLoop {
        multiplies: 4 + 4 + 3,
        loads: 7,
        stores: 0,
    },
    // The first loop of `adapt` in src/bands/rules/kalman.rs: scaled input, overlap and energy.
    TapLoop {
        multiplies: 2 + 4 + 2,
        loads: 5,
        stores: 0,
    },
    // Its second: fresh input, gain, weight and variance.
    TapLoop {
        multiplies: 4 + 2 + 4 + 4,
        loads: 7,
        stores: 3,
    },
];
/// A tap's far end, weight and held weight, which are complex, and its variance.
const VECTORS_A_TAP: usize = 7;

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

pub fn against_limits() {
    /// Within the first level of cache of any recent processor.
    const NEAREST_CACHE_BYTES: usize = 16 << 10;
    let total = |count: fn(&TapLoop) -> usize| TAP_LOOPS.iter().map(count).sum::<usize>();
    let multiplies = total(|it| it.multiplies);
    let (loads, stores) = (total(|it| it.loads), total(|it| it.stores));
    let peak_multiplies = limits::multiplies_per_ns();
    let peak_loads = limits::loads_per_ns(NEAREST_CACHE_BYTES);
    table::start(
        "The tap loops against the processor's limits",
        &format!(
            "In vectors of 16 floats, one core was measured to do {peak_multiplies:.1} multiply-adds \
             a ns, or {peak_loads:.1} loads from its first cache ({:.0} GB/s). For a tap of 16 bands \
             the Kalman filter does {multiplies} multiplies, {loads} loads and {stores} stores, on \
             {VECTORS_A_TAP} vectors of state. Its time here is that of the whole stage, with all \
             that is done once a hop or a round. The last column holds the rate at which the state \
             is swept against a loop that only reads a buffer of that size.",
            peak_loads * VECTOR_BYTES as f64,
        ),
        "setting | taps' state, kB | ns a tap | of peak multiplies | of peak loads | state swept, GB/s \
         | of a plain read",
    );
    let settings = [
        (16, 64),
        (16, 128),
        (16, 256),
        (16, 512),
        (16, 1000),
        (48, 512),
        (48, 1000),
    ];
    let calls = settings.map(|(khz, _)| Call::mono(khz * 1000));
    let cases: Vec<_> = (calls.iter().zip(settings))
        .map(|(call, (_, tail_ms))| (call, call.config.clone().tail_ms(tail_ms)))
        .collect();
    for (((khz, tail_ms), (_, config)), times) in settings.iter().zip(&cases).zip(measure(&cases)) {
        let (taps, hop_hz) = tap_vectors_and_hop_hz(config);
        let tap_ns = times[BAND_FILTERS] / FRAME_US * 1e9 / (taps as f64 * hop_hz);
        let percent = |count: usize, peak_per_ns: f64| 100.0 * count as f64 / tap_ns / peak_per_ns;
        let state_bytes = taps * VECTORS_A_TAP * VECTOR_BYTES;
        row!(
            "{khz} kHz, {tail_ms} ms | {} | {tap_ns:.1} | {:.0}% | {:.0}% | {:.0} | {:.0}%",
            state_bytes / 1000,
            percent(multiplies, peak_multiplies),
            percent(loads, peak_loads),
            (VECTORS_A_TAP * VECTOR_BYTES) as f64 / tap_ns,
            percent(VECTORS_A_TAP, limits::loads_per_ns(state_bytes)),
        );
    }
}
