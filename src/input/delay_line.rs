//! Holds one channel back by a fixed time.

use crate::reset::{Buffer, Resettable, impl_reset};

#[derive(Clone)]
pub struct DelayLine {
    ring: Buffer<f32>,
    /// The place of the oldest sample.
    oldest: Resettable<usize>,
}
impl_reset!(DelayLine: resets [ring, oldest], keeps []);

impl DelayLine {
    pub fn new(frames: usize) -> Self {
        Self {
            ring: Buffer::new(0.0, frames),
            oldest: Resettable::new(0),
        }
    }

    /// Exchanges `samples` for the oldest that are held.
    #[inline(always)]
    pub fn exchange(&mut self, mut samples: &mut [f32]) {
        while !(self.ring.is_empty() || samples.is_empty()) {
            let count = samples.len().min(self.ring.len() - *self.oldest);
            let now;
            (now, samples) = samples.split_at_mut(count);
            now.swap_with_slice(&mut self.ring[*self.oldest..][..count]);
            *self.oldest = (*self.oldest + count) % self.ring.len();
        }
    }
}
