//! The processing stages of a job. Each wraps one or two [`Source`]s, and is one itself.

mod cancelled;
mod resampled;
mod shifted;

use anyhow::Result;

use crate::audio::Source;
pub use cancelled::Cancelled;
pub use resampled::Resampled;
pub use shifted::Shifted;

/// A process whose output lags its input by a fixed number of frames.
pub trait Stage {
    fn channels(&self) -> usize;

    fn latency_frames(&self) -> usize;

    /// Replaces `block` with the next output. Once the input has ended, silence is fed in.
    fn advance(&mut self, block: &mut Vec<f32>) -> Result<()>;

    /// How many output frames correspond to the input read so far.
    fn output_frames_due(&self) -> u64;
}

/// A [`Stage`] with its latency taken out: the start is dropped and the end flushed, so the
/// output lines up with the input and lasts as long.
pub struct LatencyCompensated<S> {
    stage: S,
    block: Vec<f32>,
    /// The next sample to hand out. It starts past the end of `block`, by the latency.
    position: usize,
    samples_given: u64,
}

impl<S: Stage> LatencyCompensated<S> {
    pub fn new(stage: S) -> Self {
        Self {
            position: stage.latency_frames() * stage.channels(),
            stage,
            block: Vec::new(),
            samples_given: 0,
        }
    }

    pub fn stage(&self) -> &S {
        &self.stage
    }
}

impl<S: Stage> Source for LatencyCompensated<S> {
    fn channels(&self) -> usize {
        self.stage.channels()
    }

    fn read(&mut self, block: &mut [f32]) -> Result<usize> {
        let mut filled = 0;
        while filled < block.len() {
            while self.position >= self.block.len() {
                self.position -= self.block.len();
                self.stage.advance(&mut self.block)?;
            }
            let due = self.stage.output_frames_due() * self.channels() as u64 - self.samples_given;
            if due == 0 {
                break;
            }
            let ready = &self.block[self.position..];
            let count = due.min(ready.len().min(block.len() - filled) as u64) as usize;
            block[filled..][..count].copy_from_slice(&ready[..count]);
            filled += count;
            self.position += count;
            self.samples_given += count as u64;
        }
        Ok(filled)
    }
}
