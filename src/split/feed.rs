//! Plays a hop of the far end for each hop of the microphone, and works out what the
//! calls leave open: when a stream began, and whether a gap was one.
//!
//! The filters read the far end some way in the past. So its timeline can stay behind the microphone
//! or run ahead of it with no break in what they see, if the delay changes by as much.

use super::{
    hiccups::Hiccups,
    outage::Outage,
    player::{Gap, Player},
    surplus::{Remedy, Surplus},
};
use crate::{
    config::Plan,
    exchange::{EchoReport, EchoState, RenderEvent, RenderSink, Verdict},
    reset::{Resettable, impl_reset},
};

/// The longest that a push can be late. After that, playback had stopped.
const LONGEST_LATENESS_S: f32 = 0.25;
/// By how much a push can come late for good, as it does where the two threads' clocks drift.
const SLIP_S: f32 = 0.02;
/// The longest push that is taken for a playback callback's, and not for an utterance.
const CALLBACK_S: f32 = 0.1;
/// The longest chunk of the microphone that is taken to be live, and not from a recording.
const LIVE_CHUNK_S: f32 = 0.5;

pub struct Feed {
    pub(super) player: Player,
    state: Resettable<State>,
}
impl_reset!(Feed: resets [player, state], keeps []);

#[derive(Clone, Copy, Default)]
struct State {
    /// Audio has come to end the gap. If it is a new stream, this many frames go before it.
    arrival: Option<usize>,
    /// The frames that the microphone has lost, and the hops until the first of them leaves its delay.
    lost: (usize, usize),
    /// The hops for which another late push would count as recurring.
    recurrence_hops: usize,
    hiccups: Hiccups,
    outage: Outage,
    surplus: Surplus,
}

impl Feed {
    pub(super) fn new(player: Player) -> Self {
        Self {
            player,
            state: Resettable::default(),
        }
    }

    pub fn is_starved(&self, plan: &Plan) -> bool {
        (self.player.gap()).is_some_and(|gap| gap.frames > plan.frames(LONGEST_LATENESS_S))
    }

    /// Those that the microphone has lost, and that the queue has not passed over yet.
    pub fn lost_frames(&self) -> usize {
        self.state.lost.0
    }

    /// The microphone goes on with so many `frames`, from this frame of a hop.
    pub fn begin_chunk(&mut self, plan: &Plan, frames_in_hop: usize, frames: usize) {
        self.refresh(frames_in_hop);
        let queue = &self.player.queue;
        let is_callback = self.is_callback(plan) && frames <= plan.frames(LIVE_CHUNK_S);
        let needed = frames.saturating_add(self.state.lost.0);
        if is_callback && self.player.gap().is_none() {
            let level = (queue.frames().saturating_sub(needed)).saturating_sub(frames_in_hop);
            (self.state.outage).begin_chunk(plan, frames, queue.push_frames(), level);
        } else {
            self.state.outage.lose_track();
        }
        if self.player.gap().is_some() && queue.frames() > 0 {
            // A callback is still pushing as the chunk ends. An utterance may have begun with it.
            let silence = needed.saturating_sub(queue.frames());
            let wait = frames_in_hop.saturating_add(if is_callback { silence } else { 0 });
            self.state.arrival.get_or_insert(wait);
        }
    }

    /// The microphone has lost so many `frames`, at this frame of a hop.
    pub fn skip(
        &mut self,
        plan: &Plan,
        frames_in_hop: usize,
        frames: usize,
        sink: &mut impl RenderSink,
    ) {
        self.refresh(frames_in_hop);
        let (lost, hops) = &mut self.state.lost;
        if *lost == 0 {
            *hops = (frames_in_hop + plan.mic_delay) / plan.shape.hop;
        }
        *lost = lost.saturating_add(frames);
        // This makes room at once. The rest waits for what may yet be pushed for its time.
        if *hops == 0 && self.player.gap().is_none() {
            self.pass_over(self.player.queue.frames(), sink);
        }
    }

