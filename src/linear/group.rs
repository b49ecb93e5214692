//! A group of bands of the far end, and every microphone's filter for them.

use fearless_simd::{dispatch, prelude::*};

use super::{far_history::FarHistory, filter::Filter, probe::PROBED_TAPS};
use crate::{
    config::{BLOCK_TAPS, Plan},
    exchange::{BandMeasurements, FilterCommand, Fit, HopInput, Placement},
    simd::{ComplexLanes, POWER_FLOOR, Real, splat},
};

/// The time in which an echo path is expected to fall by 60 dB.
const REVERBERATION_S: f32 = 0.4;
/// The same before the peak, where only weak early arrivals and the filterbank's ringing lie.
const RISE_S: f32 = 0.08;
/// The direct sound stands out from the start of the reverberation by this power ratio.
const DIRECT: f32 = 2.0;
/// 40 dB down, so that no tap is ruled out.
const PROFILE_FLOOR: f32 = 0.0001;
/// A band this far under the far end's mean power is empty, and expected to hold no echo.
const EMPTY_BAND: f32 = 0.001;

#[derive(Clone)]
pub struct Group {
    plan: Plan,
    index: usize,
    far: Vec<FarHistory>,
    filters: Vec<Filter>,
    /// The share of the echo's gain that a tap of each block is expected to hold.
    profile: Vec<f32>,
    peak_tap: Option<usize>,
}

impl Group {
    pub fn new(plan: &Plan, index: usize) -> Self {
        let mut group = Self {
            plan: *plan,
            index,
            far: vec![FarHistory::new(plan); plan.far_channels],
            filters: vec![Filter::new(plan, index); plan.mic_channels],
            profile: vec![0.0; plan.taps / BLOCK_TAPS],
            peak_tap: None,
        };
        group.expect_peak(None);
        group
    }

    pub fn reset(&mut self) {
        self.far.iter_mut().for_each(FarHistory::reset);
        self.filters.iter_mut().for_each(Filter::reset);
        self.expect_peak(None);
    }

    fn expect_peak(&mut self, peak_tap: Option<usize>) {
        self.peak_tap = peak_tap;
        let per_tap = |seconds: f32| 1e-6_f32.powf(self.plan.hop_s() / seconds);
        let (decay, rise) = (per_tap(REVERBERATION_S), per_tap(RISE_S));
        let power = |tap: usize| match peak_tap {
            None => decay.sqrt().powi(tap as i32),
            Some(peak) if tap.abs_diff(peak) <= 1 => DIRECT,
            Some(peak) if tap < peak => rise.powi((peak - tap) as i32),
            Some(peak) => decay.powi((tap - peak) as i32),
        };
        for (first, share) in (0..).step_by(BLOCK_TAPS).zip(&mut self.profile) {
            *share = (first..first + BLOCK_TAPS)
                .map(|tap| PROFILE_FLOOR + power(tap))
                .sum();
        }
        let total = self.profile.iter().sum::<f32>() * (BLOCK_TAPS * self.far.len()) as f32;
        self.profile.iter_mut().for_each(|share| *share /= total);
    }

    /// Adds a hop of one far-end channel, for a past that is given anew.
    pub fn push_far(&mut self, channel: usize, bands: &ComplexLanes) {
        dispatch!(self.plan.level, simd => self.far[channel].push(simd, bands));
    }

    /// Cancels a hop for each of `inputs`, of which only the last may end a round. Each has its
    /// `spectra`, laid out as [`Plan::spectra`] says, and leaves measurements for each microphone.
    pub fn step(
        &mut self,
        inputs: &[HopInput],
        spectra: &[ComplexLanes],
        measurements: &mut [BandMeasurements],
    ) {
        let (width, mics) = (self.plan.spectra(), self.filters.len());
        dispatch!(self.plan.level, simd => {
            for (hop, input) in inputs.iter().enumerate() {
                self.cancel(simd, input, &spectra[hop * width..], &mut measurements[hop * mics..]);
            }
        });
        if inputs.last().is_some_and(|input| input.ends_round) {
            self.settle();
        }
    }

