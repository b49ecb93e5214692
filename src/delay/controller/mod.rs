//! Decides, once a round, how far in the past the far end is read.

mod evidence;

use fearless_simd::prelude::*;

use super::{
    activity::Activity,
    bands::SearchBands,
    correlator::{Correlator, HEARD_HOPS},
    drift::DriftLoop,
    envelope::Envelope,
    lateness::LatenessSearch,
    matcher::Matcher,
    residual::ResidualJudge,
    state::{Action, EchoTracker, Evidence},
    window::Window,
};
use crate::{
    Status,
    config::{LOOKAHEAD_HOPS, Plan},
    exchange::{EchoState, FilterCommand, Fit, HopContext, Placement, RenderSlack},
    simd::ComplexLanes,
};

/// The search's memory: long enough to stand clear of chance.
const SEARCH_MEMORY_S: f32 = 0.6;
/// The levels must match better by this much for the window to move there.
const ENVELOPE_MARGIN: f32 = 0.25;
/// An echo that has been learned needs a search, and a new copy of its weights, once in so many rounds.
const RESTING_ROUNDS: u32 = 6;
/// The filters follow less than this by themselves.
const REAL_DRIFT_PPM: f32 = 30.0;

/// The foreground weights from one far-end channel to one microphone, in the two groups of
/// [`SearchBands::groups`].
pub struct LearnedPath<'a> {
    pub groups: [&'a [ComplexLanes]; 2],
    /// These are the channels that the controller listens to.
    pub is_heard: bool,
}

#[derive(Clone)]
pub struct DelayController {
    plan: Plan,
    pub bands: SearchBands,
    /// Looks for the far end in the microphone or, while an echo is cancelled, in what is left.
    search: Correlator,
    matcher: Matcher,
    envelope: Envelope,
    lateness: LatenessSearch,
    tap_powers: Vec<f32>,
    state: State,
}

#[derive(Clone)]
struct State {
    tracker: EchoTracker,
    activity: Activity,
    drift: DriftLoop,
    growth_per_hop: f64,
    window: Window,
    /// The window that goes with the saved weights and the matcher's template.
    saved: Option<Window>,
    /// The search's peak of the last round.
    last_peak: Option<usize>,
    peak_ratio: f32,
    /// The round's phases, newest first.
    mic: [ComplexLanes; HEARD_HOPS],
    error: [ComplexLanes; HEARD_HOPS],
    /// The round's mean so far of (mic - error) / (mic + error), in powers.
    benefit: f32,
    /// The round's sum so far of the cosines between the microphone's phases and the estimate's.
    agreement: f32,
    rounds_since_search: u32,
    rounds_since_save: u32,
    estimate_peak: f32,
    is_working: bool,
    residual: ResidualJudge,
    proven_delay_ms: Option<f32>,
}

impl State {
    fn new(plan: &Plan) -> Self {
        Self {
            tracker: EchoTracker::default(),
            activity: Activity::new(plan),
            drift: DriftLoop::new(plan),
            growth_per_hop: 0.0,
            window: Window::new(plan),
            saved: None,
            last_peak: None,
            peak_ratio: 0.0,
            mic: Default::default(),
            error: Default::default(),
            benefit: 0.0,
            agreement: 0.0,
            rounds_since_search: 0,
            rounds_since_save: 0,
            estimate_peak: 0.0,
            is_working: false,
            residual: ResidualJudge::default(),
            proven_delay_ms: None,
        }
    }
}

impl DelayController {
    pub fn new(plan: &Plan) -> Self {
        let bands = SearchBands::new(plan);
        Self {
            plan: *plan,
            bands,
            search: Correlator::new(plan, SEARCH_MEMORY_S),
            matcher: Matcher::new(plan, bands),
            envelope: Envelope::new(plan),
            lateness: LatenessSearch::new(plan, SEARCH_MEMORY_S),
            tap_powers: vec![0.0; plan.taps],
            state: State::new(plan),
        }
    }

    pub fn reset(&mut self) {
        self.search.reset();
        self.matcher.reset();
        self.envelope.reset();
        self.lateness.stop();
        self.state = State::new(&self.plan);
    }

    /// The longest that [`Self::delay`] gets.
    pub fn max_delay(&self) -> usize {
        self.search.scores.len() * self.plan.shape.hop
    }

    /// How far in the past to read the far end: whole frames, and a fraction. It may be up to
    /// [`LOOKAHEAD_HOPS`] in the future.
    pub fn delay(&self) -> (isize, f32) {
        let whole = self.state.window.delay.floor();
        (whole as isize, (self.state.window.delay - whole) as f32)
    }

