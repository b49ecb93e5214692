//! What the controller hears in each hop, and what that shows by the end of a round.

use fearless_simd::prelude::*;

use super::{DelayController, is_due};
use crate::{
    align::{
        activity::FarActivity,
        bands::{FarHop, FarMix, phase},
        correlator::HEARD_HOPS,
        doppler::TRIAL_PPM,
        drift::MAX_PPM,
        matcher::Heard,
        state::Arrival,
    },
    exchange::{EchoState, Fit, Timing, Verdict},
    simd::{ComplexLanes, LANES, POWER_FLOOR},
};

/// The estimate helps if the mean of (mic - error) / (mic + error), in powers, is over this.
const LEAST_BENEFIT: f32 = 0.1;
/// The share of the estimate's recent peak under which a round is too quiet to judge. In a pause,
/// the last of the estimate is mostly its own error.
const LOUD_SHARE: f32 = 0.03;
/// A microphone with less than this share of the estimate's power does not hold the echo.
const GONE_SHARE: f32 = 0.1;

/// The correlation of levels that chance does not give, and by which one lag must beat another.
const LEVEL_MATCH: f32 = 0.25;

/// Where the microphone's level follows the far end's.
pub(super) struct LevelMatch {
    /// The best lag, if any matches. One that suits the filters as they are goes before others as good.
    pub lag: Option<usize>,
    pub is_elsewhere: bool,
}

impl DelayController {
    /// Takes a hop of the undelayed far end, mixed and by channel, and whether it plays.
    #[inline(always)]
    pub(in crate::align) fn hear_far<S: Simd>(
        &mut self,
        mix: &FarMix<S>,
        channels: &[FarHop],
        is_active: bool,
    ) {
        if is_active {
            let is_wideband = channels.iter().any(|channel| channel.is_wideband);
            self.state.wideband_share +=
                self.settings.hop_s * (f32::from(is_wideband) - self.state.wideband_share);
        }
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

    /// The lag of the search's peak, if it is steady. The search does not rest on a sound that the
    /// estimate leaves unexplained.
    #[inline(always)]
    pub(super) fn steady_peak<S: Simd>(
        &mut self,
        simd: S,
        far: &FarActivity,
        likely_lag: Option<usize>,
    ) -> Option<usize> {
        let state = &mut *self.state;
        if !is_due(&mut state.rounds_since_search, &state.tracker)
            && state.verdict != Verdict::Unexplained
        {
            return None;
        }
        let (heard, likely_lag) = match state.tracker.state() {
            EchoState::Cancelling => (&state.round.error, None),
            _ => (&state.round.mic, likely_lag),
        };
        let may_be_echo = far.may_echo() || state.verdict == Verdict::Cancels;
        let peak = self
            .search
            .steady_peak(simd, heard, likely_lag, may_be_echo);
        state.phase_match = peak.ratio;
        peak.lag
    }

    #[inline(always)]
    pub(super) fn match_levels<S: Simd>(&mut self, simd: S) -> LevelMatch {
        let (state, envelope) = (&*self.state, &mut self.search.envelope);
        // The levels only guide the search while the echo is not settled, so then they rest too.
        let rounds = if state.tracker.is_settled() { 2 } else { 1 };
        envelope.end_round(simd, rounds);
        let (best, here) = (
            envelope.best(),
            envelope.best_within(state.window.early_lags()),
        );
        let is_elsewhere = best.1 > here.1 + LEVEL_MATCH;
        let (lag, correlation) = if is_elsewhere { best } else { here };
        LevelMatch {
            lag: (correlation > LEVEL_MATCH).then_some(lag),
            is_elsewhere,
        }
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

    /// Until an echo is settled, measures its rate where it is likeliest to be. Drift is given to the
    /// loop, which can only measure for itself once the filters fit.
    #[inline(always)]
    pub(super) fn measure_rate<S: Simd>(&mut self, simd: S, likely_lag: Option<usize>) {
        let state = &mut *self.state;
        if state.tracker.is_settled() && !state.rates_differ {
            return self.doppler.rest();
        }
        if likely_lag.is_none() {
            return;
        }
        let lag = self.search.envelope.best().0;
        let correlation = self.search.phases.of_round(simd, &state.round.mic, lag);
        if let Some(ppm) = self.doppler.measure(correlation) {
            state.rates_differ = ppm.abs() > MAX_PPM;
            // Within half a trial, the loop knows better.
            if !state.rates_differ && (ppm - state.drift.ppm()).abs() > TRIAL_PPM / 2.0 {
                state.drift.restart_at(ppm);
            }
        }
    }

    /// Notes an echo that has gone, and tells the cover whether the far end is heard at a new delay.
    /// At the old one the filters see to it.
    pub(super) fn watch_for_return(&mut self, fit: &Fit, peak: Option<usize>, is_restored: bool) {
        let state = &mut *self.state;
        state.cover.end_round(|| self.search.phases.resemblance());
        let heard_lag = match state.window.peak_tap.filter(|_| is_restored) {
            Some(tap) => Some(state.window.lag_of(tap).round() as usize),
            None => peak,
        };
        if state
            .vacated
            .zip(heard_lag)
            .is_some_and(|(window, lag)| window.classify(lag) == Arrival::Known)
        {
            state.cover.release_new_sound();
        }
        // A talker can make the estimate seem missing, but cannot make the microphone quiet.
        if is_restored || state.tracker.state() != EchoState::Lost {
            state.vacated = None;
        } else if fit.mic_power < GONE_SHARE * fit.expected_power {
            state.vacated.get_or_insert(state.window);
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
            // The filters may have unlearned it while it was gone.
            Heard::AtPresentLag if state.vacated.is_some() && state.verdict != Verdict::Cancels => {
                present
            }
            _ => return None,
        };
        Some(state.window.with_template_at(saved, lag))
    }
}
