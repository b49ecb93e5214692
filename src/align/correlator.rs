//! Correlates what is heard with a reference, at every lag and band by band.
//!
//! Only phases are compared, so level plays no part. Each band keeps its own complex correlation,
//! and a lag's score is the sum of their powers: the room may then turn each band as it likes.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    reset::{Buffer, Resettable, impl_reset},
    simd::{
        Complex, ComplexLanes, LANES, SIGNED_FLOOR,
        history::{History, shift},
    },
};

/// The hops of a round that are listened to, evenly spaced from its first. Those between them
/// overlap them and would add little.
pub const HEARD_HOPS: usize = 4;
/// The lags reach this far past the longest delay, for the direct sound's way through the room.
const MARGIN_S: f32 = 0.06;
/// Chance is judged from lags without echo, however short the longest delay is.
const MIN_SPAN_S: f32 = 0.4;
/// A peak is an echo's if its score is this many times what chance gives.
pub const PEAK_RATIO: f32 = 3.0;
/// The same where it is expected. Chance has only a few lags to choose from there.
pub const EXPECTED_PEAK_RATIO: f32 = 2.0;

pub struct Peak {
    /// None unless it stands out.
    pub lag: Option<usize>,
    /// Its score against chance.
    pub ratio: f32,
}

#[derive(Clone)]
pub struct Correlator {
    reference: History<ComplexLanes>,
    /// The power of each of those, in all: the number of bands that take part.
    live_bands: History<f32>,
    /// These three are by lag, from `first_lag` on.
    pub correlations: Buffer<ComplexLanes>,
    pub scores: Buffer<f32>,
    /// What each score would be by chance, were all hops independent.
    pub chance: Buffer<f32>,
    /// In hops. It is negative, since the round goes on after the last hop that is heard.
    pub first_lag: isize,
    /// How many of the lags the settings allow.
    allowed: usize,
    /// The lags are clear but from the first of these up to the second.
    used: Resettable<(usize, usize)>,
    stride: usize,
    /// The share of a correlation that outlasts a round.
    pub keep: f32,
}
impl_reset!(Correlator:
    resets [reference, live_bands, correlations, scores, chance, used],
    keeps [first_lag, allowed, stride, keep]
);

impl Correlator {
    /// Has the lags for delays of up to `max_delay` frames.
    pub fn new(plan: &Plan, max_delay: usize, memory_s: f32) -> Self {
        let stride = plan.round_hops / HEARD_HOPS;
        let allowed = max_delay.div_ceil(plan.shape.hop) + plan.hops(MARGIN_S) + stride;
        let lags = allowed.max(plan.hops(MIN_SPAN_S));
        Self {
            reference: History::new(lags + plan.round_hops),
            live_bands: History::new(lags + plan.round_hops),
            correlations: Buffer::new(ComplexLanes::ZERO, lags),
            scores: Buffer::new(0.0, lags),
            chance: Buffer::new(0.0, lags),
            first_lag: 1 - stride as isize,
            allowed,
            used: Resettable::new((0, 0)),
            stride,
            keep: 1.0 - plan.round_rate(memory_s),
        }
    }

    /// Forgets the correlations, and keeps the reference.
    pub fn clear(&mut self) {
        let (first, end) = std::mem::take(&mut *self.used);
        self.correlations[first..end].fill(ComplexLanes::ZERO);
        self.scores[first..end].fill(0.0);
        self.chance[first..end].fill(0.0);
    }

    /// Follows a reference that has been given `hops` more than was heard, or if negative has had
    /// them withdrawn. What is known moves to lags that are as much longer.
    pub fn follow_reference(&mut self, hops: isize) {
        withdraw(&mut self.reference, hops);
        withdraw(&mut self.live_bands, hops);
        *self.used = (0, self.scores.len());
        shift(&mut self.correlations, -hops);
        shift(&mut self.scores, -hops);
        shift(&mut self.chance, -hops);
    }

    /// Moves the reference's past, for one that comes `hops` sooner from now on.
    pub fn advance_reference(&mut self, hops: isize) {
        shift(self.reference.window_mut(), -hops);
        shift(self.live_bands.window_mut(), -hops);
        self.clear();
    }

