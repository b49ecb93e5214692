//! Every channel of the microphone, or of the far end, from its input stage to its history.

use fearless_simd::Simd;

use super::loudest::Loudest;
use crate::{
    config::Plan,
    filterbank::SampleHistory,
    input::{Input, InputHop},
    reset::impl_reset,
};

pub struct Channels {
    pub input: Input,
    pub histories: Vec<SampleHistory>,
    loudest: Loudest,
}
impl_reset!(Channels: resets [input, histories, loudest], keeps []);

impl Channels {
    /// Can give windows that end up to `reach` frames in the past.
    pub fn new(plan: &Plan, input: Input, reach: usize) -> Self {
        Self {
            histories: vec![SampleHistory::new(plan.shape, reach); input.channels()],
            loudest: Loudest::new(plan, input.channels()),
            input,
        }
    }

    /// The channel that the delay search listens to.
    pub fn loudest(&self) -> usize {
        self.loudest.channel()
    }

    /// Adds a channel's incoming hop to its history.
    #[inline(always)]
    pub fn commit<S: Simd>(&mut self, simd: S, channel: usize) -> InputHop<'_> {
        let hop = self.input.end_hop(simd, channel);
        self.histories[channel].push(hop.samples);
        self.loudest.observe(channel, hop.variance);
        hop
    }
}
