//! Single stages of the canceller on the demo call.
//!
//!     cargo bench --features unstable-bench --bench stages

mod common;
#[path = "common/timing.rs"]
mod timing;

use common::{Call, DEMO_RATE};
use criterion::{Criterion, Throughput};
use hushband::bench::{ANALYSIS, BAND_FILTERS, STAGES, SYNTHESIS, time_stages};

/// An element is a sample. Analysis covers the microphone, the far end, and the delayed far end.
fn filterbank(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("filterbank");
    for rate in [8_000, DEMO_RATE, 44_100, 48_000] {
        let call = Call::mono(rate);
        group.throughput(Throughput::Elements(call.mic.len() as u64));
        for stage in [ANALYSIS, SYNTHESIS] {
            timing::add(&mut group, &format!("{}/{rate}", STAGES[stage]), || {
                time_stages(&call.config, &call.mic, &call.far)[stage]
            });
        }
    }
}

fn band_filters(criterion: &mut Criterion) {
    timing::per_band(criterion, "band-filters", |config, call| {
        time_stages(config, &call.mic, &call.far)[BAND_FILTERS]
    });
}

fn main() {
    let mut criterion = timing::criterion();
    filterbank(&mut criterion);
    band_filters(&mut criterion);
    criterion.final_summary();
}
