//! Covers the start of an utterance, for a player that does not always start equally soon.
//!
//! Each such start is a jump of the delay, and the echo of the first syllable would be out before the
//! jump is found. An agent would take that for its user.

use crate::{
    config::Plan,
    exchange::{EchoState, RenderSlack, Residual},
};

/// The most far-end speech that is covered: the player's wait, the delay, and the time to find it.
const LONGEST_COVER_S: f32 = 0.7;
/// So much echo, cancelled without a break, confirms the timing.
const PROOF_S: f32 = 0.05;
/// A player is trusted again after so many starts without a jump.
const WARY_STARTS: usize = 3;

#[derive(Default)]
pub struct Onset {
    /// The hops of far-end speech for which the timing stays in doubt.
    unconfirmed_hops: usize,
    cancelled_hops: usize,
    /// The starts that are still to be covered, with the present one.
    wary_starts: usize,
}

impl Onset {
    /// An utterance starts. Only an echo that was being cancelled can confirm its timing.
    pub fn start(&mut self, plan: &Plan, echo: EchoState) {
        self.unconfirmed_hops = match echo {
            EchoState::Cancelling => plan.hops(LONGEST_COVER_S),
            _ => 0,
        };
        self.cancelled_hops = 0;
        self.wary_starts = self.wary_starts.saturating_sub(1);
    }

    /// The far end goes on from a place that is only known to within a push.
    pub fn resume(&mut self, plan: &Plan) {
        (self.unconfirmed_hops, self.cancelled_hops) = (plan.hops(LONGEST_COVER_S), 0);
        self.wary_starts = self.wary_starts.max(1);
    }

    /// Whether all that the microphone hears in this hop must be taken for echo.
    pub fn covers_hop(&mut self, plan: &Plan, slack: RenderSlack) -> bool {
        if self.unconfirmed_hops == 0 {
            return false;
        }
        if slack.echo == EchoState::Lost {
            self.wary_starts = WARY_STARTS + 1;
        }
        self.cancelled_hops = match slack.residual {
            Residual::Cancelled => self.cancelled_hops + 1,
            _ => 0,
        };
        self.unconfirmed_hops -= usize::from(slack.far_may_echo);
        if self.cancelled_hops >= plan.hops(PROOF_S) {
            self.unconfirmed_hops = 0;
        }
        self.wary_starts > 0 && slack.far_may_echo
    }
}
