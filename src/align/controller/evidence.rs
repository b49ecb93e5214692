//! What the controller hears in each hop, and what that shows by the end of a round.

use fearless_simd::prelude::*;

use super::{DelayController, is_due};
use crate::{
    align::{
        activity::FarActivity,
        bands::{FarHop, FarMix, phase},
        correlator::HEARD_HOPS,
        matcher::Heard,
    },
    exchange::{EchoState, Fit, Timing, Verdict},
    simd::{ComplexLanes, LANES, POWER_FLOOR},
};

/// The estimate helps if the mean of (mic - error) / (mic + error), in powers, is over this.
const LEAST_BENEFIT: f32 = 0.1;
/// The share of the estimate's recent peak under which a round is too quiet to judge. In a pause,
/// the last of the estimate is mostly its own error.
const LOUD_SHARE: f32 = 0.03;

impl DelayController {
    /// Takes a hop of the undelayed far end, mixed and by channel.
    #[inline(always)]
    pub(in crate::align) fn hear_far<S: Simd>(&mut self, mix: &FarMix<S>, channels: &[FarHop]) {
        self.search.hear_far(mix);
        self.matcher.observe_far(mix.power.simd, channels);
    }

    /// Whether [`Self::listen`] must be given this hop of a round.
    pub fn listens_to(&self, hop_in_round: usize) -> bool {
        hop_in_round.is_multiple_of(self.settings.round_hops / HEARD_HOPS)
    }

    /// Takes a hop of the microphone and of the filters' error, in the two search groups.
    #[inline(always)]
    pub fn listen<S: Simd>(
        &mut self,
        simd: S,
        hop_in_round: usize,
        mic: [&ComplexLanes; 2],
        error: [&ComplexLanes; 2],
    ) {
        let (bands, round) = (self.settings.bands, &mut self.state.round);
        let (mic, error) = (bands.gather(simd, mic), bands.gather(simd, error));
        let age = HEARD_HOPS - 1 - hop_in_round * HEARD_HOPS / self.settings.round_hops;
        let heard = round.mic[age].set(phase(mic, 0.0));
        round.agreement += heard.dot(phase(mic - error, 0.0)).reduce_sum();
        round.error[age].set(phase(error, 0.0));
        let (mic, error) = (mic.floored_power(), error.floored_power());
        round.benefit += ((mic - error) / (mic + error)).reduce_sum() / (LANES * HEARD_HOPS) as f32;
        self.search.envelope.observe_mic(mic);
    }

    /// Answers "is it cancelling?" for the round, and for every stage.
    pub(super) fn judge(&mut self, fit: &Fit, far: &FarActivity) -> Verdict {
        let state = &mut *self.state;
        let keep = 1.0 - self.settings.round_s;
        state.estimate_peak = (state.estimate_peak * keep).max(fit.expected_power + POWER_FLOOR);
        let loud_power = LOUD_SHARE * state.estimate_peak;
        if fit.mic_power > 2.0 * fit.error_power {
            Verdict::Cancels
        } else if 2.0 * fit.missing_power > fit.expected_power.max(loud_power) {
            Verdict::Missing
        } else if state.round.benefit > LEAST_BENEFIT {
            Verdict::Helps
        } else if far.may_echo() && fit.mic_power > loud_power {
            Verdict::Unexplained
        } else {
            Verdict::Unclear
        }
    }

    /// The lag of the search's peak, if it is steady.
    #[inline(always)]
    pub(super) fn steady_peak<S: Simd>(&mut self, simd: S, far: &FarActivity) -> Option<usize> {
        let state = &mut *self.state;
        if !is_due(&mut state.rounds_since_search, &state.tracker) {
            return None;
        }
        let heard = match state.tracker.state() {
            EchoState::Cancelling => &state.round.error,
            _ => &state.round.mic,
        };
        let may_be_echo = far.may_echo() || state.verdict == Verdict::Cancels;
        let peak = self.search.steady_peak(simd, heard, may_be_echo);
        state.phase_match = peak.ratio;
        peak.lag
    }

    /// Returns by how much the levels match better at their best lag than where the filters are.
    #[inline(always)]
    pub(super) fn match_envelopes<S: Simd>(&mut self, simd: S) -> f32 {
        let (state, envelope) = (&*self.state, &mut self.search.envelope);
        // The levels only guide the search while the echo is not settled, so then they rest too.
        let rounds = if state.tracker.is_settled() { 2 } else { 1 };
        envelope.end_round(simd, rounds);
        envelope.best().1 - envelope.best_within(state.window.early_lags())
    }

    /// A learned echo rules lateness out, unless it lies at the very start of the far end's history:
    /// there it may be only the reverberation of a sound that came earlier.
    #[inline(always)]
    pub(super) fn watch_for_lateness<S: Simd>(&mut self, simd: S, far: &FarActivity) {
        let (state, lateness) = (&*self.state, &mut self.search.lateness);
        let may_be_reverberation = state.window.start() <= 0 && lateness.is_suspected();
        if state.tracker.has_learned() && !may_be_reverberation {
            lateness.stop();
        } else {
            lateness.end_round(simd, &state.round.mic, far.is_active());
        }
    }

    /// The timing at which the `saved` room would work, if the present weights do not.
    #[inline(always)]
    pub(super) fn find_room<S: Simd>(&mut self, simd: S, saved: Option<Timing>) -> Option<Timing> {
        let (saved, state) = (saved?, &*self.state);
        let (heard, present) = (
            (&state.round.mic, state.round.agreement),
            state.window.template_lag(),
        );
        let anywhere = matches!(state.verdict, Verdict::Missing | Verdict::Unexplained)
            || state.tracker.state() != EchoState::Cancelling;
        let lag = match self.matcher.find(simd, heard, present, anywhere) {
            Heard::At(lag) => lag,
            Heard::AtPresentLag if state.verdict == Verdict::Missing => present,
            _ => return None,
        };
        Some(state.window.with_template_at(saved, lag))
    }
}
