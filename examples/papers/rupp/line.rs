//! A telephone line: white noise into a hybrid, and a burst from the subscriber.

use std::ops::Range;

use hushband::adaptive::AdaptiveFilter;
use ndarray::{Array2, s};

use crate::{
    measure::{from_db, power, to_db},
    plot::Curve,
    signal::{NARROWBAND_HZ, Seed, convolve, mix, white_noise},
};

/// The paper gives no noise level. This one puts NLMS near its 31 dB.
const ECHO_TO_NOISE_DB: f64 = 32.0;
/// Odd, so that one run is the median.
pub const RUNS: usize = 21;

pub const DURATION_MS: usize = 3000;
/// The subscriber's white noise, as loud as the echo.
const BURST_MS: Range<usize> = 2000..2250;
pub const AT_30_MS: Range<usize> = 20..40;
pub const AT_166_MS: Range<usize> = 156..176;
pub const SETTLED_MS: Range<usize> = 1500..BURST_MS.start;
/// The paper's "direct" is taken as 100 ms after the burst.
pub const AFTER_BURST_MS: Range<usize> = BURST_MS.end + 90..BURST_MS.end + 110;
const CURVE_STEP_MS: usize = 20;
const SAMPLES_PER_MS: usize = NARROWBAND_HZ / 1000;

/// Calls that differ in their noise, and may differ in their hybrid.
pub struct Line(Vec<Run>);

struct Run {
    input: Vec<f64>,
    /// The echo and the line's noise.
    returned: Vec<f64>,
    burst: Vec<f64>,
}

impl Line {
    /// `hybrid` gives each run's impulse response, whose energy is 1.
    pub fn new(seed: Seed, hybrid: impl Fn(u64) -> Vec<f64>) -> Self {
        let length = DURATION_MS * SAMPLES_PER_MS;
        // Neighbouring seeds give correlated noise, so the seeds are drawn too.
        let mut seeds = fastrand::Rng::with_seed(seed.stream(1));
        let run = |_| {
            let input = white_noise(seeds.u64(..), length, 1.0);
            let noise = white_noise(seeds.u64(..), length, from_db(-ECHO_TO_NOISE_DB));
            let mut burst = white_noise(seeds.u64(..), length, 1.0);
            burst[..BURST_MS.start * SAMPLES_PER_MS].fill(0.0);
            burst[BURST_MS.end * SAMPLES_PER_MS..].fill(0.0);
            Run {
                returned: mix(&convolve(&input, &hybrid(seeds.u64(..))), &noise),
                input,
                burst,
            }
        };
        Self((0..RUNS).map(run).collect())
    }

    /// Plays every run from a reset. As on hardware, the line's noise counts as error.
    pub fn cancel(&self, label: &'static str, mut filter: impl AdaptiveFilter<f64>) -> Erle {
        let mut residuals = Array2::zeros((RUNS, DURATION_MS));
        for (run, row) in self.0.iter().zip(residuals.rows_mut()) {
            filter.reset();
            let residual: Vec<_> = (run.input.iter().zip(&run.returned).zip(&run.burst))
                .map(|((&input, returned), burst)| filter.process(input, returned + burst) - burst)
                .collect();
            let returned_power = power(&run.returned);
            for (cell, ms) in row.into_iter().zip(residual.chunks(SAMPLES_PER_MS)) {
                *cell = power(ms) / returned_power;
            }
        }
        Erle { label, residuals }
    }
}

/// How one filter did.
pub struct Erle {
    pub label: &'static str,
    /// For each run and millisecond, the error's power over the returned power.
    residuals: Array2<f64>,
}

impl Erle {
    /// The median of the runs, so that one that diverges does not hide the rest.
    pub fn db(&self, span_ms: Range<usize>) -> f64 {
        let mut runs: Vec<_> = self.runs_db(span_ms).collect();
        runs.sort_by(f64::total_cmp);
        runs[RUNS / 2]
    }

    /// The runs in which, all told, the filter added more than it took away.
    pub fn diverged(&self) -> usize {
        self.runs_db(0..DURATION_MS).filter(|&db| db < 0.0).count()
    }

    /// The three columns of Table 3.
    pub fn columns_db(&self) -> [f64; 3] {
        [AT_166_MS, SETTLED_MS, AFTER_BURST_MS].map(|span| self.db(span))
    }

    pub fn curve(&self) -> Curve {
        let starts = (0..DURATION_MS).step_by(CURVE_STEP_MS);
        Curve {
            label: self.label.into(),
            values: starts.map(|ms| self.db(ms..ms + CURVE_STEP_MS)).collect(),
        }
    }

    fn runs_db(&self, span_ms: Range<usize>) -> impl Iterator<Item = f64> {
        let span = self.residuals.slice(s![.., span_ms]);
        (span.into_outer_iter()).map(|run| -to_db(run.sum() / run.len() as f64))
    }
}