    pub fn placement(&self) -> Placement {
        let State {
            window, tracker, ..
        } = &self.state;
        Placement {
            peak_tap: window.peak_tap.or(window.hinted_tap),
            is_found: window.peak_tap.is_some(),
            is_believed: tracker.is_believed() || tracker.cancels_without_delay(),
            far_level: self.state.activity.recent_peak(),
        }
    }

    pub fn context(&self) -> HopContext {
        HopContext {
            echo: self.state.tracker.state(),
            far_may_echo: self.state.activity.may_echo(),
            envelope_match: self.envelope.best().1,
            phase_match: self.state.peak_ratio,
            is_covered: false,
        }
    }

    pub fn status(&self) -> Status {
        if self.state.activity.is_silent() {
            Status::FarEndSilent
        } else if self.lateness.is_late() {
            Status::FarEndLate
        } else {
            self.state.tracker.status()
        }
    }

    pub fn slack(&self) -> RenderSlack {
        let window = &self.state.window;
        RenderSlack {
            // A delay that is only being tried may be longer than the echo's.
            spare_hops: match self.state.tracker.state() {
                EchoState::Cancelling => window.start().max(0) as usize,
                _ => 0,
            },
            spare_taps: window.spare_taps(),
            can_lead: window.peak_tap.is_none() || window.delay < (self.max_delay() / 2) as f64,
            far_may_echo: self.state.activity.may_echo(),
            is_cancelling: self.state.is_working && self.state.tracker.is_believed(),
            echo: self.state.tracker.state(),
            residual: self.state.residual.latest,
        }
    }

    /// The far end's history has fallen behind. Returns the hops by which the filters must now start later.
    pub fn fall_behind(&mut self, hops: usize) -> usize {
        self.search.take_back(hops);
        self.matcher.take_back(hops);
        self.shift(-(hops as isize));
        self.state.window.leave_future() as usize
    }

    /// The far end's history has run `hops` ahead of the microphone's, or if negative behind.
    pub fn shift(&mut self, hops: isize) {
        self.search.shift(hops);
        self.matcher.shift(hops);
        let state = &mut self.state;
        (state.mic, state.error) = Default::default();
        if state.window.peak_tap.is_some() {
            let delay = state.window.delay + (hops * self.plan.shape.hop as isize) as f64;
            state.window.delay = delay;
        }
    }

    pub fn echo_delay_ms(&self) -> Option<f32> {
        self.state.proven_delay_ms
    }

    pub fn drift_ppm(&self) -> f32 {
        self.state.drift.ppm()
    }

    /// Moves the delay by a hop's drift.
    pub fn advance(&mut self) {
        let State {
            window,
            drift,
            growth_per_hop,
            ..
        } = &mut self.state;
        // Taps before the peak are given up only to a real drift, not to the loop's jitter.
        let least = match drift.ppm() < -REAL_DRIFT_PPM {
            true => -(LOOKAHEAD_HOPS as isize),
            false => window.start().min(0),
        };
        let least = (least * self.plan.shape.hop as isize) as f64;
        window.delay = (window.delay + *growth_per_hop).max(least);
    }

