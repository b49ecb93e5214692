//! Simulated hybrids of the paper's order, as impulse responses.

use std::f64::consts::PI;

use fastrand::Rng;

use crate::signal::{white_noise, with_power};

pub const FEEDBACK_TAPS: usize = 3;
pub const FORWARD_TAPS: usize = 9;
/// By now the slowest of these hybrids is 100 dB down.
const RESPONSE_TAPS: usize = 224;
/// A pole further out rings past 32 taps, and NLMS could not reach the paper's 31 dB.
const MAX_DAMPED_RADIUS: f64 = 0.85;
const MIN_PAIR_RADIUS: f64 = 0.3;
/// Each forward tap's expected size over that of the one before it.
const FORWARD_DECAY: f64 = 0.7;
/// The radius of all three poles of a resonant hybrid.
const RESONANT_RADIUS: f64 = 0.8;

/// A random hybrid that dies away within 32 taps. Its poles lie at a mean radius of about 0.5.
pub fn damped(seed: u64) -> Vec<f64> {
    let mut random = Rng::with_seed(seed);
    let real = MAX_DAMPED_RADIUS * random.f64();
    let radius = MIN_PAIR_RADIUS + (MAX_DAMPED_RADIUS - MIN_PAIR_RADIUS) * random.f64();
    with_poles(random, real, radius)
}

/// A random hybrid that only just dies away within 32 taps.
pub fn resonant(seed: u64) -> Vec<f64> {
    with_poles(Rng::with_seed(seed), RESONANT_RADIUS, RESONANT_RADIUS)
}

/// A low-pass pole at `real`, a complex pair at `radius` and any angle, and a gain of 1.
fn with_poles(mut random: Rng, real: f64, radius: f64) -> Vec<f64> {
    let (sum, product) = (2.0 * radius * (PI * random.f64()).cos(), radius * radius);
    let feedback = [real + sum, -(product + real * sum), real * product];
    let forward: Vec<_> = (0..)
        .zip(white_noise(random.u64(..), FORWARD_TAPS, 1.0))
        .map(|(tap, value)| value * FORWARD_DECAY.powi(tap))
        .collect();
    unit_response(feedback, &forward)
}

/// A least-squares fit to G.168's path D.2, less its four samples of delay. It has a pair of poles
/// at radius 0.945, near 180 Hz.
pub fn ringing(_seed: u64) -> Vec<f64> {
    let forward: [f64; FORWARD_TAPS] = [
        -0.2498, 0.1116, 0.9589, -0.2921, -1.156, 0.4501, 0.2965, -0.28, 0.1691,
    ];
    unit_response([1.0711, 0.6025, -0.7137], &forward)
}

fn unit_response(feedback: [f64; FEEDBACK_TAPS], forward: &[f64]) -> Vec<f64> {
    let mut response: Vec<f64> = Vec::new();
    for delay in 0..RESPONSE_TAPS {
        let past = response.iter().rev().zip(feedback);
        let fed_back: f64 = past.map(|(output, a)| output * a).sum();
        response.push(fed_back + forward.get(delay).unwrap_or(&0.0));
    }
    with_power(&response, 1.0 / RESPONSE_TAPS as f64)
}
