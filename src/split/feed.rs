//! Gives the pipeline a hop of the far end for each hop of the microphone, and keeps the two in step
//! when the queue runs dry or fills up.
//!
//! A dry queue gives silence, which is right if playback has stopped. If the audio turns out to have
//! been late, the silence is taken back. The filters read the far end some way in the past, so its
//! history can also stay behind or run ahead with no break in what they see, if the delay changes by
//! as much.

use std::sync::{
    Arc,
    atomic::Ordering::{Acquire, Relaxed},
};

use super::{
    Overflows,
    queue::Queue,
    surplus::{Remedy, Surplus},
};
use crate::{
    Stats, Status,
    config::Plan,
    exchange::RenderSlack,
    pipeline::{FarSource, RenderDelayBuffer},
};

/// Audio that was held up for longer than this has not been played either: playback had stopped.
const LONGEST_LATENESS_S: f32 = 0.25;
/// Where the two threads' clocks drift, a push now and then comes a turn late for good.
const SLIP_S: f32 = 0.02;

pub struct Feed {
    queue: Queue,
    shared: Arc<Overflows>,
    plan: Plan,
    /// Frames of silence that go before a stream, so that a push is always enough for as much capture.
    lead: usize,
    state: State,
}

struct State {
    gap: Option<Gap>,
    hops_since_late: usize,
    surplus: Surplus,
    overflows: u64,
    underruns: u64,
}

#[derive(Clone, Copy, Default)]
struct Gap {
    /// For which silence was given.
    hops: usize,
    /// Less than a hop, in frames, which the queue was left with. The first of those hops had them.
    leftover: usize,
    /// The frame of the microphone's hop at which more audio was first seen.
    arrival: Option<usize>,
    /// Before the first push nothing can be late.
    follows_audio: bool,
}

impl State {
    fn new() -> Self {
        Self {
            gap: Some(Gap::default()),
            hops_since_late: usize::MAX,
            surplus: Surplus::default(),
            overflows: 0,
            underruns: 0,
        }
    }
}

impl Feed {
    pub(super) fn new(plan: &Plan, queue: Queue, lead: usize, shared: Arc<Overflows>) -> Self {
        Self {
            queue,
            shared,
            plan: *plan,
            lead,
            state: State::new(),
        }
    }

    pub fn reset(&mut self) {
        self.queue.clear();
        self.shared.count.store(0, Relaxed);
        self.shared.is_stale.store(false, Relaxed);
        self.state = State::new();
    }

    pub fn added_to(&self, stats: Stats) -> Stats {
        let longest = self.plan.hops(LONGEST_LATENESS_S);
        let is_starved = self.state.gap.is_some_and(|gap| gap.hops > longest);
        Stats {
            status: if is_starved {
                Status::FarEndStarved
            } else {
                stats.status
            },
            queued_ms: 1e3 * self.queue.frames() as f32 / self.plan.sample_rate as f32,
            overflows: self.state.overflows + u64::from(self.shared.count.load(Relaxed)),
            underruns: self.state.underruns,
            ..stats
        }
    }

    /// Audio that has ended a gap starts with the microphone's next chunk, at this frame of a hop.
    pub fn begin_chunk(&mut self, frames_in_hop: usize) {
        if let Some(gap) = &mut self.state.gap
            && self.queue.frames() > gap.leftover
        {
            gap.arrival.get_or_insert(frames_in_hop);
        }
    }

    /// Does what is due to the far end's history for one hop of the microphone.
    fn supply(&mut self, buffer: &mut RenderDelayBuffer, slack: RenderSlack) {
        self.take_overflows();
        let frames = self.queue.frames();
        if let Some(gap) = self.state.gap.take_if(|gap| frames > gap.leftover) {
            self.end_gap(gap, buffer, slack);
        }
        let state = &mut self.state;
        state.hops_since_late = state.hops_since_late.saturating_add(1);
        // Counted first: if the hop is then not all there, neither was it in these frames.
        let leftover = self.queue.frames();
        if let Some(gap) = &mut state.gap {
            gap.hops = gap.hops.saturating_add(1);
            self.queue.peek(0, buffer);
        } else if self.queue.hops() > 0 {
            self.queue.pop_hop(buffer);
        } else {
            state.underruns += 1;
            state.gap = Some(Gap {
                hops: 1,
                leftover,
                arrival: None,
                follows_audio: true,
            });
            self.queue.peek(leftover, buffer);
        }
        buffer.commit();

        let queued = if state.gap.is_some() {
            0
        } else {
            self.queue.hops()
        };
        match state.surplus.observe(&self.plan, queued, slack) {
            Some(Remedy::ReadAhead(hops)) => {
                for _ in 0..hops {
                    self.queue.pop_hop(buffer);
                    buffer.commit();
                }
            }
            Some(Remedy::Drop(hops)) => self.queue.skip(hops * self.plan.shape.hop),
            None => {}
        }
    }

    fn take_overflows(&mut self) {
        if self.shared.count.load(Relaxed) == 0 {
            return;
        }
        self.state.overflows += u64::from(self.shared.count.swap(0, Acquire));
        if self.shared.is_stale.swap(false, Relaxed) {
            self.queue.clear();
            self.state.gap = Some(Gap::default());
        }
    }

    fn end_gap(&mut self, gap: Gap, buffer: &mut RenderDelayBuffer, slack: RenderSlack) {
        let (queued, longest) = (self.queue.hops(), self.plan.hops(LONGEST_LATENESS_S));
        // Audio that was only held up comes all at once. Much more than that is a new utterance.
        let was_late = gap.follows_audio
            && queued > 0
            && gap.hops <= longest.min(queued + 1)
            && (gap.hops <= self.plan.hops(SLIP_S) || queued <= gap.hops + longest);
        if !was_late {
            self.queue.skip(gap.leftover);
            self.queue.set_padding(gap.arrival.unwrap_or(0) + self.lead);
            return;
        }
        // Staying behind guards against the next lateness. It is free up to the filters' delay, and
        // if that lateness has already come, it is worth their first taps too.
        let recurs = std::mem::take(&mut self.state.hops_since_late) <= longest;
        let behind = slack.spare_hops + usize::from(recurs) * slack.spare_taps;
        let caught_up = gap.hops.saturating_sub(behind).min(queued - 1);
        buffer.take_back(gap.hops);
        for _ in 0..caught_up {
            self.queue.pop_hop(buffer);
            buffer.commit();
        }
    }
}

impl FarSource for Feed {
    const SPAN_HOPS: usize = 1;

    fn end_hop(&mut self, buffer: &mut RenderDelayBuffer, slack: impl FnOnce() -> RenderSlack) {
        self.supply(buffer, slack());
    }
}
