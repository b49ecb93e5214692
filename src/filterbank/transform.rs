//! The odd-stacked DFT of `2K` real samples, through one complex FFT of `K` points.
//!
//! With `z[n] = (u[n] - j·u[n + K])·e^(-jπn/2K)`, bin `m` of the FFT of `z` is the spectrum of `u`
//! at `π(2m + ½)/K`. Its first half holds the even bands, and its second half the odd bands,
//! mirrored and conjugated. Time origins are moved by a turn of each band's phase.

use std::{f64::consts::PI, sync::Arc};

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{f32x8, mask32x16, prelude::*};
use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftDirection};

use crate::simd::{Complex, ComplexLanes, LANES, Lanes, Real};

#[derive(Clone)]
pub struct Transform {
    bands: usize,
    fft: Arc<dyn Fft<f32>>,
    /// cos and sin of πn/2K.
    twiddles: Vec<[[f32; 8]; 2]>,
    /// Moves the time origin. Zero in lanes past the last band.
    turns: Vec<ComplexLanes>,
    bins: Vec<Lanes>,
    scratch: Vec<Complex32>,
}

impl Transform {
    /// Band `k` is turned by `e^(jω·origin)`, after a forward transform or before an inverse one.
    pub fn new(bands: usize, direction: FftDirection, origin: f64) -> Self {
        let fft = crate::unstable_fft::complex(bands, direction);
        let twiddle = |n: usize| Complex64::cis(PI * n as f64 / (2 * bands) as f64);
        let turn = |band: usize| {
            let length = f64::from(band < bands);
            Complex64::from_polar(length, PI * (band as f64 + 0.5) / bands as f64 * origin)
        };
        Self {
            bands,
            twiddles: (0..bands / 8)
                .map(|block| {
                    let values: [_; 8] = std::array::from_fn(|n| twiddle(8 * block + n));
                    [
                        values.map(|value| value.re as f32),
                        values.map(|value| value.im as f32),
                    ]
                })
                .collect(),
            turns: (0..bands.div_ceil(LANES))
                .map(|group| ComplexLanes {
                    re: Lanes::of_group(group, |band| turn(band).re as f32),
                    im: Lanes::of_group(group, |band| turn(band).im as f32),
                })
                .collect(),
            bins: vec![Lanes::ZERO; bands / 8],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            fft,
        }
    }

    /// Transforms `2K` samples. [`Self::groups`] then has the result.
    #[inline(always)]
    pub fn forward<S: Simd>(&mut self, simd: S, samples: &[Lanes]) {
        let (early, late) = cast_slice::<_, [f32; 8]>(samples).split_at(self.bands / 8);
        let inputs = early.iter().zip(late).zip(&self.twiddles);
        for (bins, ((early, late), [cos, sin])) in self.bins.iter_mut().zip(inputs) {
            let (early, late) = (eight(simd, early), eight(simd, late));
            let (cos, sin) = (eight(simd, cos), eight(simd, sin));
            let re = early.mul_sub(cos, late * sin);
            let im = -early.mul_add(sin, late * cos);
            let (low, high) = re.interleave(im);
            bins.set(low.combine(high));
        }
        self.fft
            .process_with_scratch(cast_slice_mut(&mut self.bins), &mut self.scratch);
    }

    /// From the lowest on.
    #[inline(always)]
    pub fn groups(&self) -> impl Iterator<Item = GroupBins<'_>> {
        let bins = self.bins.iter().zip(self.bins.iter().rev());
        (bins.zip(&self.turns)).map(|((even, odd), turn)| GroupBins { even, odd, turn })
    }

    /// The real part of the sum over bands of `X·e^(jωn)`, for `n` below `2K`.
    #[inline(always)]
    pub fn inverse<S: Simd>(&mut self, simd: S, spectrum: &[ComplexLanes], samples: &mut [Lanes]) {
        let is_even = even_lanes(simd);
        for (group, (bands, turn)) in spectrum.iter().zip(&self.turns).enumerate() {
            let bands = bands.get(simd).times(turn.get(simd));
            let swapped = swap_pairs(bands.im);
            let even = is_even.select(bands.re, swapped);
            let odd = is_even.select(-swapped, bands.re).reverse();
            let mirror = self.bins.len() - 1 - group;
            if mirror == group {
                // A half-filled last group: its empty lanes are zero.
                self.bins[group].set(even + odd);
            } else {
                self.bins[group].set(even);
                self.bins[mirror].set(odd);
            }
        }
        self.fft
            .process_with_scratch(cast_slice_mut(&mut self.bins), &mut self.scratch);
        let (early, late) = cast_slice_mut::<_, [f32; 8]>(samples).split_at_mut(self.bands / 8);
        let outputs = early.iter_mut().zip(late).zip(&self.twiddles);
        for (bins, ((early, late), [cos, sin])) in self.bins.iter().zip(outputs) {
            let (low, high) = bins.get(simd).split();
            let (re, im) = low.deinterleave(high);
            let (cos, sin) = (eight(simd, cos), eight(simd, sin));
            re.mul_sub(cos, im * sin).store_array(early);
            (-re.mul_add(sin, im * cos)).store_array(late);
        }
    }
}

/// The bins that make up a group of bands.
pub struct GroupBins<'a> {
    even: &'a Lanes,
    odd: &'a Lanes,
    turn: &'a ComplexLanes,
}

impl GroupBins<'_> {
    #[inline(always)]
    pub fn bands<S: Simd>(&self, simd: S) -> Complex<S> {
        let (even, odd) = (self.even.get(simd), self.odd.get(simd).reverse());
        let is_even = even_lanes(simd);
        let bands = Complex {
            re: is_even.select(even, odd),
            im: swap_pairs(is_even.select(-odd, even)),
        };
        bands.times(self.turn.get(simd))
    }
}

#[inline(always)]
fn eight<S: Simd>(simd: S, values: &[f32; 8]) -> f32x8<S> {
    f32x8::load_array_ref(simd, values)
}

#[inline(always)]
fn even_lanes<S: Simd>(simd: S) -> mask32x16<S> {
    mask32x16::from_bitmask(simd, 0x5555)
}

#[inline(always)]
fn swap_pairs<S: Simd>(values: Real<S>) -> Real<S> {
    let (next, previous) = (
        values.slide_within_blocks::<1>(values),
        values.slide_within_blocks::<3>(values),
    );
    even_lanes(values.simd).select(next, previous)
}

/// Lays `taps` out in vectors, with every other period of `2K` negated as odd stacking requires.
pub fn polyphase_table(taps: impl Iterator<Item = f32>, bands: usize) -> Vec<Lanes> {
    let sign = |index: usize| {
        if (index / (2 * bands)).is_multiple_of(2) {
            1.0
        } else {
            -1.0
        }
    };
    let signed: Vec<f32> = taps
        .enumerate()
        .map(|(index, tap)| tap * sign(index))
        .collect();
    signed.as_chunks().0.iter().copied().map(Lanes).collect()
}
