//! The input stage: gathers samples into hops, removes their offset and notices clipping.

mod clipping;
mod delay_line;
mod offset;

use fearless_simd::prelude::*;

use crate::{
    Sample,
    config::Plan,
    reset::{Buffer, Resettable, impl_reset},
    sample::{sane, sealed::Convert},
    simd::{LANES, Real, splat},
};
use clipping::ClipDetector;
use delay_line::DelayLine;
use offset::OffsetRemover;

/// Serves every channel of the microphone, or of the far end.
pub struct Input {
    channels: Vec<Channel>,
}
impl_reset!(Input: resets [channels], keeps []);

#[derive(Clone)]
struct Channel {
    /// The hop that is being filled. It may hold any floats.
    incoming: Buffer<f32>,
    delay: DelayLine,
    offset: Resettable<OffsetRemover>,
    clipping: Resettable<ClipDetector>,
}
impl_reset!(Channel: resets [incoming, delay, offset, clipping], keeps []);

/// A hop of one channel.
pub struct InputHop<'a> {
    /// Finite, and without their offset.
    pub samples: &'a [f32],
    /// Of the samples as they came, with their offset.
    pub energy: f32,
    pub variance: f32,
    /// The bands that end with this hop hold clipped samples.
    pub is_clipped: bool,
}

impl Input {
    /// Holds every channel back by `delay_frames`.
    pub fn new(plan: &Plan, channels: usize, delay_frames: usize) -> Self {
        let channel = Channel {
            incoming: Buffer::new(0.0, plan.shape.hop),
            delay: DelayLine::new(delay_frames),
            offset: Resettable::new(OffsetRemover::new(plan)),
            clipping: Resettable::new(ClipDetector::new(plan)),
        };
        Self {
            channels: vec![channel; channels],
        }
    }

    pub fn channels(&self) -> usize {
        self.channels.len()
    }

    /// Writes interleaved frames to the incoming hop, from its frame `at` on.
    #[inline(always)]
    pub fn write<T: Sample>(&mut self, at: usize, samples: &[T]) {
        let count = self.channels.len();
        if count == 1 {
            return self.write_channel(0, at, samples);
        }
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let frames = samples.chunks_exact(count);
            for (place, frame) in channel.incoming[at..].iter_mut().zip(frames) {
                *place = frame[index].to_raw_f32();
            }
        }
    }

    /// Writes one channel's samples to the incoming hop, from its frame `at` on.
    #[inline(always)]
    pub fn write_channel<T: Sample>(&mut self, channel: usize, at: usize, samples: &[T]) {
        let places = &mut self.channels[channel].incoming[at..];
        for (place, sample) in places.iter_mut().zip(samples) {
            *place = sample.to_raw_f32();
        }
    }

    /// Takes a channel's incoming hop, once it is full.
    #[inline(always)]
    pub fn end_hop<S: Simd>(&mut self, simd: S, channel: usize) -> InputHop<'_> {
        let channel = &mut self.channels[channel];
        let samples = &mut *channel.incoming;
        channel.delay.exchange(samples);
        let (mean, power, peak) = clean_and_measure(simd, samples);
        let is_clipped = channel.clipping.observe(samples, peak);
        channel.offset.remove(simd, samples, mean, power);
        InputHop {
            energy: power * samples.len() as f32,
            variance: (power - mean * mean).max(0.0),
            is_clipped,
            samples,
        }
    }

    /// Some channel has clipped within the last second.
    pub fn is_clipping(&self) -> bool {
        (self.channels.iter()).any(|channel| channel.clipping.has_clipped_lately())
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
