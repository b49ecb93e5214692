//! Correlates the rise and fall of the microphone's level with the far end's, at every lag.
//!
//! It finds an echo that has no steady phase, as from a phone in a moving hand, or one that the
//! device has half cancelled. No filter can remove that, but the suppressor can once it is lined up.

use std::ops::Range;

use fearless_simd::prelude::*;

use super::correlator::HEARD_HOPS;
use crate::{
    config::Plan,
    reset::{Buffer, Resettable, impl_reset},
    simd::{Lanes, Real, SIGNED_FLOOR, history::History},
};

/// The correlations' memory. Levels change slowly, so chance needs several words to average out.
const ENVELOPE_MEMORY_S: f32 = 1.5;
/// The least mean square that changes are taken to have, so that a few of them prove nothing.
const LEAST_CHANGE: f32 = 0.1;

/// Works in steps of a quarter of a round.
#[derive(Clone)]
pub struct Envelope {
    step_hops: usize,
    rate: f32,
    far: Changes,
    mic: Changes,
    /// By lag in steps.
    correlations: Buffer<f32>,
    state: Resettable<State>,
}
impl_reset!(Envelope: resets [far, mic, correlations, state], keeps [step_hops, rate]);

#[derive(Clone, Copy, Default)]
struct State {
    /// Into the present step.
    far_hops: usize,
    /// Since the last that was correlated.
    rounds: u8,
    /// The index of the highest correlation, and what normalises them all.
    best: (usize, f32),
}

/// A signal's change of level in each band, from -1 to 1, between one pair of steps and the next.
#[derive(Clone)]
struct Changes {
    powers: Resettable<[Lanes; 3]>,
    history: History<Lanes>,
    mean_square: Resettable<f32>,
}
impl_reset!(Changes: resets [powers, history, mean_square], keeps []);

impl Changes {
    fn new(steps: usize) -> Self {
        Self {
            powers: Resettable::new([Lanes::SILENCE; 3]),
            history: History::new(steps),
            mean_square: Resettable::new(0.0),
        }
    }

    #[inline(always)]
    fn push<S: Simd>(&mut self, power: Real<S>, rate: f32) {
        let (simd, [last, second, third]) = (power.simd, *self.powers);
        let (newer, older) = (power + last.get(simd), second.get(simd) + third.get(simd));
        *self.powers = [Lanes::ZERO, last, second];
        self.powers[0].set(power);
        let mut entry = Lanes::ZERO;
        let change = entry.set((newer - older) / (newer + older));
        self.history.push(&entry);
        let square = (change * change).reduce_sum() / entry.0.len() as f32;
        *self.mean_square += rate * (square + SIGNED_FLOOR - *self.mean_square);
    }
}

impl Envelope {
    pub fn new(plan: &Plan) -> Self {
        let step_hops = plan.round_hops / HEARD_HOPS;
        let lags = (plan.max_delay / plan.shape.hop + plan.round_hops) / step_hops;
        Self {
            step_hops,
            rate: plan.round_rate(ENVELOPE_MEMORY_S),
            far: Changes::new(lags + HEARD_HOPS),
            mic: Changes::new(HEARD_HOPS),
            correlations: Buffer::new(0.0, lags),
            state: Resettable::default(),
        }
    }

    /// Takes every hop of the undelayed far end. The powers must not be zero.
    #[inline(always)]
    pub fn observe_far<S: Simd>(&mut self, power: Real<S>) {
        if self.state.far_hops == 0 {
            self.far.push(power, self.rate / HEARD_HOPS as f32);
        }
        self.state.far_hops = (self.state.far_hops + 1) % self.step_hops;
    }

    /// Takes a hop of the microphone for each step.
    #[inline(always)]
    pub fn observe_mic<S: Simd>(&mut self, power: Real<S>) {
        self.mic.push(power, self.rate / HEARD_HOPS as f32);
    }

    /// Correlates once in `every` so many rounds.
    #[inline(always)]
    pub fn end_round<S: Simd>(&mut self, simd: S, every: u8) {
        self.state.rounds += 1;
        if self.state.rounds < every {
            return;
        }
        let rate = self.rate * f32::from(std::mem::take(&mut self.state.rounds));
        let mic = self.mic.history.window();
        // Changes that are one step apart share half their hops.
        let (newer, older) = (mic[0].get(simd), mic[2].get(simd));
        let mut best = (0, 0.0);
        let inputs = self.far.history.window().windows(3).enumerate();
        for (correlation, (lag, far)) in self.correlations.iter_mut().zip(inputs) {
            let product = newer.mul_add(far[0].get(simd), older * far[2].get(simd));
            *correlation += rate * (product.reduce_sum() + SIGNED_FLOOR - *correlation);
            if *correlation > best.1 {
                best = (lag, *correlation);
            }
        }
        let sizes = self.mic.mean_square.max(LEAST_CHANGE) * self.far.mean_square.max(LEAST_CHANGE);
        self.state.best = (best.0, (2.0 * mic[0].0.len() as f32 * sizes.sqrt()).recip());
    }

    /// The best lag in hops, and its correlation from 0 to 1.
    pub fn best(&self) -> (usize, f32) {
        let (index, scale) = self.state.best;
        (
            index * self.step_hops,
            (self.correlations[index] * scale).clamp(0.0, 1.0),
        )
    }

    /// The best of some lags in hops, and its correlation.
    pub fn best_within(&self, lags: Range<usize>) -> (usize, f32) {
        let steps = self
            .correlations
            .iter()
            .enumerate()
            .take(lags.end / self.step_hops + 1);
        let (index, best) =
            (steps.skip(lags.start / self.step_hops)).fold((0, 0.0), |best, (index, &next)| {
                if next > best.1 { (index, next) } else { best }
            });
        (index * self.step_hops, best * self.state.best.1)
    }
}
