//! Correlates the microphone with the far end at every lag, in sixteen bands of the speech range.
//!
//! Only phases are compared, so level plays no part. Each band keeps its own complex correlation,
//! and their powers are added: the room may then turn each band as it likes.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::history::{BandHistory, shift},
    simd::{Complex, ComplexLanes, LANES, Real},
};

/// Small loudspeakers give little below this.
const LOWEST_HZ: f32 = 400.0;
/// Long enough to stand clear of chance, short enough for a new peak to overtake an old one soon.
const MEMORY_S: f32 = 0.6;
/// Microphone hops used in a round. The lags are done in as many slices, which evens out the work.
const SLICES: usize = 4;
/// What is kept of that memory when the echo is lost.
const FADED: f32 = 0.25;
/// A peak is echo if it is this many times the mean over all lags.
const PEAK_RATIO: f32 = 3.0;
/// The mean needs lags without echo, however short the longest delay is.
const MIN_SPAN_S: f32 = 0.4;
/// An earlier peak this near and this strong is the direct sound, and the highest a reflection.
const EARLIER_S: f32 = 0.06;
const EARLIER_SHARE: f32 = 0.5;
/// In a ringing room the highest peak wanders. A known one is kept while it has this share of it.
const KNOWN_SHARE: f32 = 0.3;

#[derive(Clone)]
pub struct Search {
    first_band: usize,
    far: BandHistory,
    /// Newest first.
    mic: [ComplexLanes; SLICES],
    correlations: Vec<ComplexLanes>,
    scores: Vec<f32>,
    /// What each score would be by chance, were all hops independent.
    chance: Vec<f32>,
    far_live: Vec<f32>,
    mic_live: f32,
    max_lag: usize,
    earlier_lags: usize,
    stride: usize,
    keep: f32,
}

impl Search {
    pub fn new(plan: &Plan) -> Self {
        let max_lag = plan.max_delay.div_ceil(plan.shape.hop) + plan.hops(EARLIER_S);
        let lags = (max_lag + 1)
            .max(plan.hops(MIN_SPAN_S))
            .next_multiple_of(SLICES);
        let first_band = (LOWEST_HZ / (2.0 * plan.band_hz(0))) as usize;
        Self {
            first_band: first_band.min(plan.shape.bands - LANES),
            far: BandHistory::new(lags + plan.round_hops),
            mic: Default::default(),
            correlations: vec![ComplexLanes::ZERO; lags],
            scores: vec![0.0; lags],
            chance: vec![0.0; lags],
            far_live: vec![0.0; lags],
            mic_live: 0.0,
            max_lag,
            earlier_lags: plan.hops(EARLIER_S),
            stride: plan.round_hops / SLICES,
            keep: 1.0 - plan.round_rate(MEMORY_S),
        }
    }

    pub fn reset(&mut self) {
        self.far.reset();
        self.mic = Default::default();
        self.correlations.fill(ComplexLanes::ZERO);
        self.scores.fill(0.0);
        self.chance.fill(0.0);
        self.far_live.fill(0.0);
    }

    /// Moves what is known to lags that are `hops` longer.
    pub fn shift(&mut self, hops: isize) {
        shift(&mut self.correlations, -hops);
        shift(&mut self.scores, -hops);
        shift(&mut self.chance, -hops);
    }

    /// Lets a new peak overtake the old one sooner.
    #[inline(always)]
    pub fn fade<S: Simd>(&mut self, simd: S) {
        for correlation in &mut self.correlations {
            correlation.set(correlation.get(simd).decayed(FADED));
        }
        for power in self.scores.iter_mut().chain(&mut self.chance) {
            *power *= FADED * FADED;
        }
    }

    pub fn first_band(&self) -> usize {
        self.first_band
    }

    /// The groups, from the lowest, that [`Self::observe`] needs.
    pub fn groups(&self) -> usize {
        (self.first_band + LANES).div_ceil(LANES)
    }

    /// By lag in hops.
    pub fn correlations(&self) -> &[ComplexLanes] {
        &self.correlations
    }

