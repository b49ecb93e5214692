//! Decides, once a round, how far in the past the far end is read for one microphone.

mod evidence;

use fearless_simd::prelude::*;

use super::{
    Advance,
    activity::FarActivity,
    bands::SearchBands,
    correlator::HEARD_HOPS,
    cover::Cover,
    doppler::DopplerMeter,
    drift::DriftLoop,
    matcher::Matcher,
    search::Search,
    state::{Action, EchoTracker, Evidence},
    window::Window,
};
use crate::{
    Status,
    config::{LOOKAHEAD_HOPS, Plan},
    exchange::{
        EchoReport, EchoState, FilterCommand, Fit, HopContext, Placement, Room, Timing, Verdict,
    },
    reset::{Resettable, impl_reset},
    simd::ComplexLanes,
};

/// An echo that has been learned needs a search, and a new copy of its weights, once in so many rounds.
const RESTING_ROUNDS: u32 = 6;
/// The least drift for which the filters give up taps. Less may be the loop's jitter.
const REAL_DRIFT_PPM: f32 = 30.0;

#[derive(Clone)]
pub struct DelayController {
    settings: Settings,
    /// It listens to the microphone or, while an echo is cancelled, to what is left.
    search: Search,
    matcher: Matcher,
    doppler: DopplerMeter,
    state: Resettable<State>,
    tap_powers: Vec<f32>,
}
impl_reset!(DelayController: resets [search, matcher, doppler, state], keeps [settings, tap_powers]);

#[derive(Clone, Copy)]
struct Settings {
    bands: SearchBands,
    far_channels: usize,
    hop: usize,
    hop_s: f32,
    round_hops: usize,
    round_s: f32,
}

#[derive(Clone, Copy)]
struct State {
    tracker: EchoTracker,
    cover: Cover,
    /// The last rate that was measured is more than drift.
    rates_differ: bool,
    drift: DriftLoop,
    growth_per_hop: f64,
    window: Window,
    /// The hops by which the filters must start later, since the timeline was rewritten.
    lost_taps: usize,
    round: Round,
    rounds_since_search: u32,
    rounds_since_save: u32,
    /// The estimate's power in the last round, and the highest that it has lately had.
    estimate_power: f32,
    estimate_peak: f32,
    /// Of the last round.
    verdict: Verdict,
    phase_match: f32,
    /// Where the filters stood when the microphone fell silent of their echo, while that is lost.
    vacated: Option<Window>,
    /// The share of the far end's recent sound that had bands enough to show a delay.
    wideband_share: f32,
    proven_delay_ms: Option<f32>,
}

/// What has been heard in this round.
#[derive(Clone, Copy, Default)]
struct Round {
    /// Phases, newest first.
    mic: [ComplexLanes; HEARD_HOPS],
    error: [ComplexLanes; HEARD_HOPS],
    /// The mean of (mic - error) / (mic + error), in powers.
    benefit: f32,
    /// The sum of the cosines between the microphone's phases and the estimate's.
    agreement: f32,
}

impl DelayController {
    pub(super) fn new(plan: &Plan, bands: SearchBands) -> Self {
        Self {
            settings: Settings {
                bands,
                far_channels: plan.far_channels,
                hop: plan.shape.hop,
                hop_s: plan.hop_s(),
                round_hops: plan.round_hops,
                round_s: plan.round_s(),
            },
            search: Search::new(plan),
            matcher: Matcher::new(plan, bands),
            doppler: DopplerMeter::new(plan, bands),
            state: Resettable::new(State {
                tracker: EchoTracker::default(),
                cover: Cover::new(plan),
                rates_differ: false,
                drift: DriftLoop::new(plan),
                growth_per_hop: 0.0,
                window: Window::new(plan),
                lost_taps: 0,
                round: Round::default(),
                rounds_since_search: 0,
                rounds_since_save: 0,
                estimate_power: 0.0,
                estimate_peak: 0.0,
                verdict: Verdict::Unclear,
                phase_match: 0.0,
                vacated: None,
                wideband_share: 0.0,
                proven_delay_ms: None,
            }),
            tap_powers: vec![0.0; plan.taps],
        }
    }

    /// The longest that [`Self::delay`] gets.
    pub(super) fn max_delay(&self) -> usize {
        self.search.phases.scores.len() * self.settings.hop
    }

    /// How far in the past to read the far end: whole frames, and a fraction. It may be up to
    /// [`LOOKAHEAD_HOPS`] in the future.
    pub fn delay(&self) -> (isize, f32) {
        let whole = self.state.window.delay.floor();
        (whole as isize, (self.state.window.delay - whole) as f32)
    }

    pub fn echo_delay_ms(&self) -> Option<f32> {
        self.state.proven_delay_ms
    }

    pub fn drift_ppm(&self) -> f32 {
        self.state.drift.ppm()
    }

    /// The hops by which the filters must start later, now that the timeline has been rewritten.
    pub fn lost_taps(&self) -> usize {
        self.state.lost_taps
    }

