//! Sample-rate conversion that keeps the timing.

use anyhow::Result;
use hushband::unstable_fft;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, Resampler};

use super::{LatencyCompensated, Stage};
use crate::audio::{Source, sanitize};

/// The shortest block, at the lower rate. It is also the length of the anti-alias filter, and
/// keeps the transition band to about 1% of the spectrum.
const MIN_BLOCK_FRAMES: u32 = 1024;

/// A source at another rate, or untouched where the rates are equal.
pub enum Resampled<S> {
    Untouched(S),
    Converted(Box<LatencyCompensated<Conversion<S>>>),
}

impl<S: Source> Resampled<S> {
    pub fn new(source: S, from_hz: u32, to_hz: u32) -> Result<Self> {
        if from_hz == to_hz {
            return Ok(Self::Untouched(source));
        }
        let conversion = Conversion::new(source, from_hz, to_hz)?;
        Ok(Self::Converted(Box::new(LatencyCompensated::new(
            conversion,
        ))))
    }

    pub fn source(&self) -> &S {
        match self {
            Self::Untouched(source) => source,
            Self::Converted(converted) => &converted.stage().source,
        }
    }
}

impl<S: Source> Source for Resampled<S> {
    fn channels(&self) -> usize {
        self.source().channels()
    }

    fn read(&mut self, block: &mut [f32]) -> Result<usize> {
        match self {
            Self::Untouched(source) => source.read(block),
            Self::Converted(converted) => converted.read(block),
        }
    }
}

/// An FFT resampler as a stage.
pub struct Conversion<S> {
    source: S,
    resampler: Fft<f32>,
    input: Vec<f32>,
    frames_read: u64,
}

impl<S: Source> Conversion<S> {
    fn new(source: S, from_hz: u32, to_hz: u32) -> Result<Self> {
        // The delay is half a block. Blocks of an even length at both rates make that a whole
        // number of frames, which can be dropped exactly.
        let common_hz = num_integer::gcd(from_hz, to_hz);
        let periods = MIN_BLOCK_FRAMES.div_ceil(from_hz.min(to_hz) / common_hz);
        let input_frames = (periods.next_multiple_of(2) * (from_hz / common_hz)) as usize;
        let channels = source.channels();
        let (from_hz, to_hz) = (from_hz as usize, to_hz as usize);
        Ok(Self {
            source,
            resampler: unstable_fft::resampler(from_hz, to_hz, input_frames, channels)?,
            input: vec![0.0; input_frames * channels],
            frames_read: 0,
        })
    }
}

impl<S: Source> Stage for Conversion<S> {
    fn channels(&self) -> usize {
        self.source.channels()
    }

    fn latency_frames(&self) -> usize {
        self.resampler.output_delay()
    }

    fn advance(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let channels = self.channels();
        self.frames_read += (self.source.read_padded(&mut self.input)? / channels) as u64;
        // The transform would smear a damaged sample over the whole block.
        for sample in &mut self.input {
            *sample = sanitize(*sample);
        }
        let output_frames = self.resampler.fft_size_out();
        block.resize(output_frames * channels, 0.0);
        let input = InterleavedSlice::new(&self.input, channels, self.resampler.fft_size_in())?;
        let mut output = InterleavedSlice::new_mut(block, channels, output_frames)?;
        self.resampler
            .process_into_buffer(&input, &mut output, None)?;
        Ok(())
    }

    fn output_frames_due(&self) -> u64 {
        (self.frames_read * self.resampler.fft_size_out() as u64)
            .div_ceil(self.resampler.fft_size_in() as u64)
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    impl Source for std::vec::IntoIter<f32> {
        fn channels(&self) -> usize {
            1
        }

        fn read(&mut self, block: &mut [f32]) -> Result<usize> {
            Ok(block
                .iter_mut()
                .zip(self)
                .map(|(slot, sample)| *slot = sample)
                .count())
        }
    }

    /// One second of 1234 Hz, faded in and out so that it is band-limited.
    fn tone(rate_hz: u32) -> Vec<f32> {
        use std::f64::consts::{PI, TAU};
        (0..rate_hz)
            .map(|frame| f64::from(frame) / f64::from(rate_hz))
            .map(|time| ((PI * time).sin() * (TAU * 1234.0 * time).sin()) as f32)
            .collect()
    }

    #[test]
    fn conversion_keeps_timing_and_length() {
        let rates_hz = [8_000, 11_025, 16_000, 16_001, 44_100, 48_000, 96_000];
        for (from_hz, to_hz) in rates_hz
            .iter()
            .flat_map(|&from| rates_hz.map(|to| (from, to)))
        {
            let mut source = Resampled::new(tone(from_hz).into_iter(), from_hz, to_hz).unwrap();
            let mut converted = vec![0.0; 2 * to_hz as usize];
            assert_eq!(source.read(&mut converted).unwrap(), to_hz as usize);
            println!("{from_hz} to {to_hz} Hz");
            for (&actual, expected) in converted.iter().zip(tone(to_hz)) {
                assert_abs_diff_eq!(actual, expected, epsilon = 1e-3);
            }
        }
    }

    #[test]
    fn damaged_samples_do_not_spread() {
        let mut input = vec![0.0; 3000];
        input[100..103].copy_from_slice(&[f32::NAN, f32::INFINITY, 1e30]);
        let mut converted = [1.0; 1000];
        let mut source = Resampled::new(input.into_iter(), 48_000, 16_000).unwrap();
        source.read(&mut converted).unwrap();
        assert_eq!(converted, [0.0; 1000]);
    }
}
