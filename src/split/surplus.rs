//! Watches for audio that stays in the queue and that no jitter needs.
//!
//! It comes from a fast playback clock, from a sender that keeps ahead, or from a capture that
//! started late or paused. Only in the last case has it been played already, and only the echo can
//! tell that.

use crate::{
    config::Plan,
    exchange::{EchoReport, EchoState, Verdict},
};

/// The queue's lowest level over this time is its surplus.
const WINDOW_S: f32 = 0.5;
/// A surplus stands if it changes by less than this, where an utterance would be running out.
const STANDING_S: f32 = 0.1;
/// The most that is read ahead in a window: ten times the greatest drift.
const DRAIN_S: f32 = 0.005;
/// With this much far-end speech, an echo that could be cancelled would have been.
const UNCANCELLED_S: f32 = 1.5;

/// What to do with some hops.
pub enum Remedy {
    /// Move them to the far end's history now, and look as much further back.
    ReadAhead(usize),
    /// They were played long ago.
    Drop(usize),
}

/// All in hops.
#[derive(Clone, Copy, Default)]
pub struct Surplus {
    window: Window,
    last_lowest: usize,
    /// A surplus with which the echo was cancelled, and which a mute must not cost.
    proven: usize,
    /// Far-end speech since then.
    uncancelled_hops: usize,
    /// The surplus by which the sender means to stay ahead, or `None` until it has settled.
    lead: Option<usize>,
    /// What a playback callback had pushed before capture began.
    backlog: usize,
}

#[derive(Clone, Copy, Default)]
struct Window {
    hops: usize,
    lowest: usize,
    playing: usize,
    cancelling: usize,
}

impl Surplus {
    /// Of the stream's first surplus, all but the `backlog` is known to be unplayed.
    pub fn start_stream(&mut self, backlog: usize) {
        (self.lead, self.backlog) = (None, backlog);
    }

    /// Takes the hops that are `queued` after each hop.
    pub fn observe(&mut self, plan: &Plan, queued: usize, report: EchoReport) -> Option<Remedy> {
        let window = &mut self.window;
        window.lowest = if window.hops == 0 {
            queued
        } else {
            window.lowest.min(queued)
        };
        window.hops += 1;
        if report.far_may_echo {
            window.playing += 1;
            window.cancelling += usize::from(
                report.echo == EchoState::Cancelling && report.verdict == Verdict::Cancels,
            );
        }
        if window.hops < plan.hops(WINDOW_S) {
            return None;
        }
        let window = std::mem::take(window);
        let is_proof = 4 * window.cancelling > window.hops;
        self.uncancelled_hops = if is_proof {
            0
        } else {
            self.uncancelled_hops.saturating_add(window.playing)
        };
        let before = std::mem::replace(&mut self.last_lowest, window.lowest);
        if window.lowest.abs_diff(before) > plan.hops(STANDING_S) {
            return None;
        }
        let surplus = window.lowest.min(before);
        self.proven = if is_proof {
            surplus
        } else {
            self.proven.min(surplus)
        };
        let lead = (self.lead).map_or(surplus.saturating_sub(self.backlog), |it| it.min(surplus));
        self.lead = Some(lead);
        let unproven = surplus - self.proven;
        let (hops, remedy): (_, fn(_) -> _) =
            if unproven > 0 && self.uncancelled_hops > plan.hops(UNCANCELLED_S) {
                (unproven, Remedy::Drop)
            } else if report.can_lead {
                (
                    (surplus - lead).min(plan.hops(DRAIN_S).max(1)),
                    Remedy::ReadAhead,
                )
            } else {
                return None;
            };
        self.last_lowest -= hops;
        Some(remedy(hops))
    }
}