    pub(super) fn placement(&self, far_level: f32) -> Placement {
        let (window, tracker) = (&self.state.window, &self.state.tracker);
        Placement {
            peak_tap: window.peak_tap.or(window.hinted_tap),
            is_found: window.peak_tap.is_some(),
            is_proven: tracker.is_proven() || tracker.cancels_without_delay(),
            far_level,
        }
    }

    /// For a far end that plays.
    pub(super) fn status(&self) -> Status {
        if self.state.rates_differ {
            Status::RateMismatch
        } else if self.search.lateness.is_late() {
            Status::FarEndLate
        } else {
            self.state.tracker.status()
        }
    }

    /// Higher for a microphone that knows more of an echo.
    pub(super) fn progress(&self) -> impl Ord {
        let (tracker, status) = (&self.state.tracker, self.status());
        (
            tracker.state() == EchoState::Cancelling,
            status == Status::Cancelling,
            status != Status::NoEchoFound,
            tracker.is_proven(),
        )
    }

    pub(super) fn report(&self, far: &FarActivity) -> EchoReport {
        let (window, echo) = (&self.state.window, self.state.tracker.state());
        EchoReport {
            // A delay that is only being tried may be longer than the echo's.
            spare_hops: match echo {
                EchoState::Cancelling => window.start().max(0) as usize,
                _ => 0,
            },
            spare_taps: window.spare_taps(),
            can_lead: window.peak_tap.is_none() || window.delay < (self.max_delay() / 2) as f64,
            far_may_echo: far.may_echo(),
            echo,
            verdict: self.state.verdict,
        }
    }

    /// An utterance has started, which may be a jump, or the far end `has_jumped` for certain.
    pub(super) fn doubt_timing(&mut self, has_jumped: bool) {
        let state = &mut *self.state;
        match has_jumped {
            true => state.cover.resume(),
            false => state.cover.start(state.tracker.state()),
        }
    }

    /// The far end comes so many `frames` late. A window that has not been placed yet moves by as
    /// much, so the echo falls on the same taps as it otherwise would.
    pub(super) fn follow_converter(&mut self, frames: usize) {
        if self.state.window.peak_tap.is_none() {
            self.state.window.delay -= frames.min(self.settings.hop) as f64;
        }
    }

    /// Follows the timeline, and moves the delay by a hop's drift.
    #[inline(always)]
    pub(super) fn begin_hop(
        &mut self,
        advance: Advance,
        far: &FarActivity,
        mic_energy: f32,
    ) -> HopContext {
        if advance.is_rewritten || advance.lead != 0 {
            self.follow(advance);
        }
        let state = &mut *self.state;
        let least = match state.drift.ppm() < -REAL_DRIFT_PPM {
            true => -(LOOKAHEAD_HOPS as isize),
            false => state.window.start().min(0),
        };
        let least = (least * self.settings.hop as isize) as f64;
        state.window.delay = (state.window.delay + state.growth_per_hop).max(least);
        let (echo, far_may_echo) = (state.tracker.state(), far.may_echo());
        let past_echo = far.hops_past_echo(
            state.window.start().max(0) as usize,
            echo == EchoState::Cancelling,
        );
        if past_echo == 0
            && state
                .cover
                .hears_new_sound(state.vacated.is_some(), mic_energy)
        {
            self.search.restart();
            state.round.mic = Default::default();
        }
        HopContext {
            echo,
            far_may_echo,
            past_echo_s: past_echo as f32 * self.settings.hop_s,
            envelope_match: self.search.envelope.best().1,
            phase_match: state.phase_match,
            is_all_echo: state.cover.covers_hop(echo, state.verdict, far_may_echo),
        }
    }

    /// Changes every lag by what the timeline has gained on the microphone, or lost.
    fn follow(&mut self, Advance { lead, is_rewritten }: Advance) {
        self.search.phases.follow_reference(lead);
        self.matcher.follow_far(lead);
        let state = &mut *self.state;
        (state.round.mic, state.round.error) = Default::default();
        if state.window.peak_tap.is_some() {
            state.window.delay += (lead * self.settings.hop as isize) as f64;
        }
        if is_rewritten {
            state.lost_taps = state.window.limit_lookahead() as usize;
        }
    }

