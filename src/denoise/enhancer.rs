//! An adaptive line enhancer (Widrow et al., 1975) in each band under 2 kHz.
//!
//! A band is as wide as the gap between two harmonics, so a gain cannot tell them from the noise
//! beside them. A harmonic goes on as it was, and noise does not. So each band is mixed with its own
//! past, turned by its running correlation at each lag, in shares that the network gives.

use fearless_simd::prelude::*;
use num_complex::Complex32;

use crate::{
    config::Plan,
    neural::{CELL_HZ, FRAME_S},
    simd::{Complex, ComplexLanes, Lanes, POWER_FLOOR, Real, SIGNED_FLOOR, splat},
};

/// Each is half a frame after the last.
const LAGS: usize = 4;
/// Room for the lags at the shortest hop.
const PAST_HOPS: usize = 16;
/// The share by which each frame moves the correlations.
const CORRELATION_RATE: f32 = 0.5;

/// By lag: the real parts of the normalised correlations, the imaginary parts, and the sizes.
pub const CORRELATIONS: usize = 3 * LAGS;
pub type Correlations = [Lanes; CORRELATIONS];
/// By lag: the shares of those, and the real and the imaginary parts of free taps.
pub const TAPS: usize = 3 * LAGS;
pub type Taps = [Lanes; TAPS];

#[derive(Clone, Copy, Default)]
pub struct LineEnhancer {
    hops_per_lag: usize,
    /// How far each band's centre turns over each lag. All zero where the network has no taps to
    /// give, since the bands are not its cells.
    turns: [ComplexLanes; LAGS],
    past: [ComplexLanes; PAST_HOPS],
    newest: usize,
    /// The past at each lag, turned to the present.
    lagged: [ComplexLanes; LAGS],
    /// Laid out as the correlations, with powers for sizes: over this frame, and the running means.
    sums: Correlations,
    means: Correlations,
    /// The filter: the weights of the present, and of each lag.
    present_weight: Lanes,
    weights: [ComplexLanes; LAGS],
}

impl LineEnhancer {
    pub fn new(plan: &Plan) -> Self {
        let bands_are_cells = (2.0 * plan.band_hz(0) / CELL_HZ - 1.0).abs() < 0.1;
        let hops_per_lag = plan.hops(FRAME_S / 2.0).clamp(1, (PAST_HOPS - 1) / LAGS);
        let turns = std::array::from_fn(|lag| {
            let frames = ((lag + 1) * hops_per_lag * plan.shape.hop) as f32;
            let angle = |band| plan.shape.frequency(band) * frames;
            let turn = |band| Complex32::from_polar(bands_are_cells.into(), angle(band));
            ComplexLanes {
                re: Lanes::of_group(0, |band| turn(band).re),
                im: Lanes::of_group(0, |band| turn(band).im),
            }
        });
        Self {
            hops_per_lag,
            turns,
            present_weight: Lanes::all(1.0),
            ..Self::default()
        }
    }

    /// Takes a hop of the low bands.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, bands: Complex<S>) {
        self.newest = self.newest.wrapping_sub(1) % PAST_HOPS;
        self.past[self.newest].set(bands);
        let power = bands.floored_power();
        for lag in 0..LAGS {
            let past = &self.past[(self.newest + (lag + 1) * self.hops_per_lag) % PAST_HOPS];
            let lagged = self.lagged[lag].set(past.get(simd).times(self.turns[lag].get(simd)));
            let product = bands.times_conj(lagged);
            self.sums[lag].accumulate(product.re);
            self.sums[LAGS + lag].accumulate(product.im);
            self.sums[2 * LAGS + lag].accumulate((power + lagged.floored_power()) * 0.5);
        }
    }

    /// Ends a frame.
    #[inline(always)]
    pub fn correlate<S: Simd>(&mut self, simd: S) -> Correlations {
        for (mean, sum) in self.means.iter_mut().zip(&mut self.sums) {
            mean.follow(sum.get(simd) + SIGNED_FLOOR, CORRELATION_RATE);
            *sum = Lanes::ZERO;
        }
        let mut correlations = Correlations::default();
        for lag in 0..LAGS {
            let scale = splat(simd, 1.0) / self.means[2 * LAGS + lag].get(simd);
            let re = correlations[lag].set(self.means[lag].get(simd) * scale);
            let im = correlations[LAGS + lag].set(self.means[LAGS + lag].get(simd) * scale);
            correlations[2 * LAGS + lag].set(Complex { re, im }.floored_power().sqrt());
        }
        correlations
    }

    /// Sets the filter for the hops up to the end of the next frame.
    #[inline(always)]
    pub fn steer<S: Simd>(&mut self, simd: S, correlations: &Correlations, taps: &Taps) {
        let mut present_weight = splat(simd, 1.0);
        for (lag, weight) in self.weights.iter_mut().enumerate() {
            let (share, im) = (taps[lag].get(simd), LAGS + lag);
            weight.set(Complex {
                re: (correlations[lag].get(simd)).mul_add(share, taps[LAGS + lag].get(simd)),
                im: (correlations[im].get(simd)).mul_add(share, taps[2 * LAGS + lag].get(simd)),
            });
            // Each share comes out of the present's, so a steady tone keeps its level.
            present_weight -= share * correlations[2 * LAGS + lag].get(simd);
        }
        self.present_weight.set(present_weight);
    }

    /// The newest hop, filtered and times `gain`. No band is louder than it was.
    #[inline(always)]
    pub fn enhanced<S: Simd>(&self, gain: Real<S>) -> Complex<S> {
        let (simd, present) = (gain.simd, self.past[self.newest].get(gain.simd));
        let mut sum = present * self.present_weight.get(simd);
        for (weight, lagged) in self.weights.iter().zip(&self.lagged) {
            sum = sum.plus_product(weight.get(simd), lagged.get(simd));
        }
        let most = (present.power() / (sum.power() + POWER_FLOOR * POWER_FLOOR)).sqrt();
        sum * gain.min(most)
    }
}
