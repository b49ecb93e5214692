//! What the criterion benchmarks share.

use std::time::Duration;

use criterion::{BenchmarkGroup, Criterion, Throughput, measurement::WallTime};
use hushband::{Algorithm, Config, Suppression};

use crate::common::{Call, DEMO_RATE};

const BANDS: usize = 64;
const DECIMATION: usize = 80;

/// Few and short samples, since one iteration is a whole call.
pub fn criterion() -> Criterion {
    Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args()
}

/// Adds a benchmark of the call that `time` plays and times.
pub fn add(group: &mut BenchmarkGroup<WallTime>, name: &str, time: impl Fn() -> Duration) {
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|calls| (0..calls).map(|_| time()).sum());
    });
}

/// Runs `time` for each algorithm and tail, without suppression. An element is one hop of one band.
pub fn per_band(criterion: &mut Criterion, name: &str, time: impl Fn(&Config, &Call) -> Duration) {
    let call = Call::mono(DEMO_RATE);
    let mut group = criterion.benchmark_group(name);
    let band_hops = call.mic.len() / DECIMATION * BANDS;
    group.throughput(Throughput::Elements(band_hops as u64));
    for &algorithm in Algorithm::ALL {
        for tail_ms in [64, 256, 1000] {
            let config = (call.config.clone())
                .bands(BANDS)
                .decimation(DECIMATION)
                .suppression(Suppression::Off)
                .algorithm(algorithm)
                .tail_ms(tail_ms);
            let name = format!("{algorithm}/{tail_ms}ms");
            add(&mut group, &name, || time(&config, &call));
        }
    }
}
