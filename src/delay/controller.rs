//! Decides, once a round, how far in the past the far end is read.

use fearless_simd::Simd;

use super::{
    activity::Activity, drift::DriftLoop, jump::Fingerprint, search::Search, trust::Trust,
};
use crate::{
    Status,
    config::Plan,
    exchange::{FilterCommand, Fit, HopContext, Lock, Placement, RenderSlack},
    simd::ComplexLanes,
};

/// The filter starts this long before the peak, for earlier arrivals and for the ringing that the
/// filterbank puts ahead of each one.
const LEAD_S: f32 = 0.03;
/// That ringing lasts a few hops, however long they are.
const MIN_LEAD_TAPS: usize = 3;
/// Rounds for which a first peak must stay put.
const ROUNDS_TO_FIND: u32 = 2;
/// Rounds for which a peak elsewhere must stay put. Meanwhile it may turn out to be a jump.
const ROUNDS_TO_MOVE: u32 = 8;
/// Half a second: often enough to be current, and seldom enough to cost nothing.
const ROUNDS_BETWEEN_SAVES: u32 = 12;
/// The filters follow less than this by themselves.
const REAL_DRIFT_PPM: f32 = 30.0;
/// Anything smaller is left to the drift loop.
const MIN_JUMP_S: f32 = 0.0002;

#[derive(Clone)]
pub struct DelayController {
    plan: Plan,
    search: Search,
    fingerprint: Fingerprint,
    state: State,
}

#[derive(Clone)]
struct State {
    drift: DriftLoop,
    /// In frames. `f32` could not add a hop's drift to a second's delay.
    delay: f64,
    growth_per_hop: f64,
    /// The tap on which the echo's peak falls, once it is found.
    peak_tap: Option<usize>,
    candidate: usize,
    candidate_rounds: u32,
    trust: Trust,
    activity: Activity,
    rounds_to_save: u32,
    /// The delay and the peak's tap that go with the saved weights and the fingerprint.
    saved: Option<(f64, usize)>,
}

impl State {
    fn new(plan: &Plan) -> Self {
        let lead = lead_taps(plan) * plan.shape.hop;
        Self {
            drift: DriftLoop::new(plan),
            delay: plan.delay_hint.unwrap_or(0).saturating_sub(lead) as f64,
            growth_per_hop: 0.0,
            peak_tap: None,
            candidate: 0,
            candidate_rounds: 0,
            trust: Trust::default(),
            activity: Activity::new(plan),
            rounds_to_save: 0,
            saved: None,
        }
    }
}

fn lead_taps(plan: &Plan) -> usize {
    plan.hops(LEAD_S).max(MIN_LEAD_TAPS).min(plan.taps / 3)
}

impl DelayController {
    pub fn new(plan: &Plan) -> Self {
        let search = Search::new(plan);
        Self {
            plan: *plan,
            fingerprint: Fingerprint::new(plan, search.first_band()),
            search,
            state: State::new(plan),
        }
    }

    pub fn reset(&mut self) {
        self.search.reset();
        self.state = State::new(&self.plan);
    }

    /// The longest that [`Self::delay`] gets.
    pub fn max_delay(&self) -> usize {
        self.search.correlations().len() * self.plan.shape.hop
    }

    pub fn search_groups(&self) -> usize {
        self.search.groups()
    }

    /// How far in the past to read the far end: whole frames, and a fraction.
    pub fn delay(&self) -> (usize, f32) {
        let whole = self.state.delay as usize;
        (whole, (self.state.delay - whole as f64) as f32)
    }

    pub fn placement(&self) -> Placement {
        Placement {
            peak_tap: self.state.peak_tap,
            is_believed: self.state.trust.is_believed(),
        }
    }

    pub fn context(&self) -> HopContext {
        let far_may_echo = self.state.activity.may_echo();
        HopContext {
            lock: self.state.trust.lock(far_may_echo),
            far_may_echo,
        }
    }

    pub fn status(&self) -> Status {
        if self.state.activity.is_silent() {
            Status::FarEndSilent
        } else if matches!(self.state.trust.lock(true), Lock::NoEcho | Lock::Absent) {
            Status::NoEchoFound
        } else if self.state.trust.has_learned() {
            Status::Cancelling
        } else {
            Status::Converging
        }
    }

