//! The recent samples of one channel, from which the analysis takes its windows.

use super::Shape;
use crate::reset::{Buffer, Resettable, impl_reset};

/// A ring whose start is repeated past its end, so that any window can be read in one piece.
#[derive(Clone)]
pub struct SampleHistory {
    capacity: usize,
    window: usize,
    samples: Buffer<f32>,
    /// Where the next sample goes.
    next: Resettable<usize>,
}
impl_reset!(SampleHistory: resets [samples, next], keeps [capacity, window]);

impl SampleHistory {
    /// Can give windows that end up to `reach` frames in the past.
    pub fn new(shape: Shape, reach: usize) -> Self {
        let (window, hop) = (shape.window(), shape.hop);
        let capacity = (reach + window + hop).next_multiple_of(hop);
        Self {
            capacity,
            window,
            samples: Buffer::new(0.0, capacity + window + hop),
            next: Resettable::new(0),
        }
    }

    /// Adds up to a hop.
    #[inline(always)]
    pub fn push(&mut self, mut samples: &[f32]) {
        while !samples.is_empty() {
            let next = *self.next;
            let now;
            (now, samples) = samples.split_at(samples.len().min(self.capacity - next));
            self.samples[next..][..now.len()].copy_from_slice(now);
            if next < self.window {
                self.samples[self.capacity + next..][..now.len()].copy_from_slice(now);
            }
            *self.next = self.wrapped(next + now.len());
        }
    }

    /// Takes back the newest frames. What they overwrote, the oldest of all, does not return.
    pub fn rewind(&mut self, frames: usize) {
        *self.next = self.wrapped(*self.next + self.capacity - frames % self.capacity);
    }

    /// The window that ends `delay` frames before the newest sample, oldest first.
    #[inline(always)]
    pub fn window(&self, delay: usize) -> &[f32] {
        let start = *self.next + self.capacity - (self.window + delay).min(self.capacity);
        &self.samples[self.wrapped(start)..][..self.window]
    }

    /// Takes a place within two turns of the ring.
    #[inline(always)]
    fn wrapped(&self, place: usize) -> usize {
        place.checked_sub(self.capacity).unwrap_or(place)
    }
}
