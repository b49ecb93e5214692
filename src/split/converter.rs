//! Brings the far end to the microphone's rate. It holds nothing back but its filter's delay, so
//! that each utterance comes out equally late, whatever the length of the one before.

use rubato::{
    Async, FixedAsync, Resampler, Resizable, SincInterpolationParameters, SincInterpolationType,
    WindowFunction, audioadapter_buffers::direct::InterleavedSlice,
};

use crate::{Sample, config::Plan};

/// Half of it delays the far end, and comes out of the time by which that must lead its echo.
const FILTER_S: f64 = 0.004;
/// The most that is converted at once.
const BLOCK_FRAMES: usize = 512;
/// With straight lines between this many phases, the error is under -80 dB.
const PHASES: usize = 128;

pub struct Converter {
    resampler: Async<f32>,
    channels: usize,
    input: Vec<f32>,
    output: Vec<f32>,
}

impl Converter {
    /// `None` where the rates are equal.
    pub fn new(plan: &Plan) -> Option<Self> {
        if plan.render_rate == plan.sample_rate {
            return None;
        }
        let (from_hz, channels) = (f64::from(plan.render_rate), plan.far_channels);
        let filter = SincInterpolationParameters::new(
            (FILTER_S * from_hz) as usize,
            WindowFunction::Blackman,
        )
        .oversampling_factor(PHASES)
        .interpolation(SincInterpolationType::Linear);
        let ratio = f64::from(plan.sample_rate) / from_hz;
        let resampler = Async::new_sinc(
            ratio,
            1.0,
            &filter,
            BLOCK_FRAMES,
            channels,
            FixedAsync::Input,
        )
        .expect("the plan has checked both rates and the channels");
        Some(Self {
            input: vec![0.0; BLOCK_FRAMES * channels],
            output: vec![0.0; resampler.output_frames_max() * channels],
            channels,
            resampler,
        })
    }

    /// The most frames by which the output so far can fall short of the input so far: two frames
    /// of input, and rounding.
    pub fn shortfall_frames(&self) -> usize {
        (2.0 * self.resampler.resample_ratio()).ceil() as usize + 2
    }

    /// Takes whole frames, and hands `deliver` the result a block at a time.
    pub fn convert<T: Sample>(&mut self, samples: &[T], mut deliver: impl FnMut(&[f32])) {
        for block in samples.chunks(self.input.len()) {
            for (level, sample) in self.input.iter_mut().zip(block) {
                *level = sample.to_f32();
            }
            let frames = self.resample(block.len() / self.channels).unwrap_or(0);
            deliver(&self.output[..frames * self.channels]);
        }
    }

    /// The sizes are within the resampler's own, so this does not fail.
    fn resample(&mut self, frames: usize) -> Option<usize> {
        self.resampler.set_chunk_size(frames).ok()?;
        let room = self.output.len() / self.channels;
        let input = InterleavedSlice::new(&self.input, self.channels, frames).ok()?;
        let mut output = InterleavedSlice::new_mut(&mut self.output, self.channels, room).ok()?;
        let (_, frames) = self
            .resampler
            .process_into_buffer(&input, &mut output, None)
            .ok()?;
        Some(frames)
    }
}