    /// Takes a hop of the reference's phases.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, phases: Complex<S>) {
        let mut entry = ComplexLanes::ZERO;
        self.live_bands
            .push(&entry.set(phases).power().reduce_sum());
        self.reference.push(&entry);
    }

    /// Takes the phases that were heard in the round that has just ended, newest first. Only the lags
    /// at `indices` hear of them.
    #[inline(always)]
    pub fn correlate<S: Simd>(
        &mut self,
        simd: S,
        heard: &[ComplexLanes; HEARD_HOPS],
        indices: Range<usize>,
    ) {
        let end = indices.end.min(self.scores.len());
        let (first, lags) = (indices.start.min(end), end.saturating_sub(indices.start));
        *self.used = match *self.used {
            (from, to) if from < to => (from.min(first), to.max(end)),
            _ => (first, end),
        };
        let reference: [_; HEARD_HOPS] = std::array::from_fn(|age| {
            &self.reference.window()[first + age * self.stride..][..lags]
        });
        let correlations = &mut self.correlations[first..][..lags];
        let scores = &mut self.scores[first..][..lags];
        for lag in 0..lags {
            let mut sum = correlations[lag].get(simd).decayed(self.keep);
            for (heard, reference) in heard.iter().zip(reference) {
                sum = sum.plus_product_conj(heard.get(simd), reference[lag].get(simd));
            }
            scores[lag] = correlations[lag].set(sum).power().reduce_sum();
        }
        let mut keep = self.keep * self.keep;
        for (age, heard) in heard.iter().enumerate() {
            let live_share = heard.get(simd).power().reduce_sum() / LANES as f32;
            let live_bands = &self.live_bands.window()[first + age * self.stride..];
            for (chance, live_bands) in self.chance[first..end].iter_mut().zip(live_bands) {
                *chance = *chance * keep + (live_bands * live_share + SIGNED_FLOOR);
            }
            keep = 1.0;
        }
    }

    /// What one round's phases add to the correlation at `lag`.
    #[inline(always)]
    pub fn of_round<S: Simd>(
        &self,
        simd: S,
        heard: &[ComplexLanes; HEARD_HOPS],
        lag: usize,
    ) -> Complex<S> {
        let index = lag
            .saturating_add_signed(-self.first_lag)
            .min(self.scores.len() - 1);
        let reference = self.reference.window()[index..].iter().step_by(self.stride);
        let mut sum = Complex::zero(simd);
        for (heard, reference) in heard.iter().zip(reference) {
            sum = sum.plus_product_conj(heard.get(simd), reference.get(simd));
        }
        sum
    }

    /// The index of the highest score.
    #[inline(always)]
    pub fn highest(&self) -> usize {
        self.highest_of(self.used.0..self.used.1)
    }

    #[inline(always)]
    fn highest_of(&self, indices: Range<usize>) -> usize {
        let first = indices.start.min(self.allowed - 1);
        let scores = &self.scores[first..indices.end.clamp(first, self.allowed)];
        // Scores are never negative, so their bits sort as they do, and integers vectorise.
        let best = scores.iter().map(|score| score.to_bits()).max();
        first
            + (scores
                .iter()
                .position(|score| Some(score.to_bits()) == best))
            .unwrap_or(0)
    }

    /// The highest score against that of independent hops. Unlike a [`Peak`]'s ratio, it is also high
    /// for an echo that fits many lags, as a steady vowel's does.
    pub fn resemblance(&self) -> f32 {
        let index = self.highest();
        self.scores[index] / (self.chance[index] + 1.0)
    }

    /// The highest score.
    #[inline(always)]
    pub fn peak(&self) -> Peak {
        self.judge(self.highest(), PEAK_RATIO)
    }

    /// The highest score within a heard hop of a `lag` that other evidence points to.
    #[inline(always)]
    pub fn peak_near(&self, lag: usize) -> Peak {
        let index = lag.saturating_add_signed(-self.first_lag);
        self.judge(
            self.highest_of(index.saturating_sub(self.stride)..index + self.stride + 1),
            EXPECTED_PEAK_RATIO,
        )
    }

    #[inline(always)]
    fn judge(&self, index: usize, least_ratio: f32) -> Peak {
        // Voices agree with each other far more than independent hops would.
        let excess = self.scores.iter().sum::<f32>() / (self.chance.iter().sum::<f32>() + 1.0);
        let ratio = self.scores[index] / (excess.max(1.0) * (self.chance[index] + 1.0));
        Peak {
            lag: (ratio >= least_ratio).then_some(index.saturating_add_signed(self.first_lag)),
            ratio,
        }
    }
}

/// If `hops` are negative, removes so many from behind the newest entry, which has replaced them.
pub fn withdraw<T: Copy + Default>(history: &mut History<T>, hops: isize) {
    if let [_, earlier @ ..] = history.window_mut() {
        shift(earlier, (-hops).max(0));
    }
}
