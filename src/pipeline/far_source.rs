//! The ways in which the far end comes, and its way through an input stage onto the timeline.

use fearless_simd::{Level, dispatch};

use crate::{
    Sample,
    align::Aligner,
    config::{MAX_CHANNELS, Plan},
    exchange::{RenderEvent, RenderSink},
    input::Input,
    reset::{Resettable, impl_reset},
    split::Feed,
};

pub struct FarPath {
    level: Level,
    hop: usize,
    input: Input,
    /// The frames that the input has of its incoming hop.
    filled: Resettable<usize>,
    pub aligner: Aligner,
}
impl_reset!(FarPath: resets [input, filled, aligner], keeps [level, hop]);

impl FarPath {
    pub fn new(plan: &Plan) -> Self {
        Self {
            level: plan.level,
            hop: plan.shape.hop,
            input: Input::new(plan, plan.far_channels, 0),
            filled: Resettable::new(0),
            aligner: Aligner::new(plan),
        }
    }

    /// Adds to the timeline what the input has of its hop, which is all of it unless frames were lost.
    pub fn commit(&mut self) {
        let frames = std::mem::take(&mut *self.filled);
        for channel in (0..self.input.channels()).filter(|_| frames > 0) {
            for at in frames..self.hop {
                self.input.write_channel(channel, at, &[0.0]);
            }
            dispatch!(self.level, simd => {
                let hop = self.input.end_hop(simd, channel);
                self.aligner.timeline.push(channel, &hop.samples[..frames], hop.variance);
            });
        }
    }
}

impl RenderSink for FarPath {
    fn play(&mut self, mut samples: &[f32]) {
        let channels = self.input.channels();
        while samples.len() >= channels {
            let frames = (self.hop - *self.filled).min(samples.len() / channels);
            self.input
                .write(*self.filled, &samples[..frames * channels]);
            *self.filled += frames;
            if *self.filled == self.hop {
                self.commit();
            }
            samples = &samples[frames * channels..];
        }
    }

    fn tell(&mut self, event: RenderEvent) {
        self.aligner.apply(event);
    }
}

/// A way of feeding the far end.
pub trait FarSource: Send {
    /// The most hops that may be fed before the filters have seen the first of them. It must be 1
    /// for a source that withdraws frames.
    const SPAN_HOPS: usize = usize::MAX;

    /// The microphone has been given so many more `frames` of a hop.
    fn keep_up(&mut self, _far: &mut FarPath, _frames: usize) {}

    /// That hop is full.
    fn end_hop(&mut self, _plan: &Plan, _far: &mut FarPath) {}
}

/// Interleaved frames that cover the same time as the microphone's.
impl<T: Sample> FarSource for &[T] {
    #[inline(always)]
    fn keep_up(&mut self, far: &mut FarPath, frames: usize) {
        let now;
        (now, *self) = self.split_at(frames * far.input.channels());
        far.input.write(*far.filled, now);
        *far.filled += frames;
    }
}

/// One slice for each channel, which covers the same time as the microphone's.
pub struct Planes<'a, T>([&'a [T]; MAX_CHANNELS]);

impl<'a, T> Planes<'a, T> {
    pub fn new(planes: &'a [impl AsRef<[T]>]) -> Self {
        Self(std::array::from_fn(|channel| {
            planes.get(channel).map_or(&[][..], AsRef::as_ref)
        }))
    }
}

impl<T: Sample> FarSource for Planes<'_, T> {
    fn keep_up(&mut self, far: &mut FarPath, frames: usize) {
        for (channel, plane) in self.0[..far.input.channels()].iter_mut().enumerate() {
            let now;
            (now, *plane) = plane.split_at(frames);
            far.input.write_channel(channel, *far.filled, now);
        }
        *far.filled += frames;
    }
}

/// The queue between the halves.
impl FarSource for Feed {
    const SPAN_HOPS: usize = 1;

    fn end_hop(&mut self, plan: &Plan, far: &mut FarPath) {
        self.play_hop(plan, far.aligner.report(), far);
    }
}
