//! Brings the far end to the microphone's rate, with `rubato`'s polyphase filters.
//!
//! Its ready-made resamplers cannot show their tail without moving on, and deliver a few frames more
//! or less than the time given to them. The queue needs both, so the clock is kept here.

use fearless_simd::{Level, dispatch};
use rubato::{
    WindowFunction,
    sinc_interpolator::{ScalarInterpolator, SincInterpolator},
};

use super::vector::dot;
use crate::reset::{Buffer, Resettable, impl_reset};

/// The filter's length. Half of it delays the far end, and comes out of its lead over its echo.
pub const FILTER_S: f32 = 0.004;
/// The filter's edge, as a share of the lower rate's range. The band filters make up for a droop
/// at the top, but not for a gap.
const CUTOFF: f32 = 0.97;
/// The longest tail, since the filter is rounded up to whole vectors.
pub const LONGEST_TAIL_S: f32 = 0.005;
/// The most that is converted at once.
pub const BLOCK_FRAMES: usize = 512;
/// With straight lines between this many phases, the error is under -80 dB.
const PHASES: usize = 128;

pub struct Resampler {
    level: Level,
    filters: ScalarInterpolator<f32>,
    from_hz: u64,
    to_hz: u64,
    /// For each channel, a filter's length of the past and then the block.
    inputs: Vec<Buffer<f32>>,
    output: Vec<f32>,
    /// The time from the block's start to the next output, in input frames times `to_hz`.
    clock: Resettable<u64>,
}
impl_reset!(Resampler: resets [inputs, clock], keeps [level, filters, from_hz, to_hz, output]);

impl Resampler {
    /// `None` where the rates are equal.
    pub fn new(level: Level, from_hz: u32, to_hz: u32, channels: usize) -> Option<Self> {
        if from_hz == to_hz {
            return None;
        }
        let ratio = to_hz as f32 / from_hz as f32;
        let taps = ((FILTER_S * from_hz as f32) as usize).next_multiple_of(8);
        let window = WindowFunction::Blackman;
        let cutoff = CUTOFF * ratio.min(1.0);
        let longest = taps.max(BLOCK_FRAMES);
        Some(Self {
            level,
            filters: ScalarInterpolator::new(taps, PHASES, cutoff, window),
            from_hz: from_hz.into(),
            to_hz: to_hz.into(),
            inputs: vec![Buffer::new(0.0, taps + longest + 1); channels],
            output: vec![0.0; ((longest as f32 * ratio) as usize + 2) * channels],
            clock: Resettable::new(0),
        })
    }

    /// The most input that gives no more than so many frames of output.
    pub fn input_frames(&self, output_frames: usize) -> usize {
        ((output_frames as u64 * self.from_hz + *self.clock) / self.to_hz) as usize
    }

    /// Takes an interleaved block, and gives every frame that starts within its time.
    pub fn convert(&mut self, block: &[f32]) -> &[f32] {
        let (taps, channels) = (self.filters.nbr_points(), self.inputs.len());
        let frames = block.len() / channels;
        for (channel, input) in self.inputs.iter_mut().enumerate() {
            for (place, frame) in input[taps..].iter_mut().zip(block.chunks_exact(channels)) {
                *place = frame[channel];
            }
            input[taps + frames] = 0.0;
        }
        let made = self.interpolate(frames);
        *self.clock = *self.clock + made as u64 * self.from_hz - frames as u64 * self.to_hz;
        for input in &mut self.inputs {
            input.copy_within(frames..frames + taps, 0);
        }
        &self.output[..made * channels]
    }

    /// What would come out next if silence followed.
    pub fn tail(&mut self) -> &[f32] {
        let taps = self.filters.nbr_points();
        for input in &mut self.inputs {
            input[taps..=2 * taps].fill(0.0);
        }
        let made = self.interpolate(taps);
        &self.output[..made * self.inputs.len()]
    }

    /// Fills the output for a block of so many frames, and returns its own number of frames.
    fn interpolate(&mut self, frames: usize) -> usize {
        let times = (*self.clock..frames as u64 * self.to_hz).step_by(self.from_hz as usize);
        let (filters, mut made) = (self.filters.get_sincs(), 0);
        dispatch!(self.level, simd => {
            for (time, frame) in times.zip(self.output.chunks_exact_mut(self.inputs.len())) {
                let fine = time * PHASES as u64;
                let phase = PHASES + (fine / self.to_hz) as usize;
                let share = (fine % self.to_hz) as f32 / self.to_hz as f32;
                for (sample, input) in frame.iter_mut().zip(&self.inputs) {
                    *sample = dot(simd, &filters[phase % PHASES], &input[phase / PHASES..]);
                    if share > 0.0 {
                        let phase = phase + 1;
                        let next = dot(simd, &filters[phase % PHASES], &input[phase / PHASES..]);
                        *sample += share * (next - *sample);
                    }
                }
                made += 1;
            }
        });
        made
    }
}
