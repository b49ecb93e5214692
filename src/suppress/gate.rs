//! Keeps the network off the microphone while there can be no echo. This is not left to training.

use super::grid::FRAME_S;
use crate::{
    config::Plan,
    exchange::{EchoState, HopContext},
};

/// The shortest that an echo is taken to last. A hall rings on past the filters' usual tail.
const LEAST_TAIL_S: f32 = 0.6;
/// The time in which the gains return to 1.
const RELEASE_S: f32 = 0.05;

#[derive(Clone, Copy)]
pub struct Gate {
    tail_s: f32,
    max_delay_s: f32,
    /// Since the far end last played, and since that would have reached the microphone.
    since_played_s: f32,
    since_arrival_s: f32,
}

impl Gate {
    pub fn new(plan: &Plan) -> Self {
        Self {
            tail_s: (plan.taps as f32 * plan.hop_s()).max(LEAST_TAIL_S),
            max_delay_s: plan.max_delay as f32 / plan.sample_rate as f32,
            since_played_s: f32::INFINITY,
            since_arrival_s: f32::INFINITY,
        }
    }

    /// Takes a frame that stands for the last `frames`, and returns the least gain allowed.
    /// `far_is_loud` is of the far end as delayed for the filters.
    #[inline(always)]
    pub fn least_gain(&mut self, context: HopContext, far_is_loud: bool, frames: f32) -> f32 {
        self.since_played_s += frames * FRAME_S;
        self.since_arrival_s += frames * FRAME_S;
        if context.far_may_echo {
            self.since_played_s = 0.0;
        }
        if context.far_may_echo || (far_is_loud && self.since_played_s < self.max_delay_s) {
            self.since_arrival_s = 0.0;
        }
        let mut overdue_s = self.since_arrival_s - self.tail_s;
        if context.echo != EchoState::Cancelling {
            // The echo may come at any delay.
            overdue_s = overdue_s.min(self.since_played_s - self.max_delay_s);
        }
        (overdue_s / RELEASE_S).clamp(0.0, 1.0)
    }
}
