//! Looks for the far end in one microphone: by phases, by levels, and ahead of its time.

use fearless_simd::prelude::*;

use super::{
    bands::FarMix,
    correlator::{Correlator, EXPECTED_PEAK_RATIO, HEARD_HOPS, PEAK_RATIO, Peak},
    envelope::Envelope,
    lateness::LatenessSearch,
};
use crate::{
    config::Plan,
    reset::{Resettable, impl_reset},
    simd::ComplexLanes,
};

/// The correlations' time constant: long enough to stand clear of chance.
const SEARCH_MEMORY_S: f32 = 0.6;

#[derive(Clone)]
pub struct Search {
    pub phases: Correlator,
    pub envelope: Envelope,
    pub lateness: LatenessSearch,
    /// The lag of the last round's peak.
    last_peak: Resettable<Option<usize>>,
}
impl_reset!(Search: resets [phases, envelope, lateness, last_peak], keeps []);

impl Search {
    pub fn new(plan: &Plan) -> Self {
        Self {
            phases: Correlator::new(plan, plan.max_delay, SEARCH_MEMORY_S),
            envelope: Envelope::new(plan),
            lateness: LatenessSearch::new(plan, SEARCH_MEMORY_S),
            last_peak: Resettable::new(None),
        }
    }

    #[inline(always)]
    pub fn hear_far<S: Simd>(&mut self, far: &FarMix<S>) {
        self.phases.push(far.phases);
        self.lateness.observe_far(far.phases);
        self.envelope.observe_far(far.power);
    }

    /// Takes a round's phases. The peak has a lag only if it has stayed put for two rounds in which
    /// there `may_be_echo`: hiss and a talker agree by chance too.
    #[inline(always)]
    pub fn steady_peak<S: Simd>(
        &mut self,
        simd: S,
        heard: &[ComplexLanes; HEARD_HOPS],
        likely_lag: Option<usize>,
        may_be_echo: bool,
    ) -> Peak {
        self.phases.correlate(simd, heard, 0..usize::MAX);
        let peak = self.phases.peak();
        // A far end that repeats has peaks at many lags, and none stands out. Any will do, but not in turn.
        let confirmed = likely_lag
            .map(|lag| self.phases.peak_near(lag))
            .filter(|near| near.ratio / EXPECTED_PEAK_RATIO > peak.ratio / PEAK_RATIO);
        let lag = confirmed
            .and_then(|near| near.lag)
            .or(peak.lag)
            .filter(|_| may_be_echo);
        let last = std::mem::replace(&mut *self.last_peak, lag);
        Peak {
            lag: lag.filter(|lag| last.is_some_and(|last| lag.abs_diff(last) <= 1)),
            ..peak
        }
    }

    /// Forgets what the phases have shown.
    pub fn restart(&mut self) {
        self.phases.clear();
        *self.last_peak = None;
    }
}
