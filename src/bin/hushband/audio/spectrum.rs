//! Short-time spectra, for the offset search and the plot.

use std::f32::consts::PI;
use std::sync::Arc;

use hushband::unstable_fft;
use num_complex::Complex32;
use realfft::RealToComplex;

use super::sanitize;

/// Appends the mean of each frame's channels to `mono`.
pub fn mix_down(block: &[f32], channels: usize, mono: &mut Vec<f32>) {
    if channels == 1 {
        return mono.extend(block.iter().copied().map(sanitize));
    }
    let mean = |frame: &[f32]| frame.iter().copied().map(sanitize).sum::<f32>() / channels as f32;
    mono.extend(block.chunks(channels).map(mean));
}

/// A real FFT under a Hann window, scaled so that a full-scale sine gives 1.
#[derive(Clone)]
pub struct Transform {
    fft: Arc<dyn RealToComplex<f32>>,
    window: Vec<f32>,
    windowed: Vec<f32>,
    scratch: Vec<Complex32>,
    bins: Vec<Complex32>,
}

impl Transform {
    pub fn new(frames: usize) -> Self {
        let fft = unstable_fft::real_forward(frames);
        let length = frames as f32;
        let weight = |at| 4.0 / length * (PI * at as f32 / length).sin().powi(2);
        Self {
            window: (0..frames).map(weight).collect(),
            windowed: fft.make_input_vec(),
            scratch: fft.make_scratch_vec(),
            bins: fft.make_output_vec(),
            fft,
        }
    }

    pub fn frames(&self) -> usize {
        self.window.len()
    }

    /// The spectrum of the first [`Self::frames`] of `samples`.
    pub fn of(&mut self, samples: &[f32]) -> &[Complex32] {
        for ((windowed, weight), sample) in self.windowed.iter_mut().zip(&self.window).zip(samples)
        {
            *windowed = weight * sample;
        }
        (self.fft)
            .process_with_scratch(&mut self.windowed, &mut self.bins, &mut self.scratch)
            .expect("the plan made the buffers");
        &self.bins
    }
}
