//! From bands back to samples, by overlap and add.

use fearless_simd::prelude::*;
use rustfft::FftDirection;

use super::{
    Shape,
    transform::{Transform, polyphase_table},
};
use crate::{
    reset::{Buffer, impl_reset},
    simd::{ComplexLanes, LANES, Lanes, Real},
};

/// Serves one channel.
#[derive(Clone)]
pub struct Synthesis {
    hop: usize,
    window: Vec<Lanes>,
    period: Vec<Lanes>,
    /// The finished hop, then the sums that later hops still add to, then a hop of zeros.
    overlap: Buffer<Lanes>,
    /// The same for the next hop. Each hop moves the sums forward as it adds to them.
    next_overlap: Buffer<Lanes>,
    transform: Transform,
}
impl_reset!(Synthesis: resets [overlap], keeps [hop, window, period, next_overlap, transform]);

impl Synthesis {
    pub fn new(shape: Shape) -> Self {
        let window = polyphase_table(shape.synthesis_prototype().into_iter(), shape.bands);
        let overlap = Buffer::new(Lanes::ZERO, window.len() + shape.hop.div_ceil(LANES));
        Self {
            hop: shape.hop,
            next_overlap: overlap.clone(),
            overlap,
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

    /// Adds one hop's bands. [`Self::finished`] then has a new hop of samples.
    #[inline(always)]
    pub fn synthesize<S: Simd>(&mut self, simd: S, spectrum: &[ComplexLanes]) {
        self.transform.inverse(simd, spectrum, &mut self.period);
        if self.period.len().is_multiple_of(4) {
            self.add_period::<S, 4>(simd);
        } else {
            self.add_period::<S, 1>(simd);
        }
        std::mem::swap(&mut self.overlap, &mut self.next_overlap);
    }

    /// Repeats the period under the window, `WIDTH` vectors at a time.
    #[inline(always)]
    fn add_period<S: Simd, const WIDTH: usize>(&mut self, simd: S) {
        let windows = self.window.as_chunks::<WIDTH>().0;
        let old: &[f32] = &bytemuck::cast_slice(&self.overlap)[self.hop..];
        let old = &old.as_chunks::<LANES>().0.as_chunks::<WIDTH>().0[..windows.len()];
        let new = &mut self.next_overlap.as_chunks_mut::<WIDTH>().0[..windows.len()];
        let period = self.period.as_chunks::<WIDTH>().0;
        for (mut at, samples) in period.iter().enumerate() {
            while at < windows.len() {
                for index in 0..WIDTH {
                    let sum = Real::load_array_ref(simd, &old[at][index]);
                    let window = windows[at][index].get(simd);
                    new[at][index].set(samples[index].get(simd).mul_add(window, sum));
                }
                at += period.len();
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