    #[inline(always)]
    pub(super) fn end_round<S: Simd>(
        &mut self,
        simd: S,
        fit: &Fit,
        far: &FarActivity,
        room: &mut Room,
    ) -> FilterCommand {
        let before = self.state.tracker.state();
        self.state.verdict = self.judge(fit, far);
        let levels = self.match_levels(simd);
        let peak = self.steady_peak(simd, far, levels.lag);
        let moved_room = self.find_room(simd, *room.timing);
        self.watch_for_lateness(simd, far);
        self.measure_rate(simd, levels.lag);
        let state = &mut *self.state;
        (state.round.benefit, state.round.agreement) = (0.0, 0.0);
        let action = state.tracker.update(&Evidence {
            far_is_active: far.is_active(),
            verdict: state.verdict,
            arrival: peak.map(|lag| state.window.classify(lag)),
            saved_path_is_heard: moved_room.is_some(),
            envelope_is_elsewhere: levels.is_elsewhere,
            is_corroborated: levels.lag.is_some() && !levels.is_elsewhere
                || state.wideband_share < 0.5,
        });
        // An estimate that dies away is of a far end that was read before the last corrections, so it
        // would ask for them again.
        let last_power = std::mem::replace(&mut state.estimate_power, fit.expected_power);
        let is_fresh = fit.expected_power * 2.0 > last_power;
        let has_timing = state.tracker.is_proven() && action != Action::Restore && is_fresh;
        let growth = state
            .drift
            .update(has_timing.then_some((fit.timing_error, fit.timing_weight)));
        state.growth_per_hop = f64::from(growth) / self.settings.round_hops as f64;
        let found = |(hops, tap)| FilterCommand::Found { hops, tap };
        let command = match (action, peak, moved_room) {
            (Action::Save, ..) if is_due(&mut state.rounds_since_save, &state.tracker) => {
                FilterCommand::Save
            }
            (Action::Acquire, Some(lag), _) => found(state.window.acquire(lag)),
            (Action::Widen, Some(lag), _) => {
                let (hops, tap) = state.window.widen(lag);
                if Some(tap) < state.window.peak_tap {
                    state.tracker.start_learning();
                }
                FilterCommand::Found { hops, tap }
            }
            (Action::Restore, _, Some(timing)) => {
                *room.timing = Some(timing);
                state.window.place(timing);
                state.drift.restart_at(timing.drift_ppm);
                FilterCommand::Restore {
                    hops: state.window.limit_lookahead(),
                }
            }
            (Action::Aim, ..) => FilterCommand::Slide {
                hops: state.window.aim(self.search.envelope.best().0).0,
            },
            _ => self.stay_in_reach().unwrap_or(FilterCommand::Stay),
        };
        self.enter(before, action);
        self.watch_for_return(fit, peak, action == Action::Restore);
        command
    }

    /// Takes weights that have just been saved, and adds their timing. They show where the echo's
    /// peak is, and what to listen for after a jump. Returns how the window should move for them.
    #[inline(always)]
    pub fn study<S: Simd>(&mut self, simd: S, room: &mut Room) -> FilterCommand {
        let (bands, state) = (self.settings.bands, &mut *self.state);
        self.tap_powers.fill(0.0);
        for channel in 0..self.settings.far_channels {
            let [low, high] = bands.groups().map(|group| room.path(group, channel));
            for (power, (low, high)) in self.tap_powers.iter_mut().zip(low.iter().zip(high)) {
                *power += bands.gather(simd, [low, high]).power().reduce_sum();
            }
        }
        let (peak_tap, hops) = state.window.follow_weights(&self.tap_powers);
        let timing = Timing {
            delay: state.window.delay,
            peak_tap,
            drift_ppm: state.drift.ppm(),
        };
        *room.timing = Some(timing);
        let earlier_tap = state.window.template_tap;
        state.window.place(timing);
        let first = state.window.template_tap;
        (self.matcher).renew_template(simd, bands, room, first as usize, first - earlier_tap);
        if let Some(slide) = self.stay_in_reach() {
            return slide;
        }
        match hops != 0 && self.state.tracker.has_learned() {
            true => FilterCommand::Slide {
                hops: self.state.window.slide(hops),
            },
            false => FilterCommand::Stay,
        }
    }

    /// Slides the window when drift is about to carry it off either end of the far end's history.
    fn stay_in_reach(&mut self) -> Option<FilterCommand> {
        let (most, state) = (self.max_delay() as f64, &mut *self.state);
        let next = state.window.delay + state.growth_per_hop * self.settings.round_hops as f64;
        let is_at_end = next < -((LOOKAHEAD_HOPS * self.settings.hop) as f64)
            && state.drift.ppm() < -REAL_DRIFT_PPM;
        let hops = match state.window.peak_tap? {
            1.. if is_at_end => state.window.slide(1),
            _ if next > most => state.window.slide(-1),
            _ => state.window.limit_lookahead(),
        };
        (hops != 0).then_some(FilterCommand::Slide { hops })
    }

    /// Does what goes with the state that the round has led to.
    fn enter(&mut self, before: EchoState, action: Action) {
        let state = &mut *self.state;
        let now = state.tracker.state();
        let is_switch = (before == EchoState::Cancelling) != (now == EchoState::Cancelling);
        if is_switch || action == Action::Widen && now == EchoState::Cancelling {
            self.search.restart();
        }
        if now == EchoState::Searching {
            state.window.peak_tap = None;
        }
        if let Some(tap) = state.window.peak_tap.filter(|_| state.tracker.is_proven()) {
            let lag = state.window.lag_of(tap).max(0.0) as f32;
            state.proven_delay_ms = Some(1e3 * self.settings.hop_s * lag);
        }
    }
}

/// Counts a round for a job, and says whether to do the job in it.
fn is_due(rounds: &mut u32, tracker: &EchoTracker) -> bool {
    *rounds += 1;
    if *rounds >= RESTING_ROUNDS || !tracker.is_settled() {
        *rounds = 0;
    }
    *rounds == 0
}
