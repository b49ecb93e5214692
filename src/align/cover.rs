//! Has all that is heard taken for echo while the far end's timing is in doubt.
//!
//! A player may not always start equally soon, and an echo that has gone missing may come back from
//! another device. Either way its first syllable would be out before the delay is found. An agent
//! would take that for its user.

use crate::{
    config::Plan,
    exchange::{EchoState, Verdict},
    simd::POWER_FLOOR,
};

/// The most far-end speech that is covered: the player's wait, the delay, and the time to find it.
const LONGEST_COVER_S: f32 = 0.7;
/// The starts that are covered after one that jumped.
const STARTS_AFTER_JUMP: usize = 3;
/// How long after an echo has gone a change of device may still bring it back.
const LONGEST_SWITCH_S: f32 = 4.0;
/// The power over the microphone's quietest since then at which a sound is new: 12 dB.
const NEW_SOUND_RATIO: f32 = 16.0;
/// The least of that sound from which the search can tell the far end from a talker...
const HEARING_S: f32 = 0.07;
/// ...and the score against chance that the far end has by then.
const FAR_END_RATIO: f32 = 2.5;

#[derive(Clone, Copy)]
pub struct Cover {
    longest_hops: usize,
    switch_hops: usize,
    hearing_hops: usize,
    round_hops: usize,
    state: State,
}

#[derive(Clone, Copy, Default)]
struct State {
    /// The hops of far-end speech for which the timing of a start stays in doubt.
    unconfirmed_hops: usize,
    /// The starts that are still to be covered, with the present one.
    starts_to_cover: usize,
    /// While the echo is missing: the hops so far, their energy over about a round, and its least.
    missing_hops: usize,
    level: f32,
    quietest: f32,
    new_sound: Option<NewSound>,
    /// Those for which the echo has been cancelled without a break, since the doubt began.
    cancelled_hops: usize,
}

/// The first since the echo went missing.
#[derive(Clone, Copy)]
struct NewSound {
    hops: usize,
    may_be_echo: bool,
}

impl Cover {
    pub fn new(plan: &Plan) -> Self {
        Self {
            longest_hops: plan.hops(LONGEST_COVER_S),
            switch_hops: plan.hops(LONGEST_SWITCH_S),
            hearing_hops: plan.hops(HEARING_S),
            round_hops: plan.round_hops,
            state: State::default(),
        }
    }

    /// An utterance starts. Only an echo that was being cancelled can confirm its timing.
    pub fn start(&mut self, echo: EchoState) {
        let state = &mut self.state;
        state.unconfirmed_hops = self.longest_hops * usize::from(echo == EchoState::Cancelling);
        state.starts_to_cover = state.starts_to_cover.saturating_sub(1);
        state.cancelled_hops = 0;
    }

    /// The far end goes on from a place that is only known to within a push.
    pub fn resume(&mut self) {
        let state = &mut self.state;
        (state.unconfirmed_hops, state.cancelled_hops) = (self.longest_hops, 0);
        state.starts_to_cover = state.starts_to_cover.max(1);
    }

    /// Takes the energy of a hop of the microphone that could hold echo. Returns whether it starts
    /// the first new sound since the echo went missing. That is covered until the search has heard it.
    #[inline(always)]
    pub fn hears_new_sound(&mut self, is_missing: bool, energy: f32) -> bool {
        let state = &mut self.state;
        if !is_missing {
            (state.missing_hops, state.level, state.quietest) = (0, energy, f32::MAX);
            return false;
        }
        state.missing_hops = state.missing_hops.saturating_add(1);
        state.level += (energy + POWER_FLOOR - state.level) / self.round_hops as f32;
        state.quietest = state.quietest.min(state.level);
        let is_new =
            state.missing_hops < self.switch_hops && energy > NEW_SOUND_RATIO * state.quietest;
        if is_new {
            (state.missing_hops, state.cancelled_hops) = (usize::MAX, 0);
            state.new_sound = Some(NewSound {
                hops: 0,
                may_be_echo: true,
            });
        }
        is_new
    }

    /// Takes the search's score against chance, at the end of a round.
    pub fn end_round(&mut self, resemblance: impl FnOnce() -> f32) {
        if let Some(sound) = &mut self.state.new_sound {
            sound.may_be_echo = sound.hops < self.hearing_hops || resemblance() > FAR_END_RATIO;
        }
    }

    /// The echo is back where it was, so the new sound is no other device.
    pub fn release_new_sound(&mut self) {
        self.state.new_sound = None;
    }

    /// Whether all that the microphone hears in this hop must be taken for echo.
    #[inline(always)]
    pub fn covers_hop(&mut self, echo: EchoState, verdict: Verdict, far_may_echo: bool) -> bool {
        let (state, mut is_covered) = (&mut self.state, false);
        if state.unconfirmed_hops > 0 {
            if echo == EchoState::Lost {
                state.starts_to_cover = STARTS_AFTER_JUMP + 1;
            }
            state.unconfirmed_hops -= usize::from(far_may_echo);
            is_covered = state.starts_to_cover > 0 && far_may_echo;
        }
        if let Some(sound) = &mut state.new_sound {
            sound.hops += 1;
            is_covered |= sound.may_be_echo;
        }
        state.cancelled_hops = match verdict {
            Verdict::Cancels => state.cancelled_hops.saturating_add(1),
            _ => 0,
        };
        // One round's verdict may be of the time before.
        let is_confirmed = state.cancelled_hops > self.round_hops;
        if is_confirmed {
            state.unconfirmed_hops = 0;
        }
        (state.new_sound).take_if(|sound| is_confirmed || sound.hops >= self.longest_hops);
        is_covered
    }
}
