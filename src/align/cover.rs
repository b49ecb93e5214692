//! Has all that is heard taken for echo while the far end's timing is in doubt.
//!
//! A player may not always start equally soon. Each such start is a jump of the delay, and the echo
//! of the first syllable would be out before the jump is found. An agent would take that for its user.

use crate::{
    config::Plan,
    exchange::{EchoState, Verdict},
};

/// The most far-end speech that is covered: the player's wait, the delay, and the time to find it.
const LONGEST_COVER_S: f32 = 0.7;
/// The starts that are covered after one that jumped.
const STARTS_AFTER_JUMP: usize = 3;

#[derive(Clone, Copy)]
pub struct Cover {
    longest_hops: usize,
    round_hops: usize,
    state: State,
}

#[derive(Clone, Copy, Default)]
struct State {
    /// The hops of far-end speech for which the timing stays in doubt.
    unconfirmed_hops: usize,
    /// Those for which the echo has been cancelled without a break.
    cancelled_hops: usize,
    /// The starts that are still to be covered, with the present one.
    starts_to_cover: usize,
}

impl Cover {
    pub fn new(plan: &Plan) -> Self {
        Self {
            longest_hops: plan.hops(LONGEST_COVER_S),
            round_hops: plan.round_hops,
            state: State::default(),
        }
    }

    /// An utterance starts. Only an echo that was being cancelled can confirm its timing.
    pub fn start(&mut self, echo: EchoState) {
        self.state = State {
            unconfirmed_hops: self.longest_hops * usize::from(echo == EchoState::Cancelling),
            cancelled_hops: 0,
            starts_to_cover: self.state.starts_to_cover.saturating_sub(1),
        };
    }

    /// The far end goes on from a place that is only known to within a push.
    pub fn resume(&mut self) {
        self.state = State {
            unconfirmed_hops: self.longest_hops,
            cancelled_hops: 0,
            starts_to_cover: self.state.starts_to_cover.max(1),
        };
    }

    /// Whether all that the microphone hears in this hop must be taken for echo.
    #[inline(always)]
    pub fn covers_hop(&mut self, echo: EchoState, verdict: Verdict, far_may_echo: bool) -> bool {
        let state = &mut self.state;
        if state.unconfirmed_hops == 0 {
            return false;
        }
        if echo == EchoState::Lost {
            state.starts_to_cover = STARTS_AFTER_JUMP + 1;
        }
        state.cancelled_hops = match verdict {
            Verdict::Cancels => state.cancelled_hops + 1,
            _ => 0,
        };
        state.unconfirmed_hops -= usize::from(far_may_echo);
        // One round's verdict may be of the time before.
        if state.cancelled_hops > self.round_hops {
            state.unconfirmed_hops = 0;
        }
        state.starts_to_cover > 0 && far_may_echo
    }
}