    pub fn slack(&self) -> RenderSlack {
        let State {
            delay, peak_tap, ..
        } = self.state;
        let taps = peak_tap.unwrap_or(lead_taps(&self.plan));
        RenderSlack {
            spare_hops: peak_tap.map_or(0, |_| delay as usize / self.plan.shape.hop),
            spare_taps: taps.saturating_sub(MIN_LEAD_TAPS - 1),
            can_lead: peak_tap.is_none() || delay < (self.max_delay() / 2) as f64,
            far_may_echo: self.state.activity.may_echo(),
            is_cancelling: self.state.trust.is_working(),
        }
    }

    /// The far end's history has fallen behind. Returns the hops by which the filters must now start later.
    pub fn fall_behind(&mut self, hops: usize) -> usize {
        self.shift(-(hops as isize));
        let lost_taps = (-self.state.delay / self.plan.shape.hop as f64).ceil() as usize;
        self.slide(lost_taps as isize);
        self.state.peak_tap = self.state.peak_tap.map(|tap| tap.saturating_sub(lost_taps));
        lost_taps
    }

    /// The far end's history has run a hop ahead of the microphone's, or for -1 a hop behind.
    pub fn shift(&mut self, hops: isize) {
        self.search.shift(hops);
        self.state.candidate = self.state.candidate.saturating_add_signed(hops);
        if self.state.peak_tap.is_some() {
            self.slide(hops);
        }
    }

    pub fn echo_delay_ms(&self) -> Option<f32> {
        let frames = self.state.delay as f32 + (self.state.peak_tap? * self.plan.shape.hop) as f32;
        self.state
            .trust
            .was_believed()
            .then_some(1e3 * frames / self.plan.sample_rate as f32)
    }

    pub fn drift_ppm(&self) -> f32 {
        if self.state.trust.was_believed() {
            self.state.drift.ppm()
        } else {
            0.0
        }
    }

    /// Takes a hop of the undelayed far end, as bands and as a power.
    #[inline(always)]
    pub fn observe_far<S: Simd>(&mut self, simd: S, far: &[ComplexLanes], power: f32) {
        self.state.activity.observe(power);
        self.search.observe_far(simd, far);
    }

    #[inline(always)]
    pub fn observe_mic<S: Simd>(&mut self, simd: S, hop_in_round: usize, mic: &[ComplexLanes]) {
        self.search.observe_mic(simd, hop_in_round, mic);
        self.state.delay = (self.state.delay + self.state.growth_per_hop).max(0.0);
    }

    #[inline(always)]
    pub fn end_round<S: Simd>(&mut self, simd: S, fit: &Fit) -> FilterCommand {
        let state = &mut self.state;
        if state.trust.is_believed() {
            let growth = state.drift.update(fit.timing_error, fit.timing_weight);
            state.growth_per_hop = f64::from(growth) / self.plan.round_hops as f64;
        }
        state.rounds_to_save = state.rounds_to_save.saturating_sub(1);

        let mut step = FilterCommand::Stay;
        // Hiss and a talker agree by chance too, and with no echo to find.
        let peak = self
            .steady_peak()
            .filter(|_| self.state.activity.may_echo() || fit.is_working());
        let State {
            trust,
            activity,
            peak_tap,
            ..
        } = &mut self.state;
        let was_lost = trust.lock(true) == Lock::Lost;
        trust.update(
            fit,
            activity.is_active(),
            peak.is_some(),
            peak_tap.is_some(),
        );
        if trust.lock(true) == Lock::Lost && !was_lost {
            self.search.fade(simd);
        }
        if trust.has_given_up() | trust.take_outdated() {
            *peak_tap = None;
        }
        if let Some(lag) = peak {
            step = match self.jump(simd, lag, fit) {
                Some(jump) => jump,
                None => self.follow_peak(lag, fit),
            };
        }
        if matches!(step, FilterCommand::Found { .. }) {
            self.state.trust.start_over();
        }
        if step == FilterCommand::Stay {
            self.stay_in_reach()
        } else {
            step
        }
    }

