//! The far end as it is thought to have been played. It can be corrected to the frame, where the
//! render delay buffer, which is kept a copy of it, knows only hops.

use crate::{config::Plan, pipeline::RenderDelayBuffer};

/// Kept beyond what the filters can reach, since taking frames back does not restore the oldest.
const MARGIN_S: f32 = 0.3;

pub struct Timeline {
    /// A ring of interleaved frames.
    samples: Vec<f32>,
    channels: usize,
    hop: usize,
    /// Times count frames, and start a turn of the ring after zero.
    end: u64,
    /// The time at which the render delay buffer ends.
    copied: u64,
    /// The time from which its copy is out of date.
    changed: u64,
    /// The frames of its incoming hop that were written before the split.
    taken: usize,
}

impl Timeline {
    pub fn new(plan: &Plan, taken: usize) -> Self {
        let hop = plan.shape.hop;
        let reach = plan.max_delay + plan.taps * hop + plan.shape.window();
        let frames = (reach + plan.frames(MARGIN_S)).next_multiple_of(hop);
        Self {
            // Not plain zeros, whose pages the system would map only inside a callback.
            samples: vec![-0.0; frames * plan.far_channels],
            channels: plan.far_channels,
            hop,
            end: frames as u64,
            copied: frames as u64,
            changed: frames as u64,
            taken,
        }
    }

    pub fn reset(&mut self) {
        self.samples.fill(0.0);
        (self.copied, self.changed, self.taken) = (self.end, self.end, 0);
    }

    pub fn frames(&self) -> usize {
        self.samples.len() / self.channels
    }

    /// Adds up to [`Self::frames`] of interleaved `samples`.
    pub fn append(&mut self, frames: usize, samples: impl Iterator<Item = f32>) {
        let first = self.index(self.end);
        let (before, after) = self.samples.split_at_mut(first);
        let places = after.iter_mut().chain(before).take(frames * self.channels);
        for (place, sample) in places.zip(samples) {
            *place = sample;
        }
        self.end += frames as u64;
    }

    /// Removes the newest frames.
    pub fn take_back(&mut self, frames: usize) {
        self.end -= frames as u64;
        self.changed = self.changed.min(self.end);
    }

    /// The microphone has lost as many frames as were just appended, so the delay stays as it is.
    pub fn pass_over(&mut self, frames: usize) {
        (self.copied, self.changed) = (self.copied + frames as u64, 0);
    }

    /// Brings `buffer` up to date. The timeline must have moved by whole hops since the last time.
    pub fn copy_to(&mut self, buffer: &mut RenderDelayBuffer) {
        let hop = self.hop as u64;
        let outdated = (self.copied.saturating_sub(self.changed)).min(self.frames() as u64);
        let hops_back = outdated.div_ceil(hop);
        if hops_back > 0 {
            buffer.take_back(hops_back as usize);
        }
        for time in (self.copied - hops_back * hop..self.end).step_by(self.hop) {
            let at = std::mem::take(&mut self.taken);
            let (before, after) = self.samples.split_at(self.index(time + at as u64));
            let first = (after.len() / self.channels).min(self.hop - at);
            buffer.write(at, &after[..first * self.channels]);
            buffer.write(at + first, before);
            buffer.commit();
        }
        (self.copied, self.changed) = (self.end, self.end);
    }

    #[cfg(test)]
    pub fn newest(&self, frames: usize) -> Vec<f32> {
        let ring = self.samples.iter().copied().cycle();
        let newest = ring.skip(self.index(self.end - frames as u64));
        newest.take(frames * self.channels).collect()
    }

    fn index(&self, time: u64) -> usize {
        (time % self.frames() as u64) as usize * self.channels
    }
}
