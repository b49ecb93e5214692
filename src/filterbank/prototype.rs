//! The low-pass prototypes: three designed pairs, stretched to any number of bands.

#![allow(clippy::excessive_precision, reason = "the tables are generated")]

use std::fmt;

use super::refit::refit;
use crate::ConfigError;

/// A pair from `tools/scripts/design_prototypes.py`. It is refitted for a decimation under its own.
struct Design {
    analysis: &'static [f32],
    synthesis: &'static [f32],
    decimation: usize,
    /// The pair's delay plus one.
    span: usize,
}

/// The number of bands that the tables are designed for.
const TABLE_BANDS: usize = 64;

static LOW_LATENCY: Design = Design {
    analysis: &include!("tables/low_latency_analysis.txt"),
    synthesis: &include!("tables/low_latency_synthesis.txt"),
    decimation: 40,
    span: 128,
};
static STANDARD: Design = Design {
    analysis: &include!("tables/standard_analysis.txt"),
    synthesis: &include!("tables/standard_synthesis.txt"),
    decimation: 80,
    span: 320,
};
static SPARSE: Design = Design {
    analysis: &include!("tables/sparse_analysis.txt"),
    synthesis: &include!("tables/sparse_synthesis.txt"),
    decimation: 96,
    span: 512,
};

/// A number of bands and a decimation that work together.
#[derive(Clone, Copy)]
pub struct Shape {
    pub bands: usize,
    pub hop: usize,
    design: &'static Design,
}

impl Shape {
    pub fn new(
        bands: usize,
        decimation: Option<usize>,
        low_latency: bool,
    ) -> Result<Self, ConfigError> {
        let most = |design: &Design| design.decimation * bands / TABLE_BANDS;
        let usual = if low_latency { &LOW_LATENCY } else { &STANDARD };
        let hop = decimation.unwrap_or(most(usual));
        let reason = if !bands.is_multiple_of(8) {
            "the number of bands must be a multiple of 8"
        } else if hop < bands / 2 {
            "a decimation under half the number of bands multiplies the work and cancels no better"
        } else if low_latency && hop > most(usual) {
            "at low latency the bands alias if the decimation is over 5/8 of their number"
        } else if hop > most(&SPARSE) {
            "the bands alias if the decimation is over 1.5 times their number"
        } else {
            let design = if hop > most(usual) { &SPARSE } else { usual };
            return Ok(Self { bands, hop, design });
        };
        Err(ConfigError::Filterbank {
            bands,
            decimation: hop,
            reason,
        })
    }

    /// The frames from a sample going in to its coming out, when each is handed over singly.
    pub fn delay(&self) -> usize {
        self.scaled(self.design.span) - 1
    }

    /// The frames that one hop's analysis looks at.
    pub fn window(&self) -> usize {
        self.scaled(self.design.analysis.len())
    }

    /// The frames that a preview looks at. No prototype is shorter.
    pub fn preview_window(&self) -> usize {
        4 * self.bands
    }

    /// The centre of a band, in radians a frame.
    pub fn frequency(&self, band: usize) -> f32 {
        std::f32::consts::PI * (band as f32 + 0.5) / self.bands as f32
    }

    /// Has unit energy, so white noise has the same power in a band as it has in time.
    pub(super) fn analysis_prototype(&self) -> Vec<f32> {
        with_unit_energy(self.stretched(self.design.analysis))
    }

    /// A raised cosine that peaks soon after the newest sample, and has unit energy too.
    pub(super) fn preview_prototype(&self) -> Vec<f32> {
        let (length, rise) = (self.preview_window() as f32, self.scaled(40) as f32);
        let tap = |index: usize| {
            let age = index as f32 + 0.5;
            let share = (age / rise).min((length - age) / (length - rise));
            (share * std::f32::consts::FRAC_PI_2).sin().powi(2)
        };
        with_unit_energy((0..self.preview_window()).map(tap).collect())
    }

    /// Scaled so that analysis and synthesis together have unit gain.
    pub(super) fn synthesis_prototype(&self) -> Vec<f32> {
        let taps = self.stretched(self.design.synthesis);
        let analysis = self.analysis_prototype();
        let peak: f32 = (analysis.iter().enumerate())
            .filter_map(|(at, tap)| Some(tap * taps.get(self.delay().checked_sub(at)?)?))
            .sum();
        let scale = self.hop as f32 / (self.bands as f32 * peak);
        let mut taps: Vec<f32> = taps.iter().map(|tap| tap * scale).collect();
        if self.hop != self.scaled(self.design.decimation) {
            refit(*self, &analysis, &mut taps);
        }
        taps
    }

    fn scaled(&self, frames: usize) -> usize {
        frames * self.bands / TABLE_BANDS
    }

    /// Cubic Lagrange interpolation, which the smooth prototypes make all but exact.
    fn stretched(&self, table: &[f32]) -> Vec<f32> {
        let step = TABLE_BANDS as f64 / self.bands as f64;
        let tap = |index: usize| {
            let time = (index as f64 + 0.5) * step - 0.5;
            let first = (time as usize).clamp(1, table.len() - 3) - 1;
            let t = (time - first as f64) as f32;
            let [a, b, c, d] = [0, 1, 2, 3].map(|offset| table[first + offset]);
            (t - 1.0) * (t - 2.0) * (d * t - a * (t - 3.0)) / 6.0
                + t * (t - 3.0) * (b * (t - 2.0) - c * (t - 1.0)) / 2.0
        };
        (0..self.scaled(table.len())).map(tap).collect()
    }
}

fn with_unit_energy(taps: Vec<f32>) -> Vec<f32> {
    let norm = taps.iter().map(|tap| tap * tap).sum::<f32>().sqrt();
    taps.iter().map(|tap| tap / norm).collect()
}

/// Leaves out the tables, which are thousands of numbers.
impl fmt::Debug for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Shape")
            .field("bands", &self.bands)
            .field("hop", &self.hop)
            .field("delay", &self.delay())
            .finish()
    }
}
