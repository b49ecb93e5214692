//! The capture half's end of the queue, read a hop at a time.

use rtrb::Consumer;

use crate::{config::Plan, pipeline::RenderDelayBuffer};

pub struct Queue {
    samples: Consumer<f32>,
    hop: usize,
    channels: usize,
    /// Frames that come before the queue's first, so that it can start in the middle of a hop.
    padding: usize,
    /// Those of them that are not silence, but were taken in before the split.
    taken: usize,
}

impl Queue {
    pub fn new(plan: &Plan, samples: Consumer<f32>, taken: usize) -> Self {
        Self {
            samples,
            hop: plan.shape.hop,
            channels: plan.far_channels,
            padding: 0,
            taken,
        }
    }

    /// Without the padding.
    pub fn frames(&self) -> usize {
        self.samples.slots() / self.channels
    }

    pub fn hops(&self) -> usize {
        (self.padding + self.frames()) / self.hop
    }

    pub fn set_padding(&mut self, frames: usize) {
        self.padding = frames;
    }

    pub fn clear(&mut self) {
        self.skip(self.frames());
        (self.padding, self.taken) = (0, 0);
    }

    pub fn skip(&mut self, frames: usize) {
        if let Ok(skipped) = self.samples.read_chunk(frames * self.channels) {
            skipped.commit_all();
        }
    }

    /// Moves a hop, which must be there, to the far end's incoming one.
    pub fn pop_hop(&mut self, buffer: &mut RenderDelayBuffer) {
        let padding = self.padding.min(self.hop);
        self.peek(self.hop - padding, buffer);
        self.skip(self.hop - padding);
        self.padding -= padding;
    }

    /// Copies up to `frames` to the far end's incoming hop, with silence around them.
    pub fn peek(&mut self, frames: usize, buffer: &mut RenderDelayBuffer) {
        let (at, taken) = (self.padding.min(self.hop), std::mem::take(&mut self.taken));
        if frames < self.hop {
            buffer.silence(taken);
        }
        if let Ok(chunk) = self.samples.read_chunk(frames * self.channels) {
            // The ring holds a whole number of frames, so it wraps between two.
            let (first, second) = chunk.as_slices();
            buffer.write(at, first);
            buffer.write((at + first.len() / self.channels).min(self.hop), second);
        }
    }
}