    #[inline(always)]
    fn steady_peak(&mut self) -> Option<usize> {
        let state = &mut self.state;
        let hops_back = (state.delay / self.plan.shape.hop as f64).round() as usize;
        let Some(lag) = self.search.peak(state.peak_tap.map(|tap| hops_back + tap)) else {
            state.candidate_rounds = 0;
            return None;
        };
        let stayed = lag.abs_diff(state.candidate) <= 1;
        state.candidate_rounds = if stayed {
            state.candidate_rounds.saturating_add(1)
        } else {
            1
        };
        state.candidate = lag;
        (state.candidate_rounds >= ROUNDS_TO_FIND).then_some(lag)
    }

    #[inline(always)]
    fn jump<S: Simd>(&mut self, simd: S, lag: usize, fit: &Fit) -> Option<FilterCommand> {
        let (saved_delay, saved_tap) = self
            .state
            .saved
            .filter(|_| self.state.trust.is_in_doubt() && !fit.is_working())?;
        let delay = saved_delay
            + f64::from(
                self.fingerprint
                    .shift(simd, self.search.correlations(), lag)?,
            );
        let hop = self.plan.shape.hop as f64;
        let hops = (-delay / hop).ceil().max(0.0);
        if hops > 0.0 && saved_tap < hops as usize + MIN_LEAD_TAPS {
            return None;
        }
        let delay = delay + hops * hop;
        if (delay - self.state.delay).abs() < f64::from(MIN_JUMP_S * self.plan.sample_rate as f32) {
            return None;
        }
        self.state.delay = delay;
        self.state.drift.doubt_timing();
        self.state.peak_tap = Some(saved_tap.saturating_sub(hops as usize));
        Some(FilterCommand::Jump {
            hops: hops as isize,
        })
    }

    fn follow_peak(&mut self, lag: usize, fit: &Fit) -> FilterCommand {
        let lead = lead_taps(&self.plan) as isize;
        let hops_back = self.state.delay / self.plan.shape.hop as f64;
        let tap = (lag as f64 - hops_back).round() as isize;
        let hops = (tap - lead).max(-(hops_back as isize));
        let is_new = self
            .state
            .peak_tap
            .is_none_or(|known| tap.abs_diff(known as isize) > lead as usize);
        let is_off_centre = hops < -lead / 3 || hops > lead;
        let is_sure = self.state.candidate_rounds >= ROUNDS_TO_MOVE;
        let is_free = !self.state.trust.was_believed() && !fit.is_working();
        if self.state.peak_tap.is_none() || is_off_centre && (is_sure || is_free) {
            self.slide(hops);
            self.state.peak_tap = Some((tap - hops).max(0) as usize);
            if is_new && tap - hops < lead {
                // So short a delay leaves no part of a hop to spare.
                self.state.delay = 0.0;
            }
            return if is_new {
                FilterCommand::Found { hops }
            } else {
                FilterCommand::Slide { hops }
            };
        }
        if is_off_centre || !is_sure {
            return FilterCommand::Stay;
        }
        let (state, tap) = (&mut self.state, tap.max(0) as usize);
        state.peak_tap = Some(tap);
        if state.trust.is_in_doubt() || state.rounds_to_save > 0 || !fit.is_working() {
            return FilterCommand::Stay;
        }
        state.rounds_to_save = ROUNDS_BETWEEN_SAVES;
        state.saved = Some((state.delay, tap));
        self.fingerprint.take(self.search.correlations(), lag);
        FilterCommand::Save
    }

    /// Slides the window when drift is about to carry it off either end of the history.
    fn stay_in_reach(&mut self) -> FilterCommand {
        let next = self.state.delay + self.state.growth_per_hop * self.plan.round_hops as f64;
        // The last taps before the peak are given up only to a real drift, not to the loop's jitter.
        let is_drifting = self.state.drift.ppm() < -REAL_DRIFT_PPM;
        let least_tap = if is_drifting { 2 } else { MIN_LEAD_TAPS + 1 };
        let hops = match self.state.peak_tap {
            Some(tap) if next < 0.0 && tap >= least_tap => 1,
            Some(_) if next > self.max_delay() as f64 => -1,
            _ => return FilterCommand::Stay,
        };
        self.slide(hops);
        let last_tap = self.plan.taps - 1;
        self.state.peak_tap = self
            .state
            .peak_tap
            .map(|tap| tap.saturating_add_signed(-hops).min(last_tap));
        FilterCommand::Slide { hops }
    }

    fn slide(&mut self, hops: isize) {
        self.state.delay += (hops * self.plan.shape.hop as isize) as f64;
    }
}