    #[inline(always)]
    fn cancel<S: Simd>(
        &mut self,
        simd: S,
        input: &HopInput,
        spectra: &[ComplexLanes],
        measurements: &mut [BandMeasurements],
    ) {
        let (groups, spectra) = (self.plan.groups(), &spectra[self.index..]);
        let probed =
            (self.peak_tap.unwrap_or(0).saturating_sub(1)).min(self.plan.taps - PROBED_TAPS);
        let mut far_power = splat(simd, 0.0);
        for (channel, far) in self.far.iter_mut().enumerate() {
            let newest = self.plan.far_spectrum(channel);
            far.push(simd, &spectra[newest]);
            if input.revised_hops > 0 {
                let earlier = spectra[newest + groups..].iter().step_by(groups);
                far.revise(simd, earlier.take(input.revised_hops));
            }
            far_power += far.sums()[probed].energy.get(simd);
        }
        let far_power = far_power.mul_add(1.0 / BLOCK_TAPS as f32, POWER_FLOOR);
        for (channel, (filter, measured)) in self.filters.iter_mut().zip(measurements).enumerate() {
            measured.far_power.set(far_power);
            measured.mic = spectra[channel * groups];
            filter.step(simd, &self.far, probed, input.is_clipped[channel], measured);
        }
    }

    fn settle(&mut self) {
        for filter in &mut self.filters {
            dispatch!(self.plan.level, simd => filter.settle(simd, &self.far));
        }
    }

    /// The foreground weights between a microphone and a far-end channel, and their gain.
    pub fn path(&self, (mic, far): (usize, usize)) -> (&[ComplexLanes], f32) {
        self.filters[mic].path(far)
    }

    /// Makes the filters start `hops` later, in the middle of a round. The far end's past must then
    /// be pushed anew.
    pub fn slide(&mut self, hops: usize) {
        self.settle();
        for filter in self.filters.iter_mut().filter(|_| hops > 0) {
            filter.slide(hops as isize);
        }
    }

    /// Adds the round's evidence to `fit`.
    pub fn report(&self, fit: &mut Fit) {
        for filter in &self.filters {
            dispatch!(self.plan.level, simd => filter.report(simd, fit));
        }
    }

    /// If `command` moves the window, the far end's past must have been pushed anew.
    pub fn end_round(&mut self, command: FilterCommand, placement: Placement) {
        dispatch!(self.plan.level, simd => self.follow(simd, command, placement));
    }

    #[inline(always)]
    fn follow<S: Simd>(&mut self, simd: S, command: FilterCommand, placement: Placement) {
        for filter in &mut self.filters {
            match command {
                FilterCommand::Stay => {}
                FilterCommand::Save => filter.save(),
                FilterCommand::Slide { hops } | FilterCommand::Found { hops, .. } => {
                    filter.slide(hops)
                }
                FilterCommand::Restore { hops } => filter.restore(hops),
            }
        }
        let unlearned_peak = match command {
            FilterCommand::Found { tap, .. } => Some(Some(tap)),
            _ => (!placement.is_found).then_some(placement.peak_tap),
        };
        if let Some(tap) = unlearned_peak {
            if tap != self.peak_tap {
                self.expect_peak(tap);
            }
            let far_level = self.far_level(simd) + placement.far_level * EMPTY_BAND;
            for filter in &mut self.filters {
                filter.seed(
                    far_level,
                    &self.profile,
                    tap == placement.peak_tap,
                    tap.is_some() || placement.is_believed,
                );
            }
        }
        if placement.peak_tap != self.peak_tap {
            self.expect_peak(placement.peak_tap);
        }
        for filter in &mut self.filters {
            filter.end_round(simd, &self.profile, placement);
        }
    }

    /// The far end's mean power over the taps.
    #[inline(always)]
    fn far_level<S: Simd>(&self, simd: S) -> Real<S> {
        let mut energy = splat(simd, 0.0);
        for far in &self.far {
            for sums in far.sums()[..self.plan.taps].iter().step_by(BLOCK_TAPS) {
                energy += sums.energy.get(simd);
            }
        }
        energy.mul_add(1.0 / (self.plan.taps * self.far.len()) as f32, POWER_FLOOR)
    }
}
