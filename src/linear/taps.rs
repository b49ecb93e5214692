//! The weights of one filter, and how each step is shared among them.

use fearless_simd::Simd;

use crate::{
    simd::history::shift,
    simd::{ComplexLanes, Lanes, splat},
};

/// The far-end channels are interleaved, which makes a stereo filter simply a longer one.
#[derive(Clone)]
pub struct Taps {
    pub weights: Vec<ComplexLanes>,
    /// The diagonal of G, or the Kalman filter's variances.
    pub gains: Vec<Lanes>,
    /// The last weights that were shown to be good. Double talk cannot harm them.
    pub held: Vec<ComplexLanes>,
}

impl Taps {
    pub fn new(count: usize) -> Self {
        Self {
            weights: vec![ComplexLanes::ZERO; count],
            gains: vec![Lanes::ZERO; count],
            held: vec![ComplexLanes::ZERO; count],
        }
    }

    pub fn reset(&mut self) {
        self.weights.fill(ComplexLanes::ZERO);
        self.gains.fill(Lanes::ZERO);
        self.held.fill(ComplexLanes::ZERO);
    }

    /// Moves every tap `by` places towards the front.
    pub fn shift(&mut self, by: isize) {
        shift(&mut self.weights, by);
        shift(&mut self.gains, by);
        shift(&mut self.held, by);
    }

    /// Follows an echo that has grown by `factor`.
    #[inline(always)]
    pub fn scale<S: Simd>(&mut self, simd: S, factor: f32) {
        for weight in self.weights.iter_mut().chain(&mut self.held) {
            weight.set(weight.get(simd) * splat(simd, factor));
        }
        for gain in &mut self.gains {
            gain.set(gain.get(simd) * (factor * factor));
        }
    }

    /// Takes on `weights`, moved `by` places towards the front.
    pub fn restore(&mut self, weights: &[ComplexLanes], by: isize) {
        self.held.copy_from_slice(weights);
        shift(&mut self.held, by);
        self.weights.copy_from_slice(&self.held);
    }
}
