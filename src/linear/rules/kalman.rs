//! A diagonal Kalman filter: each tap's gain is the variance of its error.
//!
//! A diagonal filter cannot know that successive hops of voiced speech are alike, and learns the
//! same few directions again and again. So it steps along what is new in the input: the window,
//! less the part that the window of a hop ago predicts.

use fearless_simd::prelude::*;

use super::{Evidence, Hop, Learn};
use crate::{
    config::Plan,
    linear::{
        kernels::{self, Prediction, ProductSum},
        taps::Taps,
    },
    simd::{Real, splat},
};

/// Hops overlap, so each teaches only this share of what an independent one would.
pub const NOVELTY: f32 = 0.45;
/// The share of the wander that goes to taps by the profile, whatever their weight.
const SPREAD: f32 = 0.1;
/// A path 120 dB down. A variance of zero could never grow.
const VARIANCE_FLOOR: f32 = 1e-12;

#[derive(Clone)]
pub struct Kalman {
    far_channels: usize,
}

impl Kalman {
    pub fn new(plan: &Plan) -> Self {
        Self {
            far_channels: plan.far_channels,
        }
    }
}

impl Learn for Kalman {
    fn reset(&mut self) {}

    #[inline(always)]
    fn restart<S: Simd>(&mut self, taps: &mut Taps, profile: &[f32], path_gain: Real<S>) {
        kernels::spread(&mut taps.gains, profile, path_gain);
    }

    #[inline(always)]
    fn misadjustment<S: Simd>(&self, prediction: &Prediction<S>) -> Real<S> {
        prediction.energy
    }

    #[inline(always)]
    fn adapt<S: Simd>(&mut self, taps: &mut Taps, hop: &Hop<'_, S>) {
        let simd = hop.error_power.simd;
        let inputs = hop.far.iter().zip(&hop.far[self.far_channels..]);
        let (mut overlap, mut earlier_energy) = (ProductSum::new(simd), splat(simd, 0.0));
        for (variance, (far, earlier)) in taps.gains.iter().zip(inputs.clone()) {
            let (earlier, variance) = (earlier.get(simd), variance.get(simd));
            let scaled = earlier * variance;
            overlap.add(scaled, far.get(simd));
            earlier_energy += scaled.dot(earlier);
        }
        let overlap = overlap.total_conj();
        let predictor = overlap * (splat(simd, -1.0) / (earlier_energy + hop.error_power));
        // Rounding could take the difference below zero.
        let fresh_energy = (hop.prediction.energy + predictor.dot(overlap)).max(0.0);
        let inverse = splat(simd, 1.0) / (fresh_energy + hop.error_power);
        let (step, learned) = (hop.error * inverse, inverse * -NOVELTY);
        let states = taps.weights.iter_mut().zip(&mut taps.gains);
        for ((weight, variance), (far, earlier)) in states.zip(inputs) {
            let fresh = far.get(simd).plus_product(predictor, earlier.get(simd));
            let old = variance.get(simd);
            let gain = fresh * old;
            weight.set(weight.get(simd).plus_product_conj(step, gain));
            variance.set(old * gain.dot(fresh).mul_add(learned, 1.0));
        }
    }

    #[inline(always)]
    fn end_round<S: Simd>(&mut self, taps: &mut Taps, evidence: &Evidence<'_, S>) {
        let Evidence {
            profile,
            path_gain,
            doubt,
            wander,
            ..
        } = *evidence;
        let simd = doubt.simd;
        let spread = path_gain * wander * SPREAD;
        for ((weight, variance), &share) in taps.weights.iter().zip(&mut taps.gains).zip(profile) {
            let grown = weight
                .get(simd)
                .power()
                .mul_add(wander, spread.mul_add(share, variance.get(simd)));
            variance.set(grown.max(doubt.mul_add(share, VARIANCE_FLOOR)));
        }
    }
}
