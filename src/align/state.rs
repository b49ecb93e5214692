//! Whether there is an echo, and what to do about it: one state, moved by each round's evidence.

use crate::{
    Status,
    exchange::{EchoState, Verdict},
};

/// Two voices can agree by chance for as long as the search remembers. So an echo is proven by this
/// many rounds with a sign of it, and disproven by as many of far-end speech with none. The filters
/// learn most of what they will in the same time.
const PROOF_ROUNDS: i32 = 25;
/// A round in which the estimate works counts as this many.
const WORKING_ROUNDS: i32 = 8;

/// Where the search has found a peak, against the arrival that is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    Known,
    /// Another one, near enough for the filters to hold both.
    Beside,
    Elsewhere,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    pub far_is_active: bool,
    pub verdict: Verdict,
    pub arrival: Option<Arrival>,
    /// The saved path is heard, at a delay that has not been tried.
    pub saved_path_is_heard: bool,
    /// The levels match best at a lag that the filters do not cover.
    pub envelope_is_elsewhere: bool,
    /// The levels match where the filters are, or the far end is a tone and has none to match.
    pub is_corroborated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Stay,
    /// Keep a copy of the weights.
    Save,
    /// Put the filters on the search's peak.
    Acquire,
    /// Make them cover it beside the known one.
    Widen,
    /// Put the saved weights where they are heard.
    Restore,
    /// Put the filters where the levels match.
    Aim,
}

/// The next state, and what to do. `proof` is the outcome of the last second, if it has one.
pub fn transition(
    state: EchoState,
    evidence: &Evidence,
    proof: Option<bool>,
) -> (EchoState, Action) {
    use {Arrival::*, EchoState::*, Verdict::*};
    match (state, evidence.verdict, evidence.arrival, proof) {
        (Cancelling, Cancels, ..) if evidence.saved_path_is_heard => (Cancelling, Action::Restore),
        _ if evidence.saved_path_is_heard => (Lost, Action::Restore),
        (Searching, _, Some(_), _) => (Converging, Action::Acquire),
        (Searching, ..) if evidence.envelope_is_elsewhere => (Searching, Action::Aim),
        (Cancelling, Missing, ..) | (Cancelling, _, _, Some(false)) => (Lost, Action::Stay),
        (Converging | Cancelling, _, Some(Beside), _) => (state, Action::Widen),
        (Cancelling, Cancels, ..) => (Cancelling, Action::Save),
        (Converging | Lost, _, _, Some(true)) => (Cancelling, Action::Stay),
        (Converging | Lost, Missing | Unexplained | Unclear, Some(Beside | Elsewhere), _) => {
            (Converging, Action::Acquire)
        }
        (Converging, _, _, Some(false)) => (Searching, Action::Stay),
        _ => (state, Action::Stay),
    }
}

/// The state, and the two counts that go with it.
#[derive(Clone, Copy, Debug, Default)]
pub struct EchoTracker {
    state: EchoState,
    /// Rounds with a sign of the echo less rounds with none, from 0 to `PROOF_ROUNDS`.
    proof: i32,
    /// Rounds of far-end speech for which an echo has been cancelled, or if negative has not been.
    streak: i32,
}

impl EchoTracker {
    pub fn update(&mut self, evidence: &Evidence) -> Action {
        let active = i32::from(evidence.far_is_active);
        // A filter can also cancel a note that both ends hold, which is no echo.
        let is_credible = self.is_proven()
            || evidence.is_corroborated
            || evidence.arrival == Some(Arrival::Known);
        let verdict = if is_credible {
            evidence.verdict
        } else {
            Verdict::Unclear
        };
        let signs = match (verdict, evidence.arrival) {
            (Verdict::Cancels, _) => WORKING_ROUNDS,
            (_, Some(Arrival::Elsewhere)) => -active,
            (Verdict::Helps, _) | (_, Some(_)) => 1,
            _ => -active,
        };
        self.proof = (self.proof + signs).clamp(0, PROOF_ROUNDS);
        let outcome = [(0, false), (PROOF_ROUNDS, true)]
            .into_iter()
            .find_map(|(count, outcome)| (self.proof == count).then_some(outcome));
        let (state, action) = transition(self.state, evidence, outcome);
        if action == Action::Acquire || state == EchoState::Lost && self.state != state {
            self.proof = 1;
        }
        self.state = state;
        let is_cancelled = state == EchoState::Cancelling || self.cancels_without_delay();
        self.streak = match is_cancelled {
            true => (self.streak.max(0) + active).min(PROOF_ROUNDS),
            false => (self.streak.min(0) - active).max(-2 * PROOF_ROUNDS),
        };
        action
    }

    /// The filters have an arrival to learn that they must not be moved off meanwhile.
    pub fn start_learning(&mut self) {
        self.streak = self.streak.min(0);
    }

    pub fn state(&self) -> EchoState {
        self.state
    }

    /// The filters have had time to learn what they were last put on.
    pub fn has_learned(&self) -> bool {
        self.streak == PROOF_ROUNDS
    }

    /// A tone's echo can be cancelled though it shows no delay.
    pub fn cancels_without_delay(&self) -> bool {
        self.state == EchoState::Searching && self.proof > PROOF_ROUNDS / 2
    }

    /// The filters have learned an echo whose delay is known.
    pub fn is_settled(&self) -> bool {
        self.has_learned() && self.state == EchoState::Cancelling
    }

    /// The filters stand on an echo that was proven, though it may not be heard now.
    pub fn is_proven(&self) -> bool {
        matches!(self.state, EchoState::Cancelling | EchoState::Lost)
    }

    /// For a far end that plays.
    pub fn status(&self) -> Status {
        if self.has_learned() {
            Status::Cancelling
        } else if self.streak + self.proof < -PROOF_ROUNDS {
            Status::NoEchoFound
        } else {
            Status::Converging
        }
    }
}
