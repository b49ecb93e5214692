//! A filter learns a known path, and its misalignment is recorded.

use std::ops::Range;

use hushband::adaptive::{AdaptiveFilter, Fir, GainRule, StepRule};

use crate::{
    Fallible,
    measure::{from_db, mean, power, to_db},
    plot::{Curve, Panel},
    signal::{NARROWBAND_HZ, Seed, convolve, mix, white_noise},
};

/// δ = 20σx², as in both NPVSS papers. Each gain rule scales it as they do.
pub const REGULARIZATION: f64 = 20.0;
/// The misalignment is recorded this often.
pub const READING_MS: usize = 10;
const READING_SAMPLES: usize = READING_MS * NARROWBAND_HZ / 1000;
/// Keeps a figure of 30 curves under 60 kB.
const POINTS_PER_CURVE: usize = 100;

/// Signals at 8 kHz, through a path that may change.
pub struct Scene {
    input: Vec<f64>,
    desired: Vec<f64>,
    echo_power: f64,
    paths: [Vec<f64>; 2],
    change_at: usize,
}

impl Scene {
    /// The second of `paths` takes over half-way.
    pub fn changing(input: Vec<f64>, paths: [Vec<f64>; 2]) -> Self {
        let change_at = input.len() / 2;
        let mut desired = convolve(&input[..change_at], &paths[0]);
        desired.extend(&convolve(&input, &paths[1])[change_at..]);
        Self {
            echo_power: power(&desired),
            input,
            desired,
            paths,
            change_at,
        }
    }

    pub fn steady(input: Vec<f64>, path: &[f64]) -> Self {
        Self::changing(input, [path.to_vec(), path.to_vec()])
    }

    /// The path moves 12 samples later half-way, as in both NPVSS papers.
    pub fn shifting(input: Vec<f64>, path: &[f64]) -> Self {
        Self::changing(input, [path.to_vec(), placed(path, 12, path.len())])
    }

    /// Adds an `interference` of unit power, `ratio_db` below the echo. Returns its new power.
    pub fn add(&mut self, interference: &[f64], ratio_db: f64) -> f64 {
        let added_power = self.echo_power / from_db(ratio_db);
        let scaled: Vec<_> = interference
            .iter()
            .map(|sample| sample * added_power.sqrt())
            .collect();
        self.desired = mix(&self.desired, &scaled);
        added_power
    }

    /// The same with white noise.
    pub fn add_noise(&mut self, seed: Seed, snr_db: f64) -> f64 {
        self.add(
            &white_noise(seed.stream(1000), self.input.len(), 1.0),
            snr_db,
        )
    }

    /// Plays the scene to a new filter that is as long as the path.
    pub fn run(
        &self,
        label: &str,
        step: impl StepRule,
        gains: impl GainRule,
        regularization: f64,
    ) -> Fallible<Trace> {
        let mut filter = Fir::new(self.paths[0].len(), step, gains)?;
        filter.set_regularization(regularization)?;
        let mut misalignment_db = Vec::new();
        for (at, (&input, &desired)) in self.input.iter().zip(&self.desired).enumerate() {
            filter.process(input, desired);
            if (at + 1) % READING_SAMPLES == 0 {
                let path = &self.paths[usize::from(at >= self.change_at)];
                let missed: Vec<_> = path
                    .iter()
                    .zip(filter.weights())
                    .map(|(h, w)| h - w)
                    .collect();
                misalignment_db.push(to_db(power(&missed) / power(path)));
            }
        }
        Ok(Trace {
            label: label.into(),
            misalignment_db,
        })
    }
}

/// `path`, late by `delay` samples, in a response of `taps`.
pub fn placed(path: &[f64], delay: usize, taps: usize) -> Vec<f64> {
    let mut response = [&vec![0.0; delay], path].concat();
    response.resize(taps, 0.0);
    response
}

/// ‖h − w‖² / ‖h‖² against time.
pub struct Trace {
    pub label: String,
    pub misalignment_db: Vec<f64>,
}

impl Trace {
    pub fn mean_db(&self, seconds: Range<f64>) -> f64 {
        mean(self.during(seconds))
    }

    pub fn worst_db(&self, seconds: Range<f64>) -> f64 {
        self.during(seconds)
            .iter()
            .copied()
            .fold(f64::MIN, f64::max)
    }

    /// The mean of the last second.
    pub fn final_db(&self) -> f64 {
        self.mean_db(self.duration_s() - 1.0..self.duration_s())
    }

    /// How long after `start_s` the misalignment first falls below `level_db`. Infinite if never.
    pub fn ms_to(&self, level_db: f64, start_s: f64) -> f64 {
        let later = self.during(start_s..self.duration_s());
        let reached = later.iter().position(|&db| db < level_db);
        reached.map_or(f64::INFINITY, |reading| ((reading + 1) * READING_MS) as f64)
    }

    /// The time for which the filter is further from the path than no filter would be.
    pub fn diverged_ms(&self, span_s: Range<f64>) -> f64 {
        let readings = self.during(span_s).iter().filter(|&&db| db > 0.0);
        (readings.count() * READING_MS) as f64
    }

    pub fn duration_s(&self) -> f64 {
        seconds(self.misalignment_db.len())
    }

    fn during(&self, span_s: Range<f64>) -> &[f64] {
        let reading = |time_s: f64| (time_s / seconds(1)).round() as usize;
        &self.misalignment_db[reading(span_s.start)..reading(span_s.end)]
    }
}

fn seconds(readings: usize) -> f64 {
    (readings * READING_SAMPLES) as f64 / NARROWBAND_HZ as f64
}

pub fn panel(title: &str, y_range: Range<f64>, traces: &[Trace]) -> Panel {
    let curve = |trace: &Trace| {
        let readings = &trace.misalignment_db;
        Curve {
            label: trace.label.clone(),
            values: readings
                .chunks(readings.len() / POINTS_PER_CURVE)
                .map(mean)
                .collect(),
        }
    };
    Panel {
        title: title.into(),
        y_label: "misalignment (dB)",
        y_range,
        duration_s: traces[0].duration_s(),
        curves: traces.iter().map(curve).collect(),
    }
}
