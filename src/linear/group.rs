//! Every microphone's filter for one group of bands: the share of the work that a thread can take.

use fearless_simd::dispatch;

use super::filter::Filter;
use crate::{
    config::Plan,
    exchange::{BandMeasurements, FilterCommand, Fit, HopInput, Placement, Room},
    reset::impl_reset,
    simd::ComplexLanes,
};

pub struct Group {
    index: usize,
    /// By microphone.
    filters: Vec<Filter>,
}
impl_reset!(Group: resets [filters], keeps [index]);

impl Group {
    pub fn new(plan: &Plan, index: usize) -> Self {
        Self {
            index,
            filters: vec![Filter::new(plan, index); plan.mic_channels],
        }
    }

    /// Cancels a hop for each of `inputs`, of which only the last may end a round. Each has its
    /// `spectra`, laid out as [`Plan::spectra`] says, and leaves measurements for each microphone.
    pub fn step(
        &mut self,
        plan: &Plan,
        inputs: &[HopInput],
        spectra: &[ComplexLanes],
        measurements: &mut [BandMeasurements],
    ) {
        let (groups, mics) = (plan.groups(), plan.mic_channels);
        for (mic, filter) in self.filters.iter_mut().enumerate() {
            dispatch!(plan.level, simd => {
                for (hop, input) in inputs.iter().enumerate() {
                    let spectra = &spectra[hop * plan.spectra() + self.index..];
                    for channel in 0..plan.far_channels {
                        let ages = &spectra[plan.far_spectrum(mic, channel)..];
                        filter.push_far(simd, channel, &ages[0]);
                        if input.revised_hops[mic] > 0 {
                            let earlier = ages[groups..].iter().step_by(groups);
                            filter.revise_far(simd, channel, earlier.take(input.revised_hops[mic]));
                        }
                    }
                    let measured = &mut measurements[hop * mics + mic];
                    measured.mic = spectra[mic * groups];
                    filter.step(simd, input.is_clipped[mic], measured);
                }
            });
            // Whatever needs it would see to it, but here it is on the group's own thread.
            if inputs.last().is_some_and(|input| input.ends_round) {
                filter.settle();
            }
        }
    }

    /// Adds a hop of one far-end channel to a microphone's filter, for a past that is given anew.
    pub fn replay_far(
        &mut self,
        plan: &Plan,
        (mic, channel): (usize, usize),
        bands: &ComplexLanes,
    ) {
        self.filters[mic].settle();
        dispatch!(plan.level, simd => self.filters[mic].push_far(simd, channel, bands));
    }

    /// The best weights between a microphone and a far-end channel, and their gain.
    pub fn path(&self, (mic, far): (usize, usize)) -> (&[ComplexLanes], f32) {
        self.filters[mic].path(far)
    }

    /// Makes a microphone's filter start `hops` later, in the middle of a round.
    pub fn slide(&mut self, mic: usize, hops: usize) {
        if hops > 0 {
            self.filters[mic].slide(hops as isize);
        }
    }

    /// Adds a microphone's evidence of the round to `fit`.
    pub fn report(&self, plan: &Plan, mic: usize, fit: &mut Fit) {
        dispatch!(plan.level, simd => self.filters[mic].report(simd, fit));
    }

    /// Writes this group's part of a microphone's room.
    pub fn save(&mut self, mic: usize, room: &mut Room) {
        self.filters[mic].save(self.index, room);
    }

    /// Takes each microphone's order and room. If a command moves the window, the far end's past
    /// must have been replayed.
    pub fn end_round(
        &mut self,
        plan: &Plan,
        orders: &[(FilterCommand, Placement)],
        rooms: &[Room],
    ) {
        let inputs = orders.iter().zip(rooms);
        for (filter, (&(command, placement), room)) in self.filters.iter_mut().zip(inputs) {
            match command {
                FilterCommand::Stay | FilterCommand::Save => {}
                FilterCommand::Slide { hops } | FilterCommand::Found { hops, .. } => {
                    filter.slide(hops)
                }
                FilterCommand::Restore { hops } => filter.restore(self.index, room, hops),
            }
            let unlearned_peak = match command {
                FilterCommand::Found { tap, .. } => Some(Some(tap)),
                _ => (!placement.is_found).then_some(placement.peak_tap),
            };
            dispatch!(plan.level, simd => {
                if let Some(peak_tap) = unlearned_peak {
                    filter.seed(simd, peak_tap, placement);
                }
                filter.end_round(simd, placement);
            });
        }
    }
}
