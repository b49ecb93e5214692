//! Picks the channel that the delay search listens to. A downmix could cancel itself.

use crate::{
    config::Plan,
    reset::{Buffer, Resettable, impl_reset},
    simd::POWER_FLOOR,
};

/// Spans the pauses between words.
const LEVEL_S: f32 = 1.0;
/// A change of channel disturbs the search, so it takes this power ratio.
const SWITCH_RATIO: f32 = 8.0;

#[derive(Clone)]
pub struct Loudest {
    powers: Buffer<f32>,
    channel: Resettable<usize>,
    rate: f32,
}
impl_reset!(Loudest: resets [powers, channel], keeps [rate]);

impl Loudest {
    pub fn new(plan: &Plan, channels: usize) -> Self {
        Self {
            powers: Buffer::new(POWER_FLOOR, channels),
            channel: Resettable::new(0),
            rate: plan.hop_rate(LEVEL_S),
        }
    }

    #[inline(always)]
    pub fn observe(&mut self, channel: usize, power: f32) {
        self.powers[channel] += self.rate * (power + POWER_FLOOR - self.powers[channel]);
        if self.powers[channel] > SWITCH_RATIO * self.powers[*self.channel] {
            *self.channel = channel;
        }
    }

    pub fn channel(&self) -> usize {
        *self.channel
    }
}
