//! Decides about a push that comes a callback late, with nothing piled up behind it.
//!
//! Either the two threads' clocks have slipped past each other and playback went on unbroken, or the
//! player left a callback out. The calls are the same. But the wrong guess loses the echo, and a
//! device tends to do the same thing again.

use crate::{
    config::Plan,
    exchange::{EchoReport, EchoState},
};

/// The far-end speech after which a wrong guess would have shown, once its echo has arrived.
const VERDICT_S: f32 = 0.5;

#[derive(Clone, Copy, Default)]
pub struct Hiccups {
    /// The present guess.
    player_was_silent: bool,
    /// The hops of far-end speech for which the last guess stays in doubt.
    doubtful_hops: usize,
}

impl Hiccups {
    /// Guesses whether the loudspeaker was silent in the hiccup that has just ended.
    pub fn was_silence(&mut self, plan: &Plan, report: EchoReport) -> bool {
        if report.echo == EchoState::Cancelling {
            self.doubtful_hops = report.spare_hops + plan.hops(VERDICT_S);
        }
        self.player_was_silent
    }

    pub fn end_hop(&mut self, report: EchoReport) {
        if self.doubtful_hops > 0 && report.echo == EchoState::Lost {
            (self.player_was_silent, self.doubtful_hops) = (!self.player_was_silent, 0);
        }
        self.doubtful_hops = (self.doubtful_hops).saturating_sub(report.far_may_echo.into());
    }
}
