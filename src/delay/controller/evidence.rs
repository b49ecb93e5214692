//! What the controller hears in each hop, and what that shows by the end of a round.

use fearless_simd::prelude::*;

use super::{DelayController, is_due};
use crate::{
    delay::{bands::phase, correlator::HEARD_HOPS, matcher::Heard, state::Match, window::Window},
    exchange::{EchoState, Fit},
    simd::{Complex, ComplexLanes, LANES, POWER_FLOOR},
};

/// A band this far under the far end's mean power holds only what leaks from others.
const LEAKAGE: f32 = 0.001;
/// A far end in fewer bands than this, a tone or a chime, matches its echo at any delay.
const WIDEBAND: f32 = 4.0;
/// The estimate helps if the mean of (mic - error) / (mic + error), in powers, is over this.
const HELPFUL: f32 = 0.1;
/// In a pause, the last of the estimate is mostly its own error. So what is missing is measured
/// against at least this share of the estimate's recent peak.
const LOUD_SHARE: f32 = 0.03;

impl DelayController {
    /// Takes a hop of the undelayed far end, as the groups of [`SearchBands::groups`] and as a power.
    #[inline(always)]
    pub fn observe_far<S: Simd>(&mut self, simd: S, groups: [&ComplexLanes; 2], power: f32) {
        let activity = &mut self.state.activity;
        activity.observe(power);
        let mut stored = ComplexLanes::ZERO;
        let (far, floor) = (
            stored.set(self.bands.gather(simd, groups)),
            LEAKAGE * activity.level(),
        );
        let phases = phase(far, floor);
        let is_wideband = phases.power().reduce_sum() > WIDEBAND;
        let phases = if is_wideband {
            phases
        } else {
            Complex::zero(simd)
        };
        self.search.push(phases);
        self.lateness.observe_far(phases);
        self.matcher.observe_far(simd, &stored, is_wideband);
        self.envelope.observe_far(far.floored_power() + floor);
    }

    /// Whether [`Self::listen`] must be given this hop of a round.
    pub fn listens_to(&self, hop_in_round: usize) -> bool {
        hop_in_round.is_multiple_of(self.plan.round_hops / HEARD_HOPS)
    }

    /// Takes a hop of the microphone and of the filters' error, in the groups of [`SearchBands::groups`].
    #[inline(always)]
    pub fn listen<S: Simd>(
        &mut self,
        simd: S,
        hop_in_round: usize,
        mic: [&ComplexLanes; 2],
        error: [&ComplexLanes; 2],
    ) {
        let (mic, error) = (self.bands.gather(simd, mic), self.bands.gather(simd, error));
        let age = HEARD_HOPS - 1 - hop_in_round * HEARD_HOPS / self.plan.round_hops;
        let heard = self.state.mic[age].set(phase(mic, 0.0));
        self.state.agreement += heard.dot(phase(mic - error, 0.0)).reduce_sum();
        self.state.error[age].set(phase(error, 0.0));
        let (mic, error) = (mic.floored_power(), error.floored_power());
        self.state.benefit +=
            ((mic - error) / (mic + error)).reduce_sum() / (LANES * HEARD_HOPS) as f32;
        self.envelope.observe_mic(mic);
        (self.state.residual).observe(mic.reduce_sum(), error.reduce_sum());
    }

    pub(super) fn judge(&mut self, fit: &Fit) -> Match {
        let state = &mut self.state;
        let keep = 1.0 - self.plan.round_s();
        state.estimate_peak = (state.estimate_peak * keep).max(fit.expected_power + POWER_FLOOR);
        state.is_working = fit.is_working();
        let benefit = std::mem::take(&mut state.benefit);
        if state.is_working {
            Match::Works
        } else if 2.0 * fit.missing_power > fit.expected_power.max(LOUD_SHARE * state.estimate_peak)
        {
            Match::Missing
        } else if benefit > HELPFUL {
            Match::Helps
        } else {
            Match::Unclear
        }
    }

    /// The search's peak, if it has stayed put for two rounds.
    #[inline(always)]
    pub(super) fn steady_peak<S: Simd>(&mut self, simd: S) -> Option<usize> {
        let state = &mut self.state;
        if !is_due(&mut state.rounds_since_search, &state.tracker) {
            return None;
        }
        let is_cancelling = state.tracker.state() == EchoState::Cancelling;
        (self.search).correlate(
            simd,
            if is_cancelling {
                &state.error
            } else {
                &state.mic
            },
            0..usize::MAX,
        );
        // Hiss and a talker agree by chance too, and with no echo to find.
        let peak = self.search.peak();
        state.peak_ratio = peak.ratio;
        let peak = (peak.lag).filter(|_| state.activity.may_echo() || state.is_working);
        let last = std::mem::replace(&mut state.last_peak, peak)?;
        peak.filter(|lag| lag.abs_diff(last) <= 1)
    }

    /// A learned echo rules lateness out, unless it lies at the very start of the far end's history:
    /// there it may be only the reverberation of a sound that came earlier.
    #[inline(always)]
    pub(super) fn watch_for_lateness<S: Simd>(&mut self, simd: S) {
        let state = &self.state;
        let may_be_reverberation = state.window.start() <= 0 && self.lateness.is_suspected();
        if state.tracker.has_learned() && !may_be_reverberation {
            self.lateness.stop();
        } else {
            (self.lateness).end_round(simd, &state.mic, state.activity.is_active());
        }
    }

    /// The window in which the saved weights would work, if the present ones do not.
    #[inline(always)]
    pub(super) fn find_saved_path<S: Simd>(
        &mut self,
        simd: S,
        estimate: Match,
        fit: &Fit,
    ) -> Option<Window> {
        let state = &mut self.state;
        let heard = (&state.mic, std::mem::take(&mut state.agreement));
        let (saved, present) = (state.saved?, state.window.template_lag());
        let is_missing = estimate == Match::Missing;
        // The microphone is loud enough to hold the echo, and the estimate explains none of it.
        let is_unexplained = estimate == Match::Unclear
            && state.activity.may_echo()
            && fit.mic_power > LOUD_SHARE * state.estimate_peak;
        let anywhere =
            is_missing || is_unexplained || state.tracker.state() != EchoState::Cancelling;
        let lag = match self.matcher.find(simd, heard, present, anywhere) {
            Heard::At(lag) => lag,
            Heard::AtPresentLag if is_missing => present,
            _ => return None,
        };
        Some(saved.with_template_at(lag))
    }
}
