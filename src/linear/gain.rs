//! Tracks one gain for a whole group, by which the echo estimate is multiplied.
//!
//! A mute, a gate, a volume control, gain control and a switch to headphones all change the echo's
//! size and leave its shape. The gain follows within a few hops, and the weights stay as they were.
//! At a gain of zero nothing is subtracted and nothing is learned.
//!
//! It is a Kalman filter with one state. Its variance opens when the error lines up with the
//! estimate in more bands than chance allows, which a talker's voice does not.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::{Complex, POWER_FLOOR, Real},
};

/// The squared correlation of error and estimate that counts as a change. Each band adds up to 1.
const CHANGE_CORRELATION: f32 = 5.0;
/// The time over which a correlation that a talker hides in single hops is added up.
const CHANGE_MEMORY_S: f32 = 0.03;
/// The greatest variance of a sudden change, relative to the gain. Larger ones take a few hops.
const CHANGE_VARIANCE: f32 = 16.0;
/// 120 dB either way. Under the least, the gain is zero.
const LIMITS: (f32, f32) = (1e-6, 1e6);

#[derive(Clone, Copy)]
pub struct GainTracker {
    keep: f32,
    gain: f32,
    /// The gain at which the estimate last worked.
    usual: f32,
    most: f32,
    variance: f32,
    /// A running sum of correlations, scaled to have the chance size of one.
    correlation: f32,
}

impl GainTracker {
    pub fn new(plan: &Plan) -> Self {
        Self {
            keep: 1.0 - plan.hop_rate(CHANGE_MEMORY_S),
            gain: 1.0,
            usual: 1.0,
            most: 1.0,
            variance: 0.0,
            correlation: 0.0,
        }
    }

    /// Starts again, for weights that are right at `gain`.
    pub fn restart(&mut self, gain: f32) {
        (self.gain, self.usual, self.variance, self.correlation) = (gain, gain, 0.0, 0.0);
    }

    pub fn gain(&self) -> f32 {
        self.gain
    }

    pub fn usual(&self) -> f32 {
        self.usual
    }

    /// Weights that no echo has proven may be fitted to a talker, and are never made larger.
    pub fn allow_growth(&mut self, is_allowed: bool) {
        self.most = if is_allowed { LIMITS.1 } else { self.usual };
    }

    pub fn set_usual(&mut self, gain: f32) {
        self.usual = gain.max(LIMITS.0);
    }

    /// Returns the new gain. `noise_power` is what the error should have if the gain is right.
    #[inline(always)]
    pub fn track<S: Simd>(
        &mut self,
        mic: Complex<S>,
        estimate: Complex<S>,
        noise_power: Real<S>,
        trust: f32,
    ) -> f32 {
        let error = mic.plus_scaled(estimate, Real::splat(mic.re.simd, -self.gain));
        let weight = noise_power.max(error.floored_power()).recip();
        let evidence = (estimate.power() * weight).reduce_sum() * trust + POWER_FLOOR;
        let deviation = (error.dot(estimate) * weight).reduce_sum() * trust;
        let now = deviation / evidence.sqrt();
        self.correlation =
            self.correlation * self.keep + now * (1.0 - self.keep * self.keep).sqrt() + POWER_FLOOR;
        let excess = (now.abs().max(self.correlation.abs()).powi(2) - CHANGE_CORRELATION).max(0.0);
        let most = CHANGE_VARIANCE * self.gain.max(self.usual).powi(2);
        let prior = (self.variance + POWER_FLOOR + excess / evidence).min(most);
        self.variance = prior / (1.0 + prior * evidence);
        // What is corrected here must not count again.
        self.correlation *= 1.0 - self.variance * evidence;
        let gain = (self.gain + self.variance * deviation).min(self.most);
        self.gain = if gain > LIMITS.0 { gain } else { 0.0 };
        self.gain
    }
}
