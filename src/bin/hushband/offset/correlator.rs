//! Correlates two recordings at every lag with the phase transform (GCC-PHAT), a second at a time.
//! That is short enough for clock drift not to smear the peak.

use std::sync::Arc;

use hushband::unstable_fft;
use num_complex::Complex32;
use rustfft::{Fft, FftDirection};

use super::phases::{BINS, HOPS_PER_S, History};

/// The longest lag searched: recorders that were started 10 s apart, and a second of delay.
pub const MAX_LAG_HOPS: usize = 11 * HOPS_PER_S;
/// The lags that one pair of spectra resolves: those within half a hop of their distance, 0.8 ms
/// apart.
const LAGS_PER_HOP: usize = BINS / 2;
const LAG_MS: f32 = 1000.0 / (HOPS_PER_S * LAGS_PER_HOP) as f32;
const LAGS: usize = (2 * MAX_LAG_HOPS + 1) * LAGS_PER_HOP;
/// A peak also counts for this many lags on each side, so that a drifting one adds up.
const SPREAD_LAGS: usize = 2;

/// The score above which a lag gains evidence. A score is a correlation power in units of its mean,
/// and chance exceeds this at one lag in fifty.
const CHANCE_SCORE: f32 = 4.0;
/// The most evidence that one second can give. A click in each recording, or a like-sounding
/// syllable, can reach it once. Only an echo reaches it again at the same lag.
pub const EVIDENCE_PER_S: f32 = 20.0;

/// A lag at which the recordings correlate.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    /// By how much the microphone trails the far end.
    pub lag_ms: f32,
    pub evidence: f32,
    /// The sum of its own scores, without a limit. It tells the peak from the lags around it.
    pub strength: f32,
}

/// The evidence and the strength of every lag, summed over the seconds so far.
pub struct Correlator {
    inverse: Arc<dyn Fft<f32>>,
    correlation: Vec<Complex32>,
    scratch: Vec<Complex32>,
    evidence: Vec<f32>,
    strength: Vec<f32>,
}

impl Correlator {
    pub fn new() -> Self {
        let inverse = unstable_fft::complex(BINS, FftDirection::Inverse);
        Self {
            correlation: vec![Complex32::ZERO; BINS],
            scratch: vec![Complex32::ZERO; inverse.get_inplace_scratch_len()],
            inverse,
            evidence: vec![0.0; LAGS],
            strength: vec![0.0; LAGS],
        }
    }

    /// At each lag, takes the last second of whichever recording trails.
    pub fn add_second(&mut self, mic: &History, far: &History) {
        for hop in 0..=2 * MAX_LAG_HOPS {
            let ages = (
                MAX_LAG_HOPS.saturating_sub(hop),
                hop.saturating_sub(MAX_LAG_HOPS),
            );
            if self.correlate(mic, far, ages) {
                self.score(hop * LAGS_PER_HOP);
            }
        }
    }

    pub fn candidates(&self, min_evidence: f32) -> Vec<Candidate> {
        (0..LAGS)
            .filter(|&lag| self.evidence[lag] >= min_evidence)
            .map(|lag| Candidate {
                lag_ms: (lag as f32 - (LAGS / 2) as f32) * LAG_MS,
                evidence: self.evidence[lag],
                strength: self.strength[lag],
            })
            .collect()
    }

    /// Computes the cross-correlation at one distance. False where the two never sound together.
    fn correlate(
        &mut self,
        mic: &History,
        far: &History,
        (mic_age, far_age): (usize, usize),
    ) -> bool {
        let mut pairs = (0..HOPS_PER_S)
            .filter_map(|age| mic.hops_ago(mic_age + age).zip(far.hops_ago(far_age + age)))
            .peekable();
        if pairs.peek().is_none() {
            return false;
        }
        let (mut re, mut im) = ([0.0; BINS], [0.0; BINS]);
        for (mic, far) in pairs {
            for bin in 0..BINS {
                re[bin] += mic.re[bin] * far.re[bin] + mic.im[bin] * far.im[bin];
                im[bin] += mic.im[bin] * far.re[bin] - mic.re[bin] * far.im[bin];
            }
        }
        for ((product, &re), &im) in self.correlation.iter_mut().zip(&re).zip(&im) {
            *product = Complex32::new(re, im);
        }
        (self.inverse).process_with_scratch(&mut self.correlation, &mut self.scratch);
        true
    }

    fn score(&mut self, first_lag: usize) {
        const SIDE: usize = LAGS_PER_HOP / 2 + SPREAD_LAGS;
        let mut powers = [0.0; 2 * SIDE];
        // The correlation is circular, with its negative lags at the end.
        let sides = [&self.correlation[BINS - SIDE..], &self.correlation[..SIDE]];
        for (powers, side) in powers.chunks_mut(SIDE).zip(sides) {
            for (power, product) in powers.iter_mut().zip(side) {
                *power = product.norm_sqr();
            }
        }
        // Steady tones agree at every lag, so chance is measured and not assumed.
        let scale = powers.len() as f32 / (powers.iter().sum::<f32>() + 1.0);
        let evidence = &mut self.evidence[first_lag..][..LAGS_PER_HOP];
        let strength = &mut self.strength[first_lag..][..LAGS_PER_HOP];
        for lag in 0..LAGS_PER_HOP {
            let around = &powers[lag..][..=2 * SPREAD_LAGS];
            let highest = around
                .iter()
                .fold(0.0, |most, &power| if power > most { power } else { most });
            evidence[lag] += (scale * highest - CHANCE_SCORE).clamp(0.0, EVIDENCE_PER_S);
            strength[lag] += scale * around[SPREAD_LAGS];
        }
    }
}
