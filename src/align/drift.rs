//! A phase-locked loop on the timing of the echo against its estimate.
//!
//! It is a Kalman filter on two states, the timing error and its rate. The measurement's weight
//! falls in double talk and in silence, and the loop then coasts at the rate it has learned.

use crate::config::Plan;

/// A margin over the ±1,000 ppm that is promised.
pub const MAX_PPM: f32 = 1_500.0;
/// The spread of the rate before anything is known.
const PRIOR_PPM: f32 = 200.0;
/// How far the rate may wander in a second. Clocks are steadier, but the band filters hide part of
/// the error by following it, and the loop must not settle before it has taken that over.
const WANDER_PPM: f32 = 30.0;
/// Neighbouring hops and bands are not independent, so a measurement is worth less than it claims.
const MEASUREMENT_WORTH: f32 = 0.3;
/// A correction takes a while to pass down the filter, so a larger share would overshoot.
const MAX_CORRECTION: f32 = 0.5;

/// Times are in microseconds, so rates are in ppm.
#[derive(Clone, Copy)]
pub struct DriftLoop {
    ppm: f32,
    timing_variance: f32,
    covariance: f32,
    ppm_variance: f32,
    round_s: f32,
    frame_us: f32,
}

impl DriftLoop {
    pub fn new(plan: &Plan) -> Self {
        Self {
            ppm: 0.0,
            timing_variance: 0.0,
            covariance: 0.0,
            ppm_variance: PRIOR_PPM * PRIOR_PPM,
            round_s: plan.round_s(),
            frame_us: 1e6 / plan.sample_rate as f32,
        }
    }

    /// Positive while the delay grows.
    pub fn ppm(&self) -> f32 {
        self.ppm
    }

    /// The delay has been set anew, to within a sample or so, for a room that drifts by `ppm`.
    pub fn restart_at(&mut self, ppm: f32) {
        self.ppm = ppm;
        self.timing_variance = self.timing_variance.max(self.frame_us * self.frame_us);
    }

    /// Takes a round's timing error in frames times its inverse variance, and that weight. Returns
    /// the frames by which the delay should grow over the next round.
    pub fn update(&mut self, measured: Option<(f32, f32)>) -> f32 {
        let step = self.round_s;
        // Past its prior the rate is simply unknown, and hours of silence must not overflow it.
        if self.timing_variance < PRIOR_PPM * PRIOR_PPM {
            self.timing_variance += step * (2.0 * self.covariance + step * self.ppm_variance);
            self.covariance += step * self.ppm_variance;
            self.ppm_variance += step * WANDER_PPM * WANDER_PPM;
        }
        let mut correction_us = 0.0;
        if let Some((timing_error, weight)) = measured.filter(|&(_, weight)| weight > 1e-6) {
            let error_us = timing_error / weight * self.frame_us;
            let noise = self.frame_us * self.frame_us / (MEASUREMENT_WORTH * weight);
            let total = (self.timing_variance + noise).max(self.timing_variance / MAX_CORRECTION);
            let (timing_gain, ppm_gain) = (self.timing_variance / total, self.covariance / total);
            correction_us = timing_gain * error_us;
            self.ppm = (self.ppm + ppm_gain * error_us).clamp(-MAX_PPM, MAX_PPM);
            self.ppm_variance -= ppm_gain * self.covariance;
            self.covariance *= 1.0 - timing_gain;
            self.timing_variance *= 1.0 - timing_gain;
        }
        (correction_us + self.ppm * step) / self.frame_us
    }
}
