//! The half for the capture thread.

use std::fmt;

use super::feed::Feed;
use crate::{Canceller, Config, ProcessError, Sample, Stats, Suppression};

/// The half of a [split](Canceller::split) canceller that cleans the microphone.
///
/// No method waits or allocates. Those that share a name with one of [`Canceller`] do the same.
pub struct Capture {
    pub(super) canceller: Canceller,
    pub(super) feed: Feed,
}

impl Capture {
    /// Writes `mic` to `out` without the echo of what [`Render::push`](crate::Render::push) has been
    /// given. Both are interleaved, and may have any length. Where the far end has not come, the
    /// call goes on without it.
    ///
    /// # Errors
    /// If the lengths do not fit together. Nothing is consumed or written then.
    pub fn process<T: Sample>(&mut self, mic: &[T], out: &mut [T]) -> Result<(), ProcessError> {
        self.canceller.check_lengths(mic.len(), None, out.len())?;
        let pipeline = &mut self.canceller.pipeline;
        self.feed.begin_chunk(pipeline.frames_in_hop());
        pipeline.process(mic, &mut self.feed, out);
        Ok(())
    }

    /// See [`Canceller::config`].
    pub fn config(&self) -> &Config {
        self.canceller.config()
    }

    /// See [`Canceller::latency_samples`].
    pub fn latency_samples(&self) -> usize {
        self.canceller.latency_samples()
    }

    /// See [`Canceller::hop_samples`].
    pub fn hop_samples(&self) -> usize {
        self.canceller.hop_samples()
    }

    /// How the call and the far end's queue are going.
    pub fn stats(&self) -> Stats {
        self.feed.added_to(self.canceller.stats())
    }

    /// See [`Canceller::set_suppression`].
    pub fn set_suppression(&mut self, suppression: Suppression) {
        self.canceller.set_suppression(suppression);
    }

    /// See [`Canceller::set_bypass`].
    pub fn set_bypass(&mut self, bypass: bool) {
        self.canceller.set_bypass(bypass);
    }

    /// See [`Canceller::echo_path`].
    ///
    /// # Errors
    /// If there is no such channel.
    pub fn echo_path(
        &mut self,
        mic_channel: usize,
        far_channel: usize,
        response: &mut [f32],
    ) -> Result<(), ProcessError> {
        self.canceller.echo_path(mic_channel, far_channel, response)
    }

    /// Forgets the call, and drops the far end that waits in the queue.
    pub fn reset(&mut self) {
        self.canceller.reset();
        self.feed.reset();
    }
}

impl fmt::Debug for Capture {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Capture")
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
