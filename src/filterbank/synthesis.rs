//! From bands back to samples, by overlap and add.

use fearless_simd::prelude::*;
use rustfft::FftDirection;

use super::{
    Shape,
    transform::{Transform, polyphase_table},
};
use crate::simd::{ComplexLanes, LANES, Lanes, Real};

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
        let mut at = 0;
        for window in self.window.chunks(self.period.len()) {
            for (window, period) in window.iter().zip(&self.period) {
                let earlier = Real::from_slice(simd, &overlap[at + self.hop..][..LANES]);
                let sum = period.get(simd).mul_add(window.get(simd), earlier);
                sum.store_slice(&mut overlap[at..][..LANES]);
                at += LANES;
            }
        }
    }

    pub fn finished(&self) -> &[f32] {
        &bytemuck::cast_slice(&self.overlap)[..self.hop]
    }
}
