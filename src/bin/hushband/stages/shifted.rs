//! A source that is moved in time.

use anyhow::Result;

use crate::audio::Source;

/// The block size in which the start of a source is dropped.
const SKIP_FRAMES: usize = 4096;

/// A source that starts later or earlier than the one it wraps.
pub struct Shifted<S> {
    source: S,
    silent_frames: u64,
}

impl<S: Source> Shifted<S> {
    /// Puts silence before `source`, or for a negative shift drops its start.
    pub fn new(mut source: S, rate_hz: u32, shift_ms: i32) -> Result<Self> {
        let mut frames = u64::from(shift_ms.unsigned_abs()) * u64::from(rate_hz) / 1000;
        while shift_ms < 0 && frames > 0 {
            let count = frames.min(SKIP_FRAMES as u64);
            source.read(&mut vec![0.0; count as usize * source.channels()])?;
            frames -= count;
        }
        Ok(Self {
            source,
            silent_frames: frames,
        })
    }

    pub fn source(&self) -> &S {
        &self.source
    }
}

impl<S: Source> Source for Shifted<S> {
    fn channels(&self) -> usize {
        self.source.channels()
    }

    fn read(&mut self, block: &mut [f32]) -> Result<usize> {
        let frames = (self.silent_frames).min((block.len() / self.channels()) as u64);
        self.silent_frames -= frames;
        let (silence, rest) = block.split_at_mut(frames as usize * self.channels());
        silence.fill(0.0);
        Ok(silence.len() + self.source.read(rest)?)
    }
}
