//! The canceller's throughput on the demo call: per band for each algorithm, and per frame.
//!
//!     cargo bench --bench throughput

mod common;
#[path = "common/timing.rs"]
mod timing;

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use common::{Call, DEMO_RATE};
use criterion::{Criterion, Throughput};
use hushband::{Canceller, Config};

/// The time that a new canceller takes over the call, in frames of 10 ms.
fn time_call(config: &Config, call: &Call) -> Duration {
    let (mut canceller, mut out) = (Canceller::new(config.clone()).unwrap(), call.out(1));
    let started = Instant::now();
    for (mic, far) in call.blocks(1) {
        canceller.process(mic, far, black_box(&mut out)).unwrap();
    }
    started.elapsed()
}

fn per_band(criterion: &mut Criterion) {
    timing::per_band(criterion, "per-band", time_call);
}

/// With the default settings. An element is a frame of 10 ms.
fn per_frame(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("per-frame");
    for rate in [8_000, DEMO_RATE, 48_000] {
        let call = Call::mono(rate);
        group.throughput(Throughput::Elements(call.frames as u64));
        let name = rate.to_string();
        timing::add(&mut group, &name, || time_call(&call.config, &call));
    }
}

fn main() {
    let mut criterion = timing::criterion();
    per_band(&mut criterion);
    per_frame(&mut criterion);
    criterion.final_summary();
}
