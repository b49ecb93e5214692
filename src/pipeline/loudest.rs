//! Picks the channel that the delay search listens to. A downmix could cancel itself.

use crate::{config::Plan, simd::POWER_FLOOR};

/// Spans the pauses between words.
const LEVEL_S: f32 = 1.0;
/// A change of channel disturbs the search, so it takes this power ratio.
const SWITCH_RATIO: f32 = 8.0;

#[derive(Clone)]
pub struct Loudest {
    powers: Vec<f32>,
    channel: usize,
    rate: f32,
}

impl Loudest {
    pub fn new(plan: &Plan, channels: usize) -> Self {
        Self {
            powers: vec![POWER_FLOOR; channels],
            channel: 0,
            rate: plan.hop_rate(LEVEL_S),
        }
    }

    pub fn reset(&mut self) {
        self.powers.fill(POWER_FLOOR);
        self.channel = 0;
    }

    #[inline(always)]
    pub fn observe(&mut self, channel: usize, power: f32) {
        self.powers[channel] += self.rate * (power + POWER_FLOOR - self.powers[channel]);
        if self.powers[channel] > SWITCH_RATIO * self.powers[self.channel] {
            self.channel = channel;
        }
    }

    pub fn channel(&self) -> usize {
        self.channel
    }
}
