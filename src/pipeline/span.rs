//! A span: frames that go through each stage together. It never crosses the end of a round.

use crate::{
    config::Plan,
    exchange::{HopContext, HopInput},
};

/// A moment in the schedule.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub hops_in_round: usize,
    pub frames_in_hop: usize,
}

#[derive(Clone)]
pub struct Span {
    pub start: Position,
    /// The hops that end in it.
    pub hops: usize,
    /// The far end's past was rewritten just before the first of those.
    pub is_rewritten: bool,
    /// One for each hop, and room for a whole round.
    pub inputs: Vec<HopInput>,
    /// By hop, then microphone.
    pub contexts: Vec<HopContext>,
    pub previews: Previews,
}

/// The newest samples of each microphone at the end of each hop, for the denoiser.
#[derive(Clone)]
pub struct Previews {
    /// Otherwise none are kept.
    pub are_needed: bool,
    length: usize,
    channels: usize,
    samples: Vec<f32>,
}

impl Previews {
    fn new(plan: &Plan) -> Self {
        let (length, channels) = (plan.shape.preview_window(), plan.mic_channels);
        Self {
            are_needed: false,
            length,
            channels,
            samples: vec![0.0; plan.round_hops * channels * length],
        }
    }

    /// Takes the end of each microphone's window.
    #[inline(always)]
    pub fn keep<'a>(&mut self, hop: usize, windows: impl Iterator<Item = &'a [f32]>) {
        if self.are_needed {
            let places = self.samples[hop * self.channels * self.length..].chunks_mut(self.length);
            for (place, window) in places.zip(windows) {
                place.copy_from_slice(&window[window.len() - place.len()..]);
            }
        }
    }

    #[inline(always)]
    pub fn get(&self, hop: usize, channel: usize) -> &[f32] {
        &self.samples[(hop * self.channels + channel) * self.length..][..self.length]
    }
}

impl Span {
    pub fn new(plan: &Plan) -> Self {
        Self {
            start: Position::default(),
            hops: 0,
            is_rewritten: false,
            inputs: vec![HopInput::default(); plan.round_hops],
            contexts: vec![HopContext::default(); plan.round_hops * plan.mic_channels],
            previews: Previews::new(plan),
        }
    }

    /// Becomes the longest span from `position` on, of at most `frames` and `hops`. Moves
    /// `position` to its end, and returns its frames.
    pub fn cover(
        &mut self,
        plan: &Plan,
        position: &mut Position,
        frames: usize,
        hops: usize,
    ) -> usize {
        let hop = plan.shape.hop;
        let hops = hops.min(plan.round_hops - position.hops_in_round);
        let frames = frames.min(hops * hop - position.frames_in_hop);
        let end = position.frames_in_hop + frames;
        (self.start, self.hops, self.is_rewritten) = (*position, end / hop, false);
        *position = Position {
            hops_in_round: (position.hops_in_round + self.hops) % plan.round_hops,
            frames_in_hop: end % hop,
        };
        frames
    }

    pub fn ends_round(&self, plan: &Plan) -> bool {
        self.start.hops_in_round + self.hops == plan.round_hops
    }
}
