//! From samples to bands, at any fraction of a sample's delay.

use fearless_simd::prelude::*;
use num_complex::Complex32;
use rustfft::FftDirection;

use super::{
    Shape,
    transform::{Transform, polyphase_table},
};
use crate::simd::{Complex, ComplexLanes, LANES, Lanes, Real, register::Register, splat};

/// Band values under this are set to zero, so that their powers are never subnormal.
const NEGLIGIBLE: f32 = 1e-9;

/// Keeps no signal between calls, so one serves every channel.
#[derive(Clone)]
pub struct Analysis {
    /// The prototype, oldest sample first.
    window: Vec<Lanes>,
    /// What delaying the prototype by one sample adds to it.
    slope: Vec<Lanes>,
    /// Those of the first group.
    frequencies: Lanes,
    folded: Vec<Lanes>,
    transform: Transform,
}

impl Analysis {
    pub fn new(shape: Shape) -> Self {
        Self::with_prototype(shape, &shape.analysis_prototype())
    }

    /// Blurred bands of the newest [`Shape::preview_window`] samples. They show what the real ones,
    /// whose prototype delays them, will hold some 6 ms later.
    pub fn preview(shape: Shape) -> Self {
        Self::with_prototype(shape, &shape.preview_prototype())
    }

    fn with_prototype(shape: Shape, taps: &[f32]) -> Self {
        let slope = (0..taps.len()).map(|at| taps[at.saturating_sub(1)] - taps[at]);
        Self {
            window: polyphase_table(taps.iter().copied().rev(), shape.bands),
            slope: polyphase_table(slope.rev(), shape.bands),
            frequencies: Lanes::of_group(0, |band| shape.frequency(band)),
            folded: vec![Lanes::ZERO; 2 * shape.bands / LANES],
            transform: Transform::new(shape.bands, FftDirection::Forward, (taps.len() - 1) as f64),
        }
    }

    /// Splits a window of `samples`, oldest first, into `spectrum`.
    #[inline(always)]
    pub fn analyze<S: Simd>(&mut self, simd: S, samples: &[f32], spectrum: &mut [ComplexLanes]) {
        self.fold::<S, false>(simd, samples, 0.0);
        for (bands, bins) in spectrum.iter_mut().zip(self.transform.groups()) {
            bands.set(flushed(bins.bands(simd)));
        }
    }

    /// The same for the signal delayed by `fraction` of a sample, from 0 to 1.
    ///
    /// The filters are delayed instead of the signal: the smooth prototype by interpolation, and
    /// each carrier by a turn. Unlike a resampler, that needs no samples from the future. It is
    /// accurate in all but the top band, which also hears frequencies mirrored at the Nyquist rate.
    #[inline(always)]
    pub fn analyze_delayed<S: Simd>(
        &mut self,
        simd: S,
        samples: &[f32],
        fraction: f32,
        spectrum: &mut [ComplexLanes],
    ) {
        self.fold::<S, true>(simd, samples, fraction);
        let mut turn = Complex::turn(self.frequencies.get(simd) * -fraction);
        // The frequencies of the first group's two outer bands add up to the width of a group.
        let lane = |at: usize| Complex32::new(turn.re[at], turn.im[at]);
        let step = lane(0) * lane(LANES - 1);
        let step = Complex {
            re: splat(simd, step.re),
            im: splat(simd, step.im),
        };
        for (bands, bins) in spectrum.iter_mut().zip(self.transform.groups()) {
            bands.set(flushed(bins.bands(simd).times(turn)));
            turn = turn.times(step);
        }
    }

    #[inline(always)]
    fn fold<S: Simd, const DELAYED: bool>(&mut self, simd: S, samples: &[f32], fraction: f32) {
        let samples = &samples.as_chunks::<LANES>().0[..self.window.len()];
        // As many running sums as fill half the registers.
        match (self.folded.len(), Register::<S>::LEN) {
            (period, 8..) if period % 4 == 0 => {
                self.fold_by::<S, DELAYED, 4>(simd, samples, fraction)
            }
            (period, _) if period % 2 == 0 => {
                self.fold_by::<S, DELAYED, 2>(simd, samples, fraction)
            }
            _ => self.fold_by::<S, DELAYED, 1>(simd, samples, fraction),
        }
        self.transform.forward(simd, &self.folded);
    }

    /// Adds up the windowed samples that lie a period apart, `WIDTH` vectors at a time.
    #[inline(always)]
    fn fold_by<S: Simd, const DELAYED: bool, const WIDTH: usize>(
        &mut self,
        simd: S,
        samples: &[[f32; LANES]],
        fraction: f32,
    ) {
        let windows = self.window.as_chunks::<WIDTH>().0;
        let samples = &samples.as_chunks::<WIDTH>().0[..windows.len()];
        let slopes = &self.slope.as_chunks::<WIDTH>().0[..windows.len()];
        let folded = self.folded.as_chunks_mut::<WIDTH>().0;
        let period = folded.len();
        for (mut at, folded) in folded.iter_mut().enumerate() {
            let mut sums = [splat(simd, 0.0); WIDTH];
            while at < windows.len() {
                for (index, sum) in sums.iter_mut().enumerate() {
                    let mut window = windows[at][index].get(simd);
                    if DELAYED {
                        window = slopes[at][index].get(simd).mul_add(fraction, window);
                    }
                    *sum = Real::load_array_ref(simd, &samples[at][index]).mul_add(window, *sum);
                }
                at += period;
            }
            for index in 0..WIDTH {
                folded[index].set(sums[index]);
            }
        }
    }
}

#[inline(always)]
fn flushed<S: Simd>(bands: Complex<S>) -> Complex<S> {
    let zero = splat(bands.re.simd, 0.0);
    Complex {
        re: bands.re.abs().simd_lt(NEGLIGIBLE).select(zero, bands.re),
        im: bands.im.abs().simd_lt(NEGLIGIBLE).select(zero, bands.im),
    }
}
