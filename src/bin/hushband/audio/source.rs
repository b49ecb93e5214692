//! The interface through which a job reads audio, from a file or from another stage.

use anyhow::Result;

/// Silences a sample that is not a number or is 30 dB over full scale, as the library does.
pub fn sanitize(sample: f32) -> f32 {
    const MAX_AMPLITUDE: f32 = 32.0;
    if sample.abs() <= MAX_AMPLITUDE {
        sample
    } else {
        0.0
    }
}

/// Interleaved audio that is pulled a block at a time, with full scale at ±1.
pub trait Source {
    fn channels(&self) -> usize;

    /// Fills `block`, which holds whole frames, and returns the number of samples written.
    /// That is less than `block.len()` only when the audio has ended.
    fn read(&mut self, block: &mut [f32]) -> Result<usize>;

    /// As [`Source::read`], with silence in the part of `block` past the end.
    fn read_padded(&mut self, block: &mut [f32]) -> Result<usize> {
        let samples = self.read(block)?;
        block[samples..].fill(0.0);
        Ok(samples)
    }
}

/// An input that was left out has one channel, and has ended.
impl<S: Source> Source for Option<S> {
    fn channels(&self) -> usize {
        self.as_ref().map_or(1, S::channels)
    }

    fn read(&mut self, block: &mut [f32]) -> Result<usize> {
        self.as_mut().map_or(Ok(0), |source| source.read(block))
    }
}
