//! The render delay buffer: the far end's past, which the filters read at the echo's delay.
//!
//! A [`FarSource`] usually commits one hop for each hop of the microphone. It may commit more, or
//! take some back, and the pipeline then changes the delay by as much.

use fearless_simd::{Level, dispatch};

use super::channels::Channels;
use crate::{
    Sample,
    config::{MAX_CHANNELS, Plan},
    exchange::RenderSlack,
    input::Input,
    reset::Reset,
};

/// A way of feeding the far end.
pub trait FarSource: Send {
    /// The most hops that may be fed before the filters have seen the first of them. It must be 1
    /// for a source that takes hops back.
    const SPAN_HOPS: usize;

    /// The microphone's incoming hop has been filled from its frame `at` on, with `frames`.
    fn keep_up(&mut self, _buffer: &mut RenderDelayBuffer, _at: usize, _frames: usize) {}

    /// That hop is full. Commits the far end that goes with it.
    fn end_hop(&mut self, buffer: &mut RenderDelayBuffer, slack: impl FnOnce() -> RenderSlack);
}

/// Interleaved frames that cover the same time as the microphone's.
impl<T: Sample> FarSource for &[T] {
    const SPAN_HOPS: usize = usize::MAX;

    #[inline(always)]
    fn keep_up(&mut self, buffer: &mut RenderDelayBuffer, at: usize, frames: usize) {
        let now;
        (now, *self) = self.split_at(frames * buffer.channels.histories.len());
        buffer.write(at, now);
    }

    #[inline(always)]
    fn end_hop(&mut self, buffer: &mut RenderDelayBuffer, _: impl FnOnce() -> RenderSlack) {
        buffer.commit();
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
    const SPAN_HOPS: usize = usize::MAX;

    fn keep_up(&mut self, buffer: &mut RenderDelayBuffer, at: usize, frames: usize) {
        let input = &mut buffer.channels.input;
        for (channel, plane) in self.0[..input.channels()].iter_mut().enumerate() {
            let now;
            (now, *plane) = plane.split_at(frames);
            input.write_channel(channel, at, now);
        }
    }

    fn end_hop(&mut self, buffer: &mut RenderDelayBuffer, _: impl FnOnce() -> RenderSlack) {
        buffer.commit();
    }
}

pub struct RenderDelayBuffer {
    pub(super) channels: Channels,
    level: Level,
    advance: Advance,
    /// See [`HopContext::is_covered`](crate::exchange::HopContext::is_covered).
    pub is_covered: bool,
}

/// What a source did during one hop of the microphone.
#[derive(Clone, Copy, Default)]
pub(super) struct Advance {
    /// Those committed less those taken back.
    pub hops: isize,
    pub is_rewritten: bool,
    /// That of the newest hop.
    pub power: f32,
}

impl RenderDelayBuffer {
    /// Can be read up to `reach` frames in the past.
    pub fn new(plan: &Plan, reach: usize) -> Self {
        Self {
            channels: Channels::new(plan, Input::new(plan, plan.far_channels, 0), reach),
            level: plan.level,
            advance: Advance::default(),
            is_covered: false,
        }
    }

    pub(super) fn reset(&mut self) {
        self.channels.reset();
    }

    /// Writes interleaved frames to the incoming hop, from its frame `at` on.
    #[inline(always)]
    pub fn write<T: Sample>(&mut self, at: usize, samples: &[T]) {
        self.channels.input.write(at, samples);
    }

    /// Adds the incoming hop to the past.
    pub fn commit(&mut self) {
        self.advance.power = 0.0;
        for channel in 0..self.channels.histories.len() {
            let power = dispatch!(self.level, simd => self.channels.commit(simd, channel).variance);
            self.advance.power = self.advance.power.max(power);
        }
        self.advance.hops += 1;
    }

    /// Removes the newest hops, so that others can take their place.
    pub fn take_back(&mut self, hops: usize) {
        for history in &mut self.channels.histories {
            history.rewind(hops);
        }
        self.advance.hops -= hops as isize;
        self.advance.is_rewritten = true;
    }

    pub(super) fn take_advance(&mut self) -> Advance {
        std::mem::take(&mut self.advance)
    }
}
