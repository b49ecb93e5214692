//! The recent samples of one channel, from which the analysis takes its windows.

use super::Shape;
use crate::reset::{Buffer, Resettable, impl_reset};

/// A ring whose start is repeated past its end, so that any window can be read in one piece.
#[derive(Clone)]
pub struct SampleHistory {
    /// A whole number of hops.
    capacity: usize,
    window: usize,
    hop: usize,
    samples: Buffer<f32>,
    /// Where the next hop goes.
    next: Resettable<usize>,
}
impl_reset!(SampleHistory: resets [samples, next], keeps [capacity, window, hop]);

impl SampleHistory {
    /// Can give windows that end up to `reach` frames in the past.
    pub fn new(shape: Shape, reach: usize) -> Self {
        let (window, hop) = (shape.window(), shape.hop);
        let capacity = (reach + window + hop).next_multiple_of(hop);
        Self {
            capacity,
            window,
            hop,
            samples: Buffer::new(0.0, capacity + window.next_multiple_of(hop)),
            next: Resettable::new(0),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, hop: &[f32]) {
        let next = *self.next;
        self.samples[next..][..hop.len()].copy_from_slice(hop);
        if next < self.window {
            self.samples[self.capacity + next..][..hop.len()].copy_from_slice(hop);
        }
        *self.next = self.wrapped(next + self.hop);
    }

    /// Takes back the last hops. What they overwrote, the oldest of all, does not return.
    pub fn rewind(&mut self, hops: usize) {
        *self.next = self.wrapped(*self.next + self.capacity - hops * self.hop % self.capacity);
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