    /// Whether the latest push was short enough to be a playback callback's.
    fn is_callback(&self, plan: &Plan) -> bool {
        self.player.queue.push_frames() <= plan.frames(CALLBACK_S)
    }

    fn refresh(&mut self, frames_in_hop: usize) {
        if self.player.refresh(frames_in_hop) {
            (self.state.arrival, self.state.lost) = Default::default();
        }
    }

    /// Plays up to so many of the frames that the microphone has lost.
    fn pass_over(&mut self, most: usize, sink: &mut impl RenderSink) {
        let frames = self.state.lost.0.min(most);
        self.state.lost.0 -= frames;
        self.player.pass_over(frames, sink);
    }

    fn end_gap(
        &mut self,
        plan: &Plan,
        (gap, wait): (Gap, usize),
        report: EchoReport,
        sink: &mut impl RenderSink,
    ) {
        let (hop, longest) = (plan.shape.hop, plan.hops(LONGEST_LATENESS_S));
        let hops = gap.frames.div_ceil(hop).min(longest + 1);
        let before_gap = (hops * hop).saturating_sub(gap.frames);
        let queued = (before_gap + self.player.queue.frames()) / hop;
        // Audio that was only held up comes all at once. Much more than that is a new utterance.
        let was_late = gap.is_underrun
            && self.player.stream_frames() >= before_gap as u64
            && (queued > 0 && wait < (hops + 1) * hop && hops <= longest.min(queued + 1))
            && (hops <= plan.hops(SLIP_S) || queued <= hops + longest);
        if !was_late || queued <= hops && self.state.hiccups.was_silence(plan, report) {
            self.player.start_stream(wait);
            let silence = gap.frames.saturating_add(wait);
            self.state
                .outage
                .suspect_stall(if gap.is_underrun { silence } else { 0 });
            if self.player.queue.position() > 0 {
                sink.tell(RenderEvent::Started);
            }
            let is_backlog = gap.frames == 0 && self.is_callback(plan);
            (self.state.surplus).start_stream(if is_backlog { queued } else { 0 });
            return;
        }
        // Staying behind guards against the next lateness. It is free up to the filters' delay, and
        // if that lateness has already come, it is worth their first taps too.
        let recurs = std::mem::replace(&mut self.state.recurrence_hops, longest + 1) > 0;
        let behind = report.spare_hops + usize::from(recurs) * report.spare_taps;
        self.player.take_back_gap(hops * hop, sink);
        self.player
            .play(hops.saturating_sub(behind).min(queued - 1) * hop, sink);
    }

    /// Plays what goes with the hop that the microphone has just finished.
    pub fn play_hop(&mut self, plan: &Plan, report: EchoReport, sink: &mut impl RenderSink) {
        let hop = plan.shape.hop;
        if let Some(arrival) = self.player.gap().zip(self.state.arrival.take()) {
            self.end_gap(plan, arrival, report, sink);
        }
        self.state.hiccups.end_hop(report);
        self.state.recurrence_hops = self.state.recurrence_hops.saturating_sub(1);
        match self.state.lost.1.checked_sub(1) {
            Some(hops) => self.state.lost.1 = hops,
            None => self.pass_over(usize::MAX, sink),
        }
        // Only an echo that is known can show that the far end is out of step.
        let verdict = match report.echo {
            EchoState::Cancelling | EchoState::Lost => report.verdict,
            _ => Verdict::Unclear,
        };
        let unreported = self.state.outage.end_hop(plan, verdict);
        if unreported > 0 {
            self.player.pass_over(unreported, sink);
            sink.tell(RenderEvent::Resumed);
        }
        self.player.play(hop, sink);
        let queued = self.player.queue.frames().saturating_sub(self.state.lost.0) / hop;
        match self.state.surplus.observe(plan, queued, report) {
            Some(Remedy::ReadAhead(hops)) => self.player.play(hops * hop, sink),
            Some(Remedy::Drop(hops)) => self.player.pass_over(hops * hop, sink),
            None => {}
        }
    }
}
