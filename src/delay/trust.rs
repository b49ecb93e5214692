//! Judges, from how well the estimate fits the microphone, whether the echo is where it was.

use crate::{
    exchange::{Fit, Lock},
    simd::POWER_FLOOR,
};

/// The estimate is in doubt if this share of it is missing from the microphone.
const DOUBTFUL_SHARE: f32 = 0.35;
/// It is lost if this share is missing, and subtracting it makes the microphone this much louder.
const LOST_SHARE: f32 = 0.5;
const LOST_RATIO: f32 = 1.2;
/// In a pause, the last of the estimate is mostly its own error. So it must also be within 15 dB of
/// the loudest echo of the last second or two.
const LOUD_SHARE: f32 = 0.03;
const PEAK_KEEP: f32 = 0.96;
/// The least weight for either verdict: two hops of sixteen bands, as loud as the error.
const MIN_EVIDENCE: f32 = 30.0;
/// The search needs over a second to show a new peak clearly.
const ROUNDS_OF_DOUBT: u32 = 40;
/// By then the filters have noticed for themselves, and say how much echo they leave.
const ROUNDS_LOST: u32 = 10;
/// With the microphone 20 dB under the estimate, the echo is not heard at all.
const UNHEARD_RATIO: f32 = 100.0;
/// A round of digital silence stays under this. The search learns nothing in it, and keeps its peak.
const MUTED_POWER: f32 = 1e5 * POWER_FLOOR;
/// Two voices can agree by chance for as long as the search remembers, so a peak alone is believed
/// after this many rounds. An echo is given up after as many with far-end speech and no sign of it.
const ROUNDS_TO_BELIEVE: u32 = 25;
/// A round in which the estimate works, or is not heard at all, counts as this many.
const PROOF: u32 = 8;
/// An echo shows within this many rounds of far-end speech. Until then one is assumed.
const ROUNDS_OF_OPENING: u32 = 30;
/// The filters have learned most of what they will within this many rounds of far-end speech.
const ROUNDS_TO_LEARN: u32 = 25;

#[derive(Clone, Default)]
pub struct Trust {
    rounds_of_doubt: u32,
    rounds_lost: u32,
    opening_rounds: u32,
    /// Rounds in which the search saw an echo, and the estimate only added to it.
    rounds_outdated: u32,
    /// Far-end speech since the echo was believed or last lost.
    learning_rounds: u32,
    /// The most that has lately been cancelled in a round.
    echo_peak: f32,
    /// Up to `ROUNDS_TO_BELIEVE`. The belief changes only at either end.
    credit: u32,
    is_believed: bool,
    was_believed: bool,
    is_working: bool,
}

impl Trust {
    /// `has_peak`: the search shows a steady one. `is_placed`: the filters have been put on one.
    pub fn update(&mut self, fit: &Fit, far_is_active: bool, has_peak: bool, is_placed: bool) {
        let is_loud = fit.error_power > LOUD_SHARE * self.echo_peak && !fit.is_working();
        let missing = f32::from(is_loud) * fit.missing / fit.missing_weight.max(MIN_EVIDENCE);
        let is_lost = missing > LOST_SHARE && fit.error_power > LOST_RATIO * fit.mic_power;
        self.echo_peak = (self.echo_peak * PEAK_KEEP)
            .max(fit.mic_power - fit.error_power)
            .max(POWER_FLOOR);
        let count_down = |left: u32, from: u32, restart: bool| {
            if restart {
                from
            } else {
                left.saturating_sub(1)
            }
        };
        self.rounds_of_doubt = count_down(
            self.rounds_of_doubt,
            ROUNDS_OF_DOUBT,
            missing > DOUBTFUL_SHARE,
        );
        self.rounds_lost = count_down(self.rounds_lost, ROUNDS_LOST, is_lost);

        let is_harmful = fit.error_power > LOST_RATIO * fit.mic_power;
        self.rounds_outdated = if has_peak && !fit.is_working() {
            self.rounds_outdated + u32::from(is_harmful && fit.mic_power > MUTED_POWER)
        } else {
            0
        };

        // A ring tone's echo can be cancelled, but shows no delay. The opening is yet to come.
        self.opening_rounds = if fit.is_working() && !self.was_believed {
            self.opening_rounds.saturating_sub(PROOF)
        } else {
            (self.opening_rounds + u32::from(far_is_active)).min(2 * ROUNDS_OF_OPENING)
        };
        self.credit = if !is_placed {
            0
        } else if fit.is_working() {
            self.credit + PROOF
        } else if fit.error_power > UNHEARD_RATIO * fit.mic_power {
            self.credit.saturating_sub(PROOF)
        } else if has_peak {
            self.credit + 1
        } else {
            self.credit.saturating_sub(far_is_active.into())
        }
        .min(ROUNDS_TO_BELIEVE);
        self.is_believed = self.credit == ROUNDS_TO_BELIEVE || self.is_believed && self.credit > 0;
        self.was_believed |= self.is_believed;
        self.is_working = self.is_believed && fit.is_working();
        self.learning_rounds = match self.lock(true) {
            Lock::Locked => self.learning_rounds.saturating_add(far_is_active.into()),
            _ => 0,
        };
    }

    /// The filters have been put on a new peak, which owes nothing to an unproven old one.
    pub fn start_over(&mut self) {
        if !self.is_believed {
            self.credit = 1;
        }
    }

    /// The peak that the filters were put on has come to nothing.
    pub fn has_given_up(&self) -> bool {
        !self.was_believed && self.credit == 0
    }

    pub fn has_learned(&self) -> bool {
        self.learning_rounds >= ROUNDS_TO_LEARN
    }

    pub fn is_working(&self) -> bool {
        self.is_working
    }

    /// True once, when the filters had better start again. They would take a far fainter echo for a
    /// mute and wait for it to end.
    pub fn take_outdated(&mut self) -> bool {
        let is_outdated = self.rounds_outdated >= ROUNDS_TO_BELIEVE;
        if is_outdated {
            self.rounds_outdated = 0;
        }
        is_outdated
    }

    pub fn is_believed(&self) -> bool {
        self.is_believed
    }

    pub fn was_believed(&self) -> bool {
        self.was_believed
    }

    /// A jump is looked for, and nothing is saved, for as long as this holds.
    pub fn is_in_doubt(&self) -> bool {
        self.rounds_of_doubt > 0
    }

    pub fn lock(&self, far_may_echo: bool) -> Lock {
        match self {
            Self {
                is_believed: true,
                rounds_lost: 0,
                ..
            } => Lock::Locked,
            Self {
                is_believed: true, ..
            } => Lock::Lost,
            Self {
                was_believed: true, ..
            } => Lock::Absent,
            _ if self.opening_rounds >= ROUNDS_OF_OPENING + self.credit => Lock::NoEcho,
            _ if self.credit > 0 => Lock::Likely,
            _ if far_may_echo => Lock::Blind,
            _ => Lock::NoEcho,
        }
    }
}
