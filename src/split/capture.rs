//! The half for the capture thread.

use std::fmt;

use super::{feed::Feed, player::Player, queue::Reader, resampler::FILTER_S};
use crate::{
    Canceller, Config, ProcessError, Sample, Stats, Status, Suppression,
    canceller::lengths,
    config::Plan,
    exchange::{RenderEvent, RenderSink},
    reset::Reset,
};

/// The half of a [split](Canceller::split) canceller that cleans the microphone.
///
/// No method waits or allocates. Those that share a name with one of [`Canceller`] do the same.
pub struct Capture {
    canceller: Canceller,
    feed: Feed,
    /// The queue's count at the last reset.
    earlier_overflows: u64,
    not_sync: super::NotSync,
}

impl Capture {
    pub(super) fn new(canceller: Canceller, queue: Reader) -> Self {
        let plan = &canceller.pipeline.plan;
        let player = Player::new(
            plan,
            queue,
            canceller.pipeline.timeline_frames(),
            canceller.pipeline.frames_in_hop(),
        );
        let mut capture = Self {
            feed: Feed::new(player),
            canceller,
            earlier_overflows: 0,
            not_sync: Default::default(),
        };
        capture.tell_of_converter();
        capture
    }

    fn tell_of_converter(&mut self) {
        let (plan, sink) = self.canceller.pipeline.render_sink();
        if plan.render_rate != plan.sample_rate {
            let frames = plan.frames(FILTER_S / 2.0);
            sink.tell(RenderEvent::Delayed { frames });
        }
    }

    /// Writes `mic` to `out` without the echo of what [`Render::push`](crate::Render::push) has been
    /// given. Both are interleaved, and may have any length. Where the far end has not come, the
    /// call goes on without it.
    ///
    /// # Errors
    /// If the lengths do not fit together. Nothing is consumed or written then.
    pub fn process<T: Sample>(&mut self, mic: &[T], out: &mut [T]) -> Result<(), ProcessError> {
        let frames = lengths::interleaved(self.plan(), mic.len(), None, out.len())?;
        self.begin_chunk(frames);
        self.canceller.pipeline.process(mic, &mut self.feed, out);
        Ok(())
    }

    /// Does what [`process`](Self::process) does, and writes the output over `mic`.
    ///
    /// # Errors
    /// If the length does not fit the settings. Nothing is consumed or written then.
    pub fn process_in_place<T: Sample>(&mut self, mic: &mut [T]) -> Result<(), ProcessError> {
        let frames = lengths::interleaved(self.plan(), mic.len(), None, mic.len())?;
        self.begin_chunk(frames);
        self.canceller
            .pipeline
            .process_in_place(mic, &mut self.feed);
        Ok(())
    }

    /// Does what [`process`](Self::process) does, with one slice for each channel.
    ///
    /// # Errors
    /// If a buffer has the wrong number of channels, or the slices differ in length. Nothing is
    /// consumed or written then.
    pub fn process_planar<T: Sample>(
        &mut self,
        mic: &[impl AsRef<[T]>],
        out: &mut [impl AsMut<[T]>],
    ) -> Result<(), ProcessError> {
        let frames = lengths::planar(self.plan(), mic, out)?;
        self.begin_chunk(frames);
        self.canceller
            .pipeline
            .process_planar(frames, mic, &mut self.feed, out);
        Ok(())
    }

    /// See [`Canceller::process_with_linear`].
    ///
    /// # Errors
    /// If the lengths do not fit together. Nothing is consumed or written then.
    pub fn process_with_linear<T: Sample>(
        &mut self,
        mic: &[T],
        out: &mut [T],
        linear: &mut [T],
    ) -> Result<(), ProcessError> {
        let frames = lengths::interleaved(self.plan(), mic.len(), None, out.len())?;
        lengths::same_length("linear", linear.len(), mic.len())?;
        self.begin_chunk(frames);
        self.canceller
            .pipeline
            .process_with_linear(mic, &mut self.feed, out, linear);
        Ok(())
    }

    /// Says that so many frames of the microphone were lost before the next chunk, while playback
    /// went on. The far end moves on by as much, so the echo stays cancelled. It takes little time,
    /// however many they are.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let (mut render, mut capture) = Canceller::new(Config::new(16_000))?.split();
    /// render.push(&[0_i16; 16_000])?;
    /// capture.skip(4_000);
    /// assert_eq!(capture.stats().queued_ms(), 750.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn skip(&mut self, frames: usize) {
        let frames_in_hop = self.canceller.pipeline.frames_in_hop();
        let (plan, sink) = self.canceller.pipeline.render_sink();
        self.feed.skip(plan, frames_in_hop, frames, sink);
    }

    fn plan(&self) -> &Plan {
        &self.canceller.pipeline.plan
    }

    fn begin_chunk(&mut self, frames: usize) {
        let pipeline = &self.canceller.pipeline;
        self.feed
            .begin_chunk(&pipeline.plan, pipeline.frames_in_hop(), frames);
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
        let (player, mut stats) = (&self.feed.player, self.canceller.stats());
        if self.feed.is_starved(self.plan()) && self.canceller.pipeline.cancels_echo() {
            stats.status = Status::FarEndStarved;
        }
        let queued = player
            .queue
            .queued_frames()
            .saturating_sub(self.feed.lost_frames());
        Stats {
            queued_ms: 1e3 * queued as f32 / self.plan().sample_rate as f32,
            overflows: player.queue.overflows() - self.earlier_overflows,
            underruns: player.underruns(),
            ..stats
        }
    }

    /// See [`Canceller::set_suppression`].
    pub fn set_suppression(&mut self, suppression: Suppression) {
        self.canceller.set_suppression(suppression);
    }

    /// See [`Canceller::set_noise_suppression`].
    pub fn set_noise_suppression(&mut self, noise_suppression: Suppression) {
        self.canceller.set_noise_suppression(noise_suppression);
    }

    /// See [`Canceller::set_gain_control`].
    pub fn set_gain_control(&mut self, gain_control: bool) {
        self.canceller.set_gain_control(gain_control);
    }

    /// See [`Canceller::set_high_pass`].
    pub fn set_high_pass(&mut self, high_pass: bool) {
        self.canceller.set_high_pass(high_pass);
    }

    /// See [`Canceller::set_echo_cancellation`].
    pub fn set_echo_cancellation(&mut self, echo_cancellation: bool) {
        self.canceller.set_echo_cancellation(echo_cancellation);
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
        self.tell_of_converter();
        self.earlier_overflows = self.feed.player.queue.overflows();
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