    #[inline(always)]
    pub fn end_round<'a, S: Simd>(
        &mut self,
        simd: S,
        fit: &Fit,
        paths: impl Iterator<Item = LearnedPath<'a>>,
    ) -> FilterCommand {
        let before = self.state.tracker.state();
        let estimate = self.judge(fit);
        let peak = self.steady_peak(simd);
        let heard_at = self.find_saved_path(simd, estimate, fit);
        // The levels only guide the search while the echo is not settled, so then they rest too.
        let rounds = if self.state.tracker.is_settled() {
            2
        } else {
            1
        };
        self.envelope.end_round(simd, rounds);
        self.watch_for_lateness(simd);
        let (state, (envelope_lag, envelope_match)) = (&mut self.state, self.envelope.best());
        let action = state.tracker.update(&Evidence {
            far_is_active: state.activity.is_active(),
            estimate,
            arrival: peak.map(|lag| state.window.classify(lag)),
            saved_path_is_heard: heard_at.is_some(),
            envelope_is_elsewhere: envelope_match
                > self.envelope.best_within(state.window.early_lags()) + ENVELOPE_MARGIN,
        });
        let has_timing = state.tracker.is_believed() && action != Action::Restore;
        let growth = state
            .drift
            .update(has_timing.then_some((fit.timing_error, fit.timing_weight)));
        state.growth_per_hop = f64::from(growth) / self.plan.round_hops as f64;
        let found = |(hops, tap)| FilterCommand::Found { hops, tap };
        let command = match (action, peak, heard_at) {
            (Action::Save, ..) if is_due(&mut state.rounds_since_save, &state.tracker) => {
                self.save(simd, paths)
            }
            (Action::Acquire, Some(lag), _) => found(state.window.acquire(lag)),
            (Action::Widen, Some(lag), _) => {
                let (hops, tap) = state.window.widen(lag);
                if Some(tap) < state.window.peak_tap {
                    state.tracker.start_learning();
                }
                FilterCommand::Found { hops, tap }
            }
            (Action::Restore, _, Some(window)) => {
                state.window = window;
                state.drift.doubt_timing();
                FilterCommand::Restore {
                    hops: state.window.leave_future(),
                }
            }
            (Action::Aim, ..) => FilterCommand::Slide {
                hops: state.window.aim(envelope_lag).0,
            },
            _ => self.stay_in_reach().unwrap_or(FilterCommand::Stay),
        };
        self.enter(before, action);
        command
    }

    #[inline(always)]
    fn save<'a, S: Simd>(
        &mut self,
        simd: S,
        paths: impl Iterator<Item = LearnedPath<'a>>,
    ) -> FilterCommand {
        self.tap_powers.fill(0.0);
        let mut heard: [&[ComplexLanes]; 2] = [&[]; 2];
        for LearnedPath {
            groups: [low, high],
            is_heard,
        } in paths
        {
            for (power, (low, high)) in self.tap_powers.iter_mut().zip(low.iter().zip(high)) {
                *power += self.bands.gather(simd, [low, high]).power().reduce_sum();
            }
            if is_heard {
                heard = [low, high];
            }
        }
        let hops = self.state.window.follow_weights(&self.tap_powers);
        if let Some(slide) = self.stay_in_reach() {
            return slide;
        }
        let state = &mut self.state;
        if hops != 0 && state.tracker.has_learned() {
            return FilterCommand::Slide {
                hops: state.window.slide(hops),
            };
        }
        let first = state.window.peak_tap.unwrap_or(0).saturating_sub(1);
        let later =
            first as isize - std::mem::replace(&mut state.window.template_tap, first as isize);
        let mut weights = heard[0].iter().zip(heard[1]).skip(first);
        for tap in self.matcher.renew_template(later) {
            *tap = ComplexLanes::ZERO;
            if let Some((low, high)) = weights.next() {
                tap.set(self.bands.gather(simd, [low, high]));
            }
        }
        state.saved = Some(state.window);
        FilterCommand::Save
    }

    /// Slides the window when drift is about to carry it off either end of the far end's history.
    fn stay_in_reach(&mut self) -> Option<FilterCommand> {
        let (most, state) = (self.max_delay() as f64, &mut self.state);
        let next = state.window.delay + state.growth_per_hop * self.plan.round_hops as f64;
        let is_at_end = next < -((LOOKAHEAD_HOPS * self.plan.shape.hop) as f64)
            && state.drift.ppm() < -REAL_DRIFT_PPM;
        let hops = match state.window.peak_tap? {
            1.. if is_at_end => state.window.slide(1),
            _ if next > most => state.window.slide(-1),
            _ => state.window.leave_future(),
        };
        (hops != 0).then_some(FilterCommand::Slide { hops })
    }

    /// Does what goes with the state that the round has led to.
    fn enter(&mut self, before: EchoState, action: Action) {
        let state = &mut self.state;
        let now = state.tracker.state();
        let is_switch = (before == EchoState::Cancelling) != (now == EchoState::Cancelling);
        if is_switch || action == Action::Widen && now == EchoState::Cancelling {
            self.search.clear();
            state.last_peak = None;
        }
        if now == EchoState::Searching {
            state.window.peak_tap = None;
        }
        if let Some(tap) = state
            .window
            .peak_tap
            .filter(|_| state.tracker.is_believed())
        {
            state.proven_delay_ms =
                Some(1e3 * self.plan.hop_s() * state.window.lag_of(tap).max(0.0) as f32);
        }
    }
}

/// Counts a round for a job, and says whether to do the job in it.
fn is_due(rounds: &mut u32, tracker: &EchoTracker) -> bool {
    *rounds = (*rounds + 1)
        % if tracker.is_settled() {
            RESTING_ROUNDS
        } else {
            1
        };
    *rounds == 0
}
