//! Sees a far end that comes after its echo, which no filter can cancel.
//!
//! It is the search for the delay once more, with the microphone held back.

use fearless_simd::prelude::*;

use super::correlator::{Correlator, HEARD_HOPS};
use crate::{
    config::Plan,
    reset::{Reset, Resettable, impl_reset},
    simd::{Complex, ComplexLanes, history::History},
};

/// The greatest lateness that is looked for. Loopback devices are late by a few of their buffers.
const LONGEST_LATENESS_S: f32 = 0.4;
/// The filters make up for less than this.
const LEAST_HOPS: usize = 2;
/// Two voices can agree by chance for a while. So lateness is proven by this many rounds with a sign
/// of it, and disproven by as many of far-end speech with none.
const PROOF_ROUNDS: u32 = 15;

#[derive(Clone)]
pub struct LatenessSearch {
    correlator: Correlator,
    /// The microphone's phases by round, newest first.
    mic: History<[ComplexLanes; HEARD_HOPS]>,
    /// By how much the oldest of those is held back.
    held_hops: usize,
    state: Resettable<State>,
}
impl_reset!(LatenessSearch: resets [correlator, mic, state], keeps [held_hops]);

#[derive(Clone, Copy, Default)]
struct State {
    is_running: bool,
    last_peak: Option<usize>,
    proof: u32,
    is_late: bool,
}

impl LatenessSearch {
    pub fn new(plan: &Plan, memory_s: f32) -> Self {
        let rounds = plan.hops(LONGEST_LATENESS_S).div_ceil(plan.round_hops);
        let max_delay = rounds * plan.round_frames();
        Self {
            correlator: Correlator::new(plan, max_delay, memory_s),
            mic: History::new(rounds + 1),
            held_hops: rounds * plan.round_hops,
            state: Resettable::default(),
        }
    }

    /// Forgets all, and does no work until the next [`Self::end_round`].
    pub fn stop(&mut self) {
        if self.state.is_running {
            self.reset();
        }
    }

    /// There have been signs of lateness, though they may not prove it yet.
    pub fn is_suspected(&self) -> bool {
        self.state.proof > 0
    }

    pub fn is_late(&self) -> bool {
        self.state.is_late
    }

    /// Takes a hop of the undelayed far end's phases.
    #[inline(always)]
    pub fn observe_far<S: Simd>(&mut self, phases: Complex<S>) {
        if self.state.is_running {
            self.correlator.push(phases);
        }
    }

    /// Takes the round's phases of the microphone, newest first.
    #[inline(always)]
    pub fn end_round<S: Simd>(
        &mut self,
        simd: S,
        mic: &[ComplexLanes; HEARD_HOPS],
        far_is_active: bool,
    ) {
        self.mic.push(mic);
        if let Some(held) = self.mic.window().last() {
            self.correlator.correlate(simd, held, 0..usize::MAX);
        }
        let (state, peak) = (&mut *self.state, self.correlator.peak().lag);
        let peaks = peak.zip(std::mem::replace(&mut state.last_peak, peak));
        if peaks.is_some_and(|(lag, last)| {
            lag + LEAST_HOPS <= self.held_hops && lag.abs_diff(last) <= 1
        }) {
            state.proof = (state.proof + 1).min(PROOF_ROUNDS);
        } else if far_is_active {
            state.proof = state.proof.saturating_sub(1);
        }
        state.is_late = state.proof == PROOF_ROUNDS || state.is_late && state.proof > 0;
        state.is_running = true;
    }
}
