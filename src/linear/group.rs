//! Sixteen bands of the far end, and every microphone's filter for them.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{filter::Filter, probe::PROBED_TAPS};
use crate::{
    config::Plan,
    exchange::{BandMeasurements, FilterCommand, Fit, Placement},
    simd::history::BandHistory,
    simd::{ComplexLanes, Lanes, POWER_FLOOR, splat},
};

/// The time in which an echo path is expected to fall by 60 dB.
const REVERBERATION_S: f32 = 0.4;
/// The same before the peak, where only weak early arrivals and the filterbank's ringing lie.
const RISE_S: f32 = 0.08;
/// The direct sound stands out from the start of the reverberation by this power ratio.
const DIRECT: f32 = 2.0;
/// 40 dB down, so that no tap is ruled out.
const PROFILE_FLOOR: f32 = 0.0001;

#[derive(Clone)]
pub struct Group {
    /// The channels are interleaved, which makes a stereo filter simply a longer one.
    far: BandHistory,
    far_channels: usize,
    filters: Vec<Filter>,
    /// The expected share of the path's power in each tap.
    profile: Vec<f32>,
    peak_tap: Option<usize>,
    hop_s: f32,
    level: Level,
    index: usize,
    groups: usize,
}

impl Group {
    pub fn new(plan: &Plan, index: usize) -> Self {
        let taps = plan.taps * plan.far_channels;
        let mut group = Self {
            far: BandHistory::new(taps + plan.far_channels),
            far_channels: plan.far_channels,
            filters: (0..plan.mic_channels)
                .map(|_| Filter::new(plan, index))
                .collect(),
            profile: vec![0.0; taps],
            peak_tap: None,
            hop_s: plan.hop_s(),
            level: plan.level,
            index,
            groups: plan.groups(),
        };
        group.expect_peak(None);
        group
    }

    pub fn reset(&mut self) {
        self.far.reset();
        self.filters.iter_mut().for_each(Filter::reset);
        self.expect_peak(None);
    }

    fn expect_peak(&mut self, peak_tap: Option<usize>) {
        self.peak_tap = peak_tap;
        let per_tap = |seconds: f32| 1e-6_f32.powf(self.hop_s / seconds);
        let (decay, rise) = (per_tap(REVERBERATION_S), per_tap(RISE_S));
        for (tap, shares) in self.profile.chunks_mut(self.far_channels).enumerate() {
            shares.fill(
                PROFILE_FLOOR
                    + match peak_tap {
                        None => decay.sqrt().powi(tap as i32),
                        Some(peak) if tap.abs_diff(peak) <= 1 => DIRECT,
                        Some(peak) if tap < peak => rise.powi((peak - tap) as i32),
                        Some(peak) => decay.powi((tap - peak) as i32),
                    },
            );
        }
        let total: f32 = self.profile.iter().sum();
        self.profile.iter_mut().for_each(|share| *share /= total);
    }

    /// Adds a hop of one far-end channel. The channels take turns, in order.
    #[inline(always)]
    pub fn push_far(&mut self, bands: &ComplexLanes) {
        self.far.push(bands);
    }

    /// Cancels one hop, and leaves a residual for each microphone. `spectra` has every group of
    /// each microphone, then of each far-end channel.
    pub fn step(&mut self, spectra: &[ComplexLanes], residuals: &mut [BandMeasurements]) {
        dispatch!(self.level, simd => self.cancel(simd, spectra, residuals));
    }

    #[inline(always)]
    fn cancel<S: Simd>(
        &mut self,
        simd: S,
        spectra: &[ComplexLanes],
        residuals: &mut [BandMeasurements],
    ) {
        let mics = self.filters.len();
        for channel in mics..mics + self.far_channels {
            self.far.push(&spectra[channel * self.groups + self.index]);
        }
        let far = self.far.window();
        let span = PROBED_TAPS * self.far_channels;
        let probed = (self.peak_tap.unwrap_or(0).saturating_sub(1) * self.far_channels)
            .min(self.profile.len() - span);
        let mut far_power = splat(simd, POWER_FLOOR);
        for far in &far[probed..][..span] {
            far_power += far.get(simd).power();
        }
        for (channel, (filter, residual)) in self.filters.iter_mut().zip(residuals).enumerate() {
            residual
                .far_power
                .set(far_power * (1.0 / PROBED_TAPS as f32));
            residual.mic = spectra[channel * self.groups + self.index];
            filter.step(simd, far, probed, residual);
        }
    }

    /// A held weight, if the filter has that tap.
    pub fn weight(&self, mic: usize, far: usize, tap: usize) -> Option<&ComplexLanes> {
        // The channel that is pushed last comes first.
        self.filters[mic]
            .held()
            .get((tap + 1) * self.far_channels - 1 - far)
    }

    /// Makes the filters start `hops` later, in the middle of a round.
    pub fn slide(&mut self, hops: usize) {
        for filter in &mut self.filters {
            filter.slide((hops * self.far_channels) as isize);
        }
    }

    /// Adds the round's evidence to `fit`.
    pub fn report(&self, fit: &mut Fit) {
        for filter in &self.filters {
            dispatch!(self.level, simd => filter.report(simd, fit));
        }
    }

    /// After any move but `Stay` and `Save`, the far end must have been pushed anew.
    pub fn end_round(&mut self, step: FilterCommand, placement: Placement) {
        dispatch!(self.level, simd => self.follow(simd, step, placement));
    }

    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, step: FilterCommand, placement: Placement) {
        let Placement {
            peak_tap,
            is_believed,
        } = placement;
        if peak_tap != self.peak_tap {
            self.expect_peak(peak_tap);
        }
        let needs_seed = peak_tap.is_none()
            || matches!(
                step,
                FilterCommand::Found { .. } | FilterCommand::Jump { .. }
            );
        let mut far_level = Lanes::SILENCE;
        if needs_seed {
            let far = self.far.window();
            for bands in far {
                far_level.accumulate(bands.get(simd).power() * (1.0 / far.len() as f32));
            }
        }
        let channels = self.far_channels as isize;
        for filter in &mut self.filters {
            match step {
                FilterCommand::Stay => {}
                FilterCommand::Save => filter.save(),
                FilterCommand::Slide { hops } | FilterCommand::Found { hops } => {
                    filter.slide(hops * channels)
                }
                FilterCommand::Jump { hops } => filter.restore(hops * channels),
            }
            if matches!(step, FilterCommand::Found { .. }) {
                filter.forget(is_believed);
            }
            if needs_seed {
                filter.restart(far_level.get(simd), &self.profile, peak_tap.is_some());
            }
            filter.end_round(simd, &self.profile, is_believed);
        }
    }
}
