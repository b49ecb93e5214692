//! The recent samples of every channel of the microphone, or of the far end.

use fearless_simd::Simd;

use super::{loudest::Loudest, sample_history::SampleHistory};
use crate::{Sample, config::Plan};

pub struct Channels {
    pub histories: Vec<SampleHistory>,
    loudest: Loudest,
    /// A delay line for each channel, one after the other. Empty if nothing is held back.
    delay_lines: Vec<f32>,
    /// The place of the oldest sample in each line.
    oldest: usize,
}

impl Channels {
    /// Can give windows that end up to `reach` frames in the past.
    pub fn new(plan: &Plan, channels: usize, reach: usize) -> Self {
        Self {
            histories: (0..channels)
                .map(|_| SampleHistory::new(plan, reach))
                .collect(),
            loudest: Loudest::new(plan, channels),
            delay_lines: Vec::new(),
            oldest: 0,
        }
    }

    /// Holds every channel back by so many frames.
    pub fn delayed_by(self, frames: usize) -> Self {
        Self {
            delay_lines: vec![0.0; frames * self.histories.len()],
            ..self
        }
    }

    pub fn reset(&mut self) {
        self.histories.iter_mut().for_each(SampleHistory::reset);
        self.loudest.reset();
        self.delay_lines.fill(0.0);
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
                *place = sample.to_raw_f32();
            }
            return;
        }
        let count = self.histories.len();
        for (channel, history) in self.histories.iter_mut().enumerate() {
            for (place, frame) in history.incoming()[at..]
                .iter_mut()
                .zip(samples.chunks_exact(count))
            {
                *place = frame[channel].to_raw_f32();
            }
        }
    }

    /// Adds the incoming hop, and returns its power in its loudest channel.
    #[inline(always)]
    pub fn commit<S: Simd>(&mut self, simd: S) -> f32 {
        if !self.delay_lines.is_empty() {
            self.delay_incoming();
        }
        let mut highest = 0.0_f32;
        for (channel, history) in self.histories.iter_mut().enumerate() {
            let power = history.commit(simd);
            self.loudest.observe(channel, power);
            highest = highest.max(power);
        }
        highest
    }

    /// Exchanges the incoming hop for the oldest samples in the delay lines.
    fn delay_incoming(&mut self) {
        let frames = self.delay_lines.len() / self.histories.len();
        let (lines, first) = (self.delay_lines.chunks_exact_mut(frames), self.oldest);
        for (history, line) in self.histories.iter_mut().zip(lines) {
            self.oldest = first;
            for sample in history.incoming() {
                std::mem::swap(sample, &mut line[self.oldest]);
                self.oldest = if self.oldest + 1 < frames {
                    self.oldest + 1
                } else {
                    0
                };
            }
        }
    }
}
