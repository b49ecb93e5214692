//! Measures how fast the delay changes, before any filter can follow it.
//!
//! A delay that grows turns each band of the echo against the far end, by an angle in proportion to
//! the band's frequency. So nothing adds up in the search. Here the correlation at one lag is added up
//! once for each of many rates, with that rate's turn undone.

use fearless_simd::prelude::*;

use super::{bands::SearchBands, matcher::summit};
use crate::{
    config::Plan,
    reset::{Buffer, Resettable, impl_reset},
    simd::{Complex, ComplexLanes, Lanes, POWER_FLOOR},
};

/// The correlations' time constant. Any rate stays in phase with its nearest trial for as long.
const COHERENCE_S: f32 = 0.25;
/// That of their scores: a sentence.
const DOPPLER_MEMORY_S: f32 = 2.0;
/// The rates that are tried lie this far apart, and so many to each side of zero.
pub const TRIAL_PPM: f32 = 500.0;
const TRIALS_A_SIDE: usize = 31;
/// A rate's score against the mean of all, from which it is taken for an echo's.
const DOPPLER_RATIO: f32 = 1.6;
/// The share of that memory that must have been heard. The glide of one vowel looks like a wrong rate.
const LEAST_HEARD: f32 = 0.6;

#[derive(Clone)]
pub struct DopplerMeter {
    keep: f32,
    score_rate: f32,
    /// These three are by rate. The turn is that of a round.
    turns: Vec<ComplexLanes>,
    correlations: Buffer<ComplexLanes>,
    scores: Buffer<f32>,
    /// How much of the scores' memory holds the far end, from 0 to 1.
    heard_share: Resettable<f32>,
}
impl_reset!(DopplerMeter: resets [correlations, scores, heard_share], keeps [keep, score_rate, turns]);

impl DopplerMeter {
    pub fn new(plan: &Plan, bands: SearchBands) -> Self {
        let turn = |trial: usize| {
            let frames = 1e-6 * ppm_of(trial as f32) * plan.round_frames() as f32;
            let angle = |band| -plan.shape.frequency(bands.first + band) * frames;
            ComplexLanes {
                re: Lanes::of_group(0, |band| angle(band).cos()),
                im: Lanes::of_group(0, |band| angle(band).sin()),
            }
        };
        let trials = 2 * TRIALS_A_SIDE + 1;
        Self {
            keep: 1.0 - plan.round_rate(COHERENCE_S),
            score_rate: plan.round_rate(DOPPLER_MEMORY_S),
            turns: (0..trials).map(turn).collect(),
            correlations: Buffer::new(ComplexLanes::ZERO, trials),
            scores: Buffer::new(0.0, trials),
            heard_share: Resettable::new(0.0),
        }
    }

    /// Takes one round's correlation at the likeliest lag. Returns the delay's growth in parts per
    /// million, if one rate stands out.
    #[inline(always)]
    pub fn measure<S: Simd>(&mut self, round: Complex<S>) -> Option<f32> {
        let simd = round.re.simd;
        let is_heard = round.power().reduce_sum() > 1.0;
        let rate = self.score_rate * f32::from(is_heard);
        *self.heard_share += rate * (1.0 - *self.heard_share) + POWER_FLOOR;
        let rate = rate / *self.heard_share;
        let trials = self.correlations.iter_mut().zip(&self.turns);
        for (score, (correlation, turn)) in self.scores.iter_mut().zip(trials) {
            let sum = round.plus_product(correlation.get(simd).decayed(self.keep), turn.get(simd));
            *score += rate * (correlation.set(sum).power().reduce_sum() - *score);
        }
        let (score, place) = summit(&self.scores);
        let mean = self.scores.iter().sum::<f32>() / self.scores.len() as f32;
        (score > DOPPLER_RATIO * mean && *self.heard_share > LEAST_HEARD)
            .then(|| ppm_of(place + 1.0))
    }

    /// Lets a round go by unheard, so what was measured grows stale.
    pub fn rest(&mut self) {
        *self.heard_share += POWER_FLOOR - self.score_rate * *self.heard_share;
    }
}

fn ppm_of(trial: f32) -> f32 {
    (trial - TRIALS_A_SIDE as f32) * TRIAL_PPM
}
