//! The far end's past, as it is thought to have been played: the render delay buffer.
//!
//! It usually grows by a hop for each hop of the microphone. It may grow by more or by less, and
//! the delays then change by as much, so the filters see no break.

use crate::{
    config::Plan,
    filterbank::SampleHistory,
    reset::{Buffer, Resettable, impl_reset},
};

pub struct Timeline {
    hop: usize,
    reach: usize,
    /// By channel, as are the powers of their newest hops.
    histories: Vec<SampleHistory>,
    powers: Buffer<f32>,
    change: Resettable<Change>,
    /// A window that reaches into the future.
    padded: Vec<f32>,
}
impl_reset!(Timeline: resets [histories, powers, change], keeps [hop, reach, padded]);

/// Since the microphone's last hop.
#[derive(Clone, Copy, Default)]
struct Change {
    /// Those added, less those withdrawn and those that the microphone missed.
    frames: isize,
    is_rewritten: bool,
}

/// How the timeline has moved during one hop of the microphone.
#[derive(Clone, Copy)]
pub struct Advance {
    /// The hops that it has gained on the microphone, or if negative lost.
    pub lead: isize,
    /// What the filters have seen of it is out of date.
    pub is_rewritten: bool,
}

impl Timeline {
    /// Can be read up to `reach` frames in the past.
    pub fn new(plan: &Plan, reach: usize) -> Self {
        Self {
            hop: plan.shape.hop,
            reach,
            histories: vec![SampleHistory::new(plan.shape, reach); plan.far_channels],
            powers: Buffer::new(0.0, plan.far_channels),
            change: Resettable::default(),
            padded: vec![0.0; plan.shape.window()],
        }
    }

    /// The frames of the past that can still be read.
    pub fn frames(&self) -> usize {
        self.reach + self.padded.len()
    }

    /// Adds up to a hop of a channel, and its power. Each channel must be given as much.
    #[inline(always)]
    pub fn push(&mut self, channel: usize, samples: &[f32], power: f32) {
        self.histories[channel].push(samples);
        self.powers[channel] = power;
        if channel == 0 {
            self.change.frames += samples.len() as isize;
        }
    }

    /// That of the channel's newest hop.
    pub(super) fn power(&self, channel: usize) -> f32 {
        self.powers[channel]
    }

    /// Removes the newest frames.
    pub(super) fn withdraw(&mut self, frames: usize) {
        for history in &mut self.histories {
            history.rewind(frames);
        }
        self.pass_over(frames);
    }

    /// So many frames do not count against the microphone's, so the delay stays as it is.
    pub(super) fn pass_over(&mut self, frames: usize) {
        self.change.frames -= frames as isize;
        self.change.is_rewritten = true;
    }

    /// Ends a hop of the microphone.
    pub fn take_advance(&mut self) -> Advance {
        let change = std::mem::take(&mut *self.change);
        Advance {
            lead: change.frames / self.hop as isize - 1,
            is_rewritten: change.is_rewritten,
        }
    }

    /// The analysis window that ends `delay` frames before the present. The future is silent.
    #[inline(always)]
    pub fn window(&mut self, channel: usize, delay: isize) -> &[f32] {
        let history = &self.histories[channel];
        if let Ok(delay) = usize::try_from(delay) {
            return history.window(delay);
        }
        let known = (history.window(0).get(delay.unsigned_abs()..)).unwrap_or_default();
        let (past, future) = self.padded.split_at_mut(known.len());
        past.copy_from_slice(known);
        future.fill(0.0);
        &self.padded
    }
}
