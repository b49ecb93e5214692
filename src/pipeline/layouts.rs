//! Buffers that are not separate interleaved slices. They go through the pipeline a round at a time.

use super::{FarSource, Pipeline};
use crate::{Sample, config::Plan};

/// Interleaved room for a round of the microphone and of the output.
#[derive(Default)]
pub struct Staging {
    mic: Vec<f32>,
    out: Vec<f32>,
}

impl Staging {
    pub fn new(plan: &Plan) -> Self {
        let samples = plan.round_frames() * plan.mic_channels;
        Self {
            mic: vec![0.0; samples],
            out: vec![0.0; samples],
        }
    }
}

impl Pipeline {
    pub fn process_in_place<T: Sample>(&mut self, audio: &mut [T], far: &mut impl FarSource) {
        let mut staging = std::mem::take(&mut self.staging);
        for piece in audio.chunks_mut(staging.mic.len()) {
            let (mic, out) = (&mut staging.mic[..piece.len()], &mut staging.out);
            load(&*piece, &mut *mic);
            self.process(mic, far, &mut out[..piece.len()]);
            store(&*out, piece);
        }
        self.staging = staging;
    }

    /// Each channel of `mic` and of `out` has `frames` samples.
    pub fn process_planar<T: Sample>(
        &mut self,
        frames: usize,
        mic: &[impl AsRef<[T]>],
        far: &mut impl FarSource,
        out: &mut [impl AsMut<[T]>],
    ) {
        let mut staging = std::mem::take(&mut self.staging);
        let (channels, round) = (self.plan.mic_channels, self.plan.round_frames());
        for first in (0..frames).step_by(round) {
            let samples = round.min(frames - first) * channels;
            let (mic_piece, out_piece) = (&mut staging.mic[..samples], &mut staging.out[..samples]);
            for (channel, plane) in mic.iter().enumerate() {
                let places = mic_piece[channel..].iter_mut().step_by(channels);
                load(&plane.as_ref()[first..], places);
            }
            self.process(mic_piece, far, out_piece);
            for (channel, plane) in out.iter_mut().enumerate() {
                let levels = out_piece[channel..].iter().step_by(channels);
                store(levels, &mut plane.as_mut()[first..]);
            }
        }
        self.staging = staging;
    }

    pub fn process_with_linear<T: Sample>(
        &mut self,
        mic: &[T],
        far: &mut impl FarSource,
        out: &mut [T],
        linear: &mut [T],
    ) {
        let samples = self.staging.mic.len();
        let outputs = out.chunks_mut(samples).zip(linear.chunks_mut(samples));
        for (mic, (out, linear)) in mic.chunks(samples).zip(outputs) {
            self.back.linear.begin();
            self.process(mic, far, out);
            store(self.back.linear.end(), linear);
        }
    }
}

fn load<'a, T: Sample>(samples: &[T], levels: impl IntoIterator<Item = &'a mut f32>) {
    for (level, sample) in levels.into_iter().zip(samples) {
        *level = sample.to_f32();
    }
}

fn store<'a, T: Sample>(levels: impl IntoIterator<Item = &'a f32>, samples: &mut [T]) {
    for (sample, &level) in samples.iter_mut().zip(levels) {
        *sample = T::from_f32(level);
    }
}
