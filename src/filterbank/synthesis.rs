//! From bands back to samples, by overlap and add.

use fearless_simd::prelude::*;
use rustfft::FftDirection;

use super::{
    Shape,
    transform::{Transform, polyphase_table},
};
use crate::simd::{ComplexLanes, LANES, Lanes};

/// Serves one channel.
#[derive(Clone)]
pub struct Synthesis {
    hop: usize,
    window: Vec<Lanes>,
    period: Vec<Lanes>,
    /// The finished hop, then the sums that later hops still add to, then a hop of zeros.
    overlap: Vec<Lanes>,
    transform: Transform,
}

impl Synthesis {
    pub fn new(shape: Shape) -> Self {
        let window = polyphase_table(shape.synthesis_prototype().into_iter(), shape.bands);
        Self {
            hop: shape.hop,
            overlap: vec![Lanes::ZERO; window.len() + shape.hop.div_ceil(LANES)],
            window,
            period: vec![Lanes::ZERO; 2 * shape.bands / LANES],
            transform: Transform::new(shape.bands, FftDirection::Inverse, -(shape.delay() as f64)),
        }
    }

    /// The power that comes out of independent bands of unit power. The bands of a real signal of
    /// unit power have that too, but are not independent, and add up to more.
    pub fn noise_gain(&self) -> f32 {
        let energy: f32 = self
            .window
            .iter()
            .flat_map(|taps| taps.0)
            .map(|tap| tap * tap)
            .sum();
        let bands = self.period.len() * LANES / 2;
        energy * bands as f32 / (2 * self.hop) as f32
    }

    pub fn reset(&mut self) {
        self.overlap.fill(Lanes::ZERO);
    }

    /// Adds one hop's bands. [`Self::finished`] then has a new hop of samples.
    #[inline(always)]
    pub fn synthesize<S: Simd>(&mut self, simd: S, spectrum: &[ComplexLanes]) {
        self.transform.inverse(simd, spectrum, &mut self.period);
        let overlap: &mut [f32] = bytemuck::cast_slice_mut(&mut self.overlap);
        let length = self.window.len() * LANES;
        overlap.copy_within(self.hop..self.hop + length, 0);
        let sums = &mut self.overlap[..self.window.len()];
        let period = self.period.len();
        for (sums, window) in sums
            .chunks_exact_mut(period)
            .zip(self.window.chunks_exact(period))
        {
            for ((sum, window), period) in sums.iter_mut().zip(window).zip(&self.period) {
                sum.set(period.get(simd).mul_add(window.get(simd), sum.get(simd)));
            }
        }
    }

    pub fn finished(&self) -> &[f32] {
        &bytemuck::cast_slice(&self.overlap)[..self.hop]
    }

    pub fn finished_mut(&mut self) -> &mut [f32] {
        &mut bytemuck::cast_slice_mut(&mut self.overlap)[..self.hop]
    }
}
