//! The half for the playback thread.

use std::fmt;

use fearless_simd::Level;

use super::{
    queue::Writer,
    resampler::{BLOCK_FRAMES, Resampler},
};
use crate::{
    ConfigError, ProcessError, Sample,
    canceller::lengths,
    config::{Plan, check_render_format},
    reset::Reset,
};

/// The half of a [split](crate::Canceller::split) canceller that is given the far end.
///
/// No method waits, and only [`set_format`](Self::set_format) allocates.
pub struct Render {
    level: Level,
    /// The rate and the channels of the canceller.
    mic_rate: u32,
    paths: usize,
    queue: Writer,
    sample_rate: u32,
    channels: usize,
    resampler: Option<Box<Resampler>>,
    /// Interleaved room for a block, in the canceller's own channels.
    block: Vec<f32>,
    not_sync: super::NotSync,
}

impl Render {
    pub(super) fn new(plan: &Plan, queue: Writer) -> Self {
        Self {
            level: plan.level,
            mic_rate: plan.sample_rate,
            paths: plan.far_channels,
            queue,
            sample_rate: plan.render_rate,
            channels: plan.far_channels,
            resampler: Resampler::new(
                plan.level,
                plan.render_rate,
                plan.sample_rate,
                plan.far_channels,
            )
            .map(Box::new),
            block: vec![0.0; BLOCK_FRAMES * plan.far_channels],
            not_sync: Default::default(),
        }
    }

    /// Queues interleaved audio that plays from now on, or straight after what was pushed before.
    /// While nothing is played, nothing need be pushed.
    ///
    /// The chunk may have any length, and may come ahead of its time by up to
    /// [`Config::render_queue_ms`](crate::Config::render_queue_ms). What lies beyond
    /// [`free_frames`](Self::free_frames) is dropped, and counted in
    /// [`Stats::overflows`](crate::Stats::overflows).
    ///
    /// # Errors
    /// If the chunk ends in the middle of a frame. Nothing is queued then.
    pub fn push<T: Sample>(&mut self, far: &[T]) -> Result<(), ProcessError> {
        let channels = self.channels;
        let frames = lengths::whole_frames("far", far.len(), channels)?;
        self.enqueue(frames, |frame, channel| far[frame * channels + channel]);
        Ok(())
    }

    /// Does what [`push`](Self::push) does, with one slice for each channel.
    ///
    /// # Errors
    /// If the number of channels is wrong, or the slices differ in length. Nothing is queued then.
    pub fn push_planar<T: Sample>(&mut self, far: &[impl AsRef<[T]>]) -> Result<(), ProcessError> {
        let frames = lengths::input_planes("far", far, self.channels)?;
        self.enqueue(frames, |frame, channel| far[channel].as_ref()[frame]);
        Ok(())
    }

    /// Says that what waits in the queue will never be played, as when the user interrupts a reply.
    /// What is pushed next counts, even at once. The room is kept, and the echo of what was played
    /// is still removed.
    ///
    /// Audio counts as played once the capture half has been given the microphone for its time.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let (mut render, capture) = Canceller::new(Config::new(16_000))?.split();
    /// render.push(&[0_i16; 48_000])?;
    /// render.discard_queued();
    /// assert_eq!(capture.stats().queued_ms(), 0.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn discard_queued(&mut self) {
        self.queue.discard();
        if let Some(resampler) = &mut self.resampler {
            resampler.reset();
        }
    }

    /// The frames that [`push`](Self::push) can take now, at [`sample_rate`](Self::sample_rate).
    /// Room is made as the capture half runs, and by [`discard_queued`](Self::discard_queued).
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let (mut render, capture) = Canceller::new(Config::new(16_000).render_rate(24_000))?.split();
    /// let reply = vec![0_i16; 10 * 24_000];
    /// let (now, later) = reply.split_at(render.free_frames().min(reply.len()));
    /// render.push(now)?;
    /// assert_eq!((render.free_frames(), capture.stats().overflows()), (0, 0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn free_frames(&self) -> usize {
        let free = self.queue.free_frames();
        (self.resampler.as_ref()).map_or(free, |resampler| resampler.input_frames(free))
    }

    /// Changes the rate and the channels that [`push`](Self::push) takes, as when playback moves to
    /// another device. The queue and what has been learned are kept. This allocates.
    ///
    /// The canceller keeps its [`Config::far_channels`](crate::Config::far_channels). Fewer channels
    /// are repeated to fill those, and more are averaged in turn: of four onto two, the first with
    /// the third. So configure the most that will need paths of their own.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let (mut render, _capture) = Canceller::new(Config::new(16_000))?.split();
    /// render.set_format(44_100, 2)?;
    /// render.push(&[0.0_f32; 2 * 441])?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the rate is not from 8,000 to 192,000 Hz, or the channels not from 1 to 8. Nothing changes
    /// then.
    pub fn set_format(&mut self, sample_rate: u32, channels: usize) -> Result<(), ConfigError> {
        check_render_format(sample_rate, channels)?;
        if sample_rate != self.sample_rate {
            self.resampler =
                Resampler::new(self.level, sample_rate, self.mic_rate, self.paths).map(Box::new);
            self.queue.restart();
        }
        (self.sample_rate, self.channels) = (sample_rate, channels);
        Ok(())
    }

    /// The rate in Hz that [`push`](Self::push) takes: at first
    /// [`Config::render_rate`](crate::Config::render_rate).
    pub fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    /// The channels that [`push`](Self::push) takes: at first
    /// [`Config::far_channels`](crate::Config::far_channels).
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// Queues as many of the frames as fit. `sample` takes a frame and a channel.
    fn enqueue<T: Sample>(&mut self, frames: usize, sample: impl Fn(usize, usize) -> T) {
        let fitting = frames.min(self.free_frames());
        if fitting < frames {
            self.queue.count_overflow();
        }
        if fitting == 0 {
            return;
        }
        let paths = self.paths;
        for first in (0..fitting).step_by(BLOCK_FRAMES) {
            let block = &mut self.block[..BLOCK_FRAMES.min(fitting - first) * paths];
            remix(block, paths, self.channels, |frame, channel| {
                sample(first + frame, channel).to_f32()
            });
            match &mut self.resampler {
                Some(resampler) => self.queue.write(resampler.convert(block)),
                None => self.queue.write(block),
            }
        }
        let tail = self.resampler.as_deref_mut().map(Resampler::tail);
        self.queue.publish(tail.unwrap_or_default());
    }
}

/// Fills an interleaved `block` of so many `paths` from audio with so many `channels`.
fn remix(block: &mut [f32], paths: usize, channels: usize, level: impl Fn(usize, usize) -> f32) {
    for path in 0..paths {
        let sources = (path % channels..channels).step_by(paths);
        let share = 1.0 / sources.len() as f32;
        for (index, channel) in sources.enumerate() {
            for (frame, place) in block[path..].iter_mut().step_by(paths).enumerate() {
                let before = if index == 0 { 0.0 } else { *place };
                *place = before + share * level(frame, channel);
            }
        }
    }
}

impl fmt::Debug for Render {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Render")
            .field("sample_rate", &self.sample_rate)
            .field("channels", &self.channels)
            .finish_non_exhaustive()
    }
}
