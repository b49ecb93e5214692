//! The recent samples of every channel of the microphone, or of the far end.

use fearless_simd::Simd;

use super::{loudest::Loudest, sample_history::SampleHistory};
use crate::{Sample, config::Plan};

pub struct Channels {
    pub histories: Vec<SampleHistory>,
    loudest: Loudest,
}

impl Channels {
    /// Can give windows that end up to `reach` frames in the past.
    pub fn new(plan: &Plan, channels: usize, reach: usize) -> Self {
        Self {
            histories: (0..channels)
                .map(|_| SampleHistory::new(plan, reach))
                .collect(),
            loudest: Loudest::new(plan, channels),
        }
    }

    pub fn reset(&mut self) {
        self.histories.iter_mut().for_each(SampleHistory::reset);
        self.loudest.reset();
    }

    /// The channel that the delay search listens to.
    pub fn loudest(&self) -> usize {
        self.loudest.channel()
    }

    /// Writes interleaved frames to the incoming hop, from its frame `at` on.
    #[inline(always)]
    pub fn write<T: Sample>(&mut self, at: usize, samples: &[T]) {
        if let [only] = self.histories.as_mut_slice() {
            for (place, sample) in only.incoming()[at..].iter_mut().zip(samples) {
                *place = sample.to_f32();
            }
            return;
        }
        let count = self.histories.len();
        for (channel, history) in self.histories.iter_mut().enumerate() {
            for (place, frame) in history.incoming()[at..]
                .iter_mut()
                .zip(samples.chunks_exact(count))
            {
                *place = frame[channel].to_f32();
            }
        }
    }

    /// Adds the incoming hop, and returns its power in its loudest channel.
    #[inline(always)]
    pub fn commit<S: Simd>(&mut self, simd: S) -> f32 {
        let mut highest = 0.0_f32;
        for (channel, history) in self.histories.iter_mut().enumerate() {
            let power = history.commit(simd);
            self.loudest.observe(channel, power);
            highest = highest.max(power);
        }
        highest
    }
}
