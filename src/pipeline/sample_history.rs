//! The recent samples of one channel, less their constant offset.

use fearless_simd::prelude::*;

use super::clipping::is_clipped;
use crate::{
    config::Plan,
    sample::{sane, sealed::Convert},
    simd::{LANES, Lanes, Real, SIGNED_FLOOR, splat},
};

/// The offset is the mean over this long. A faster high-pass filter would shift the phase of bass.
const OFFSET_S: f32 = 2.0;
/// The power that bounds the offset is taken over a period of the lowest bass.
const POWER_S: f32 = 0.05;

/// A ring whose start is repeated past its end, so that any window can be read in one piece.
#[derive(Clone)]
pub struct SampleHistory {
    samples: Vec<f32>,
    /// A whole number of hops.
    capacity: usize,
    window: usize,
    hop: usize,
    /// Where the hop being filled starts.
    next: usize,
    offset: f32,
    power: f32,
    power_hops: f32,
    /// Of the newest hop as it came, with its offset.
    pub hop_energy: f32,
    pub hop_is_clipped: bool,
    hops_seen: f32,
    offset_hops: f32,
}

impl SampleHistory {
    /// Can give windows that end up to `reach` frames in the past.
    pub fn new(plan: &Plan, reach: usize) -> Self {
        let (window, hop) = (plan.shape.window(), plan.shape.hop);
        let capacity = (reach + window + hop).next_multiple_of(hop);
        Self {
            samples: vec![0.0; capacity + window.next_multiple_of(hop)],
            capacity,
            window,
            hop,
            next: 0,
            offset: 0.0,
            power: 0.0,
            hop_energy: 0.0,
            hop_is_clipped: false,
            power_hops: (POWER_S / plan.hop_s()).max(1.0),
            hops_seen: 0.0,
            offset_hops: OFFSET_S / plan.hop_s(),
        }
    }

    pub fn reset(&mut self) {
        self.samples.fill(0.0);
        (self.next, self.offset, self.hops_seen) = (0, 0.0, 0.0);
        self.power = 0.0;
    }

    /// The room for the hop that [`Self::commit`] will add. It may hold any floats.
    #[inline(always)]
    pub fn incoming(&mut self) -> &mut [f32] {
        &mut self.samples[self.next..][..self.hop]
    }

    /// Adds the incoming hop, and returns its variance.
    #[inline(always)]
    pub fn commit<S: Simd>(&mut self, simd: S) -> f32 {
        let incoming = &mut self.samples[self.next..][..self.hop];
        let (mean, power, peak) = clean_and_measure(simd, incoming);
        self.hop_is_clipped = is_clipped(incoming, peak);
        self.hop_energy = power * self.hop as f32;
        // Digital silence is a mute or a gap. It has no offset, and must stay silent.
        if power > 0.0 {
            self.hops_seen = (self.hops_seen + 1.0).min(self.offset_hops);
            self.power += (power - self.power) / self.hops_seen.min(self.power_hops);
            // An offset is part of the signal, so one that is far larger than the signal has gone.
            let most = 2.0 * self.power.sqrt();
            let offset = (self.offset + (mean - self.offset) / self.hops_seen)
                .min(most)
                .max(-most);
            let step = offset - self.offset + SIGNED_FLOOR;
            let (start, slope) = if self.hops_seen > 1.0 {
                (self.offset, step / self.hop as f32)
            } else {
                (mean, 0.0)
            };
            subtract_line(simd, incoming, start, slope);
            self.offset += step;
        }
        if self.next < self.window {
            self.samples
                .copy_within(self.next..self.next + self.hop, self.capacity + self.next);
        }
        self.next += self.hop;
        if self.next == self.capacity {
            self.next = 0;
        }
        (power - mean * mean).max(0.0)
    }

    /// Takes back the last hops. What they overwrote, the oldest of all, does not return.
    pub fn rewind(&mut self, hops: usize) {
        self.next = (self.next + self.capacity - hops * self.hop % self.capacity) % self.capacity;
    }

    /// The window that ends `delay` frames before the newest sample, oldest first.
    #[inline(always)]
    pub fn window(&self, delay: usize) -> &[f32] {
        let start = self.next + self.capacity - (self.window + delay).min(self.capacity);
        let start = if start < self.capacity {
            start
        } else {
            start - self.capacity
        };
        &self.samples[start..][..self.window]
    }
}

/// Zeroes what cannot be a sample. Returns the mean, the mean square and the peak.
#[inline(always)]
fn clean_and_measure<S: Simd>(simd: S, samples: &mut [f32]) -> (f32, f32, f32) {
    let share = (samples.len() as f32).recip();
    let (vectors, rest) = samples.as_chunks_mut::<LANES>();
    let [mut sums, mut squares, mut peaks] = [splat(simd, 0.0); 3];
    for samples in vectors {
        let vector = sane(Real::load_array_ref(simd, samples));
        vector.store_array(samples);
        sums += vector;
        squares = vector.mul_add(vector, squares);
        peaks = peaks.max(vector.abs());
    }
    let (mut sum, mut square, mut peak) =
        (sums.reduce_sum(), squares.reduce_sum(), peaks.reduce_max());
    for sample in rest {
        *sample = sample.to_f32();
        sum += *sample;
        square += *sample * *sample;
        peak = peak.max(sample.abs());
    }
    (sum * share, square * share, peak)
}

/// Subtracts a line that rises from `start` by `slope` with each sample.
#[inline(always)]
fn subtract_line<S: Simd>(simd: S, samples: &mut [f32], start: f32, slope: f32) {
    let mut line = (Lanes::of_group(0, |at| at as f32).get(simd)).mul_add(slope, start);
    let (vectors, rest) = samples.as_chunks_mut::<LANES>();
    for samples in vectors {
        (Real::load_array_ref(simd, samples) - line).store_array(samples);
        line += slope * LANES as f32;
    }
    for (sample, offset) in rest.iter_mut().zip(line.as_slice()) {
        *sample -= offset;
    }
}
