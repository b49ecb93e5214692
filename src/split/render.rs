//! The half for the playback thread.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::Ordering::{Relaxed, Release},
    },
};

use rtrb::Producer;

use super::{Overflows, converter::Converter};
use crate::{ProcessError, Sample, config::Plan, error::whole_frames};

/// No audio callback is longer than this. A longer push is an utterance, sent ahead of its playing.
const CALLBACK_S: f32 = 0.25;

/// The half of a [split](crate::Canceller::split) canceller that is given the far end.
pub struct Render {
    queue: Producer<f32>,
    converter: Option<Box<Converter>>,
    overflows: Arc<Overflows>,
    channels: usize,
    callback_frames: usize,
}

impl Render {
    pub(super) fn new(
        plan: &Plan,
        queue: Producer<f32>,
        converter: Option<Converter>,
        overflows: Arc<Overflows>,
    ) -> Self {
        Self {
            queue,
            converter: converter.map(Box::new),
            overflows,
            channels: plan.far_channels,
            callback_frames: (CALLBACK_S * plan.render_rate as f32) as usize,
        }
    }

    /// Queues interleaved audio that is about to be played, at
    /// [`Config::render_rate`](crate::Config::render_rate). It never waits or allocates.
    ///
    /// The chunk may have any length, and may come ahead of its time by up to
    /// [`Config::render_queue_ms`](crate::Config::render_queue_ms). What does not fit is dropped,
    /// and counted in [`Stats::overflows`](crate::Stats::overflows). While nothing is played,
    /// nothing need be pushed.
    ///
    /// # Errors
    /// If the chunk ends in the middle of a frame. Nothing is queued then.
    pub fn push<T: Sample>(&mut self, far: &[T]) -> Result<(), ProcessError> {
        let frames = whole_frames("far", far.len(), self.channels)?;
        let (queue, channels, mut fits) = (&mut self.queue, self.channels, true);
        match &mut self.converter {
            None => fits = enqueue(queue, channels, far.iter().map(|sample| sample.to_f32())),
            Some(converter) => converter.convert(far, |block| {
                fits &= enqueue(queue, channels, block.iter().copied())
            }),
        }
        if !fits {
            self.overflows
                .is_stale
                .fetch_or(frames <= self.callback_frames, Relaxed);
            // Only this half adds, so the count cannot wrap even if it is never taken.
            let step = u32::from(self.overflows.count.load(Relaxed) < u32::MAX);
            self.overflows.count.fetch_add(step, Release);
        }
        Ok(())
    }
}

/// Queues as many whole frames as fit, and says whether all did.
fn enqueue(
    queue: &mut Producer<f32>,
    channels: usize,
    samples: impl ExactSizeIterator<Item = f32>,
) -> bool {
    let count = samples.len().min(queue.slots() / channels * channels);
    let fits = count == samples.len();
    if let Ok(room) = queue.write_chunk_uninit(count) {
        room.fill_from_iter(samples);
    }
    fits
}

impl fmt::Debug for Render {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Render").finish_non_exhaustive()
    }
}