    #[inline(always)]
    pub fn observe_far<S: Simd>(&mut self, simd: S, far: &[ComplexLanes]) {
        let mut phases = ComplexLanes::ZERO;
        let far = self.searched_bands(simd, far);
        let far = phases.set(phase(far));
        self.far.push(&phases);
        self.far_live.rotate_right(1);
        self.far_live[0] = far.power().reduce_sum();
    }

    #[inline(always)]
    pub fn observe_mic<S: Simd>(&mut self, simd: S, hop_in_round: usize, mic: &[ComplexLanes]) {
        if (hop_in_round + 1).is_multiple_of(self.stride) {
            let mic = phase(self.searched_bands(simd, mic));
            self.mic.copy_within(..SLICES - 1, 1);
            self.mic[0].set(mic);
            self.mic_live = mic.power().reduce_sum();
            self.correlate(simd, hop_in_round / self.stride);
        }
    }

    #[inline(always)]
    fn searched_bands<S: Simd>(&self, simd: S, spectrum: &[ComplexLanes]) -> Complex<S> {
        let (low, high) = (
            &spectrum[self.first_band / LANES],
            &spectrum[self.groups() - 1],
        );
        let lane = self.first_band % LANES;
        let (re, im) = ([low.re.0, high.re.0], [low.im.0, high.im.0]);
        Complex {
            re: Real::from_slice(simd, &re.as_flattened()[lane..][..LANES]),
            im: Real::from_slice(simd, &im.as_flattened()[lane..][..LANES]),
        }
    }

    #[inline(always)]
    fn correlate<S: Simd>(&mut self, simd: S, slice: usize) {
        let count = self.scores.len() / SLICES;
        let first = slice * count;
        let far: [_; SLICES] =
            std::array::from_fn(|age| &self.far.window()[first + age * self.stride..][..count]);
        let (correlations, scores) = (
            &mut self.correlations[first..][..count],
            &mut self.scores[first..][..count],
        );
        for lag in 0..count {
            let mut sum = correlations[lag].get(simd).decayed(self.keep);
            for (mic, far) in self.mic.iter().zip(far) {
                sum = sum.plus_product_conj(mic.get(simd), far[lag].get(simd));
            }
            scores[lag] = correlations[lag].set(sum).power().reduce_sum();
        }
        let mic_live = self.mic_live * (SLICES as f32 / LANES as f32);
        for (chance, far_live) in self.chance[first..][..count]
            .iter_mut()
            .zip(&self.far_live[first..])
        {
            *chance = *chance * self.keep * self.keep + far_live * mic_live + 1e-12;
        }
    }

    /// The lag of the echo's first strong arrival, if one stands out.
    #[inline(always)]
    pub fn peak(&self, known: Option<usize>) -> Option<usize> {
        let (mut lag, mut best) = (0, 0.0);
        for (at, &score) in self.scores.iter().enumerate().take(self.max_lag + 1) {
            if score > best {
                (lag, best) = (at, score);
            }
        }
        let excess =
            (self.scores.iter().sum::<f32>() / (self.chance.iter().sum::<f32>() + 1.0)).max(1.0);
        let threshold = PEAK_RATIO * excess * (self.chance[lag] + 1.0);
        if best < threshold {
            return None;
        }
        let near_known = known.and_then(|known| {
            (known.saturating_sub(1)..(known + 2).min(self.max_lag + 1))
                .max_by(|&a, &b| self.scores[a].total_cmp(&self.scores[b]))
        });
        if let Some(at) = near_known.filter(|&at| self.scores[at] >= KNOWN_SHARE * best) {
            (lag, best) = (at.min(lag), self.scores[at.min(lag)]);
        }
        let is_arrival = |&at: &usize| {
            self.scores[at] >= (EARLIER_SHARE * best).max(threshold)
                && self.scores[at] >= self.scores[at + 1]
        };
        (lag.saturating_sub(self.earlier_lags)..lag)
            .find(is_arrival)
            .or(Some(lag))
    }
}

/// Of unit length, or zero in digital silence.
#[inline(always)]
fn phase<S: Simd>(bands: Complex<S>) -> Complex<S> {
    bands * bands.floored_power().sqrt().recip()
}
