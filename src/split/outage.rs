//! Notices within a few chunks that queued audio has been played already, where nobody says so.
//!
//! A playback callback keeps the queue at a steady level. After the microphone has lost frames the
//! level has leapt, and it stays there.
//! It also leaps if capture is only held up, but then falls again; and if the sender
//! moves ahead, but then the echo is still cancelled.
//!
//! Pushes that stall for long and then catch up leave the same leap, by as much as the gap they left.

use crate::{config::Plan, exchange::Verdict};

/// For so long the level must have been steady before a leap.
const STEADY_S: f32 = 0.25;
/// So much echo, cancelled after a leap, shows that nothing was lost.
const PROOF_S: f32 = 0.1;

/// All in frames.
#[derive(Clone, Copy, Default)]
pub struct Outage {
    /// What was left in the queue after the last chunk.
    level: usize,
    /// By how much that may vary from chunk to chunk.
    jitter: usize,
    steady: usize,
    leap: Option<Leap>,
}

#[derive(Clone, Copy)]
struct Leap {
    from: usize,
    to: usize,
    age: usize,
    cancelled: usize,
    /// The gap that came before it, if pushes may have stalled.
    stall: Option<usize>,
}

impl Outage {
    /// A stream starts after a gap of so many `frames`. If as many pile up, the loudspeaker had
    /// played on.
    pub fn suspect_stall(&mut self, frames: usize) {
        self.leap = (frames > 0).then_some(Leap {
            from: 0,
            to: usize::MAX,
            age: 0,
            cancelled: 0,
            stall: Some(frames),
        });
    }

    /// The level means nothing for a chunk: the queue is dry, or the push or the chunk is a long one.
    pub fn lose_track(&mut self) {
        let leap = std::mem::take(self).leap;
        self.suspect_stall(leap.and_then(|leap| leap.stall).unwrap_or(0));
    }

    /// A chunk of so many `frames` will leave the queue at this `level`.
    pub fn begin_chunk(&mut self, plan: &Plan, frames: usize, push_frames: usize, level: usize) {
        self.jitter = frames.max(push_frames);
        let from = std::mem::replace(&mut self.level, level);
        if level.abs_diff(from) <= 2 * self.jitter {
            self.steady = self.steady.saturating_add(frames);
        } else if std::mem::take(&mut self.steady) >= plan.frames(STEADY_S) {
            self.leap = Some(Leap {
                from,
                to: level,
                age: 0,
                cancelled: 0,
                stall: None,
            });
        }
        // Pushes may take a while to catch up.
        if let Some(leap) = self
            .leap
            .as_mut()
            .filter(|leap| leap.stall.is_some() && level.abs_diff(leap.to) > self.jitter)
        {
            (leap.to, leap.age) = (level, 0);
        }
        self.leap.take_if(|leap| level <= leap.from + self.jitter);
    }

    /// Takes the verdict on the last round. Returns the frames that turn out to have been lost.
    pub fn end_hop(&mut self, plan: &Plan, verdict: Verdict) -> usize {
        let Some(leap) = &mut self.leap else {
            return 0;
        };
        // Over this time a queue that was running out would have fallen by more than its jitter.
        let stands = leap.age >= 2 * self.jitter && self.level.abs_diff(leap.to) <= self.jitter;
        leap.age = leap.age.saturating_add(plan.shape.hop);
        let lost = match verdict {
            Verdict::Missing | Verdict::Unexplained if stands => match leap.stall {
                None => self.level - leap.from,
                Some(gap)
                    if (gap..gap.saturating_add(plan.frames(STEADY_S)))
                        .contains(&(self.level + self.jitter)) =>
                {
                    gap
                }
                Some(_) => return 0,
            },
            Verdict::Cancels if leap.cancelled >= plan.frames(PROOF_S) + plan.mic_delay => 0,
            _ => {
                leap.cancelled += plan.shape.hop * usize::from(verdict == Verdict::Cancels);
                return 0;
            }
        };
        *self = Self::default();
        lost
    }
}
