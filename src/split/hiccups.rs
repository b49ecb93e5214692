//! Decides about a push that comes a callback late, with nothing piled up behind it.
//!
//! Either the two threads' clocks have slipped past each other and playback went on unbroken, or the
//! player left a callback out. The calls are the same. But the wrong guess loses the echo, and a
//! device tends to do the same thing again.

use crate::{
    config::Plan,
    exchange::{EchoState, RenderSlack},
};

/// The far-end speech after which a wrong guess would have shown, once its echo has arrived.
const VERDICT_S: f32 = 0.5;

#[derive(Default)]
pub struct Hiccups {
    are_silences: bool,
    /// The hops of far-end speech for which the last guess stays in doubt.
    doubtful_hops: usize,
}

impl Hiccups {
    /// Guesses whether the loudspeaker was silent in the hiccup that has just ended.
    pub fn was_silence(&mut self, plan: &Plan, slack: RenderSlack) -> bool {
        if slack.echo == EchoState::Cancelling {
            self.doubtful_hops = slack.spare_hops + plan.hops(VERDICT_S);
        }
        self.are_silences
    }

    pub fn end_hop(&mut self, slack: RenderSlack) {
        if self.doubtful_hops > 0 && slack.echo == EchoState::Lost {
            (self.are_silences, self.doubtful_hops) = (!self.are_silences, 0);
        }
        self.doubtful_hops = (self.doubtful_hops).saturating_sub(slack.far_may_echo.into());
    }
}
