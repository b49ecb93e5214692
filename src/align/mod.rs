//! The alignment stage. It owns the far end's timeline, and keeps it lined up with its echo: finds
//! the delay, follows its jumps and undoes drift.
//!
//! Each microphone has a delay of its own, so it is cleaned as it would be alone.

mod activity;
mod bands;
mod controller;
mod correlator;
mod cover;
mod doppler;
mod drift;
mod envelope;
mod lateness;
mod matcher;
mod search;
mod state;
#[cfg(test)]
mod tests;
mod timeline;
mod window;

use fearless_simd::prelude::*;

use crate::{
    Status,
    config::Plan,
    exchange::{
        EchoReport, EchoState, FilterCommand, Fit, HopContext, Placement, RenderEvent, Room,
    },
    reset::impl_reset,
    simd::ComplexLanes,
};
use activity::FarActivity;
use bands::{FarHop, FarMix, SearchBands};
pub use controller::DelayController;
pub use timeline::{Advance, Timeline};

pub struct Aligner {
    bands: SearchBands,
    pub timeline: Timeline,
    activity: FarActivity,
    /// By microphone.
    controllers: Vec<DelayController>,
    /// The hop that the controllers hear next, by far-end channel.
    far_hops: Vec<FarHop>,
}
impl_reset!(Aligner: resets [timeline, activity, controllers], keeps [bands, far_hops]);

impl Aligner {
    pub fn new(plan: &Plan) -> Self {
        let bands = SearchBands::new(plan);
        let controller = DelayController::new(plan, bands);
        let reach = controller.max_delay() + (plan.far_history_hops() + 2) * plan.shape.hop;
        Self {
            bands,
            timeline: Timeline::new(plan, reach),
            activity: FarActivity::new(plan),
            controllers: vec![controller; plan.mic_channels],
            far_hops: vec![FarHop::default(); plan.far_channels],
        }
    }

    /// The two groups of bands that the delay is looked for in.
    pub fn search_groups(&self) -> [usize; 2] {
        self.bands.groups()
    }

    /// Acts on what has happened to the far end's stream.
    pub fn apply(&mut self, event: RenderEvent) {
        match event {
            RenderEvent::Withdrawn { frames } => self.timeline.withdraw(frames),
            RenderEvent::Missed { frames } => self.timeline.pass_over(frames),
            RenderEvent::Delayed { frames } => {
                for controller in &mut self.controllers {
                    controller.follow_converter(frames);
                }
            }
            RenderEvent::Started | RenderEvent::Resumed => {
                for controller in &mut self.controllers {
                    controller.doubt_timing(event == RenderEvent::Resumed);
                }
            }
        }
    }

    /// Takes a channel's bands in the [search groups](Self::search_groups), for a new hop of the
    /// undelayed far end. The controllers hear it with the last channel.
    #[inline(always)]
    pub fn hear_far<S: Simd>(&mut self, simd: S, channel: usize, groups: [&ComplexLanes; 2]) {
        let level = self.activity.observe(channel, self.timeline.power(channel));
        self.far_hops[channel].describe(self.bands.gather(simd, groups), level);
        if channel + 1 == self.far_hops.len() {
            let mix = FarMix::of(simd, &self.far_hops, self.activity.levelling_gains());
            for controller in &mut self.controllers {
                controller.hear_far(&mix, &self.far_hops, self.activity.is_active());
            }
        }
    }

    pub fn controller(&self, mic: usize) -> &DelayController {
        &self.controllers[mic]
    }

    pub fn controller_mut(&mut self, mic: usize) -> &mut DelayController {
        &mut self.controllers[mic]
    }

    /// Moves a microphone's delay on to a new hop, which the timeline has reached by this `advance`.
    #[inline(always)]
    pub fn begin_hop(&mut self, mic: usize, advance: Advance, mic_energy: f32) -> HopContext {
        self.controllers[mic].begin_hop(advance, &self.activity, mic_energy)
    }

    /// Decides how a microphone's filters must follow the delay. After [`FilterCommand::Save`] their
    /// weights go into `room`, and that to [`DelayController::study`].
    #[inline(always)]
    pub fn end_round<S: Simd>(
        &mut self,
        simd: S,
        mic: usize,
        fit: &Fit,
        room: &mut Room,
    ) -> FilterCommand {
        self.controllers[mic].end_round(simd, fit, &self.activity, room)
    }

    pub fn placement(&self, mic: usize) -> Placement {
        self.controllers[mic].placement(self.activity.recent_peak())
    }

    pub fn far_may_echo(&self) -> bool {
        self.activity.may_echo()
    }

    /// The microphone that speaks for all: the first of those that know the most of an echo.
    pub fn leader(&self) -> &DelayController {
        let (first, others) = (&self.controllers[0], self.controllers[1..].iter());
        others.fold(first, |best, next| {
            match next.progress() > best.progress() {
                true => next,
                false => best,
            }
        })
    }

    pub fn status(&self) -> Status {
        match self.activity.is_silent() {
            true => Status::FarEndSilent,
            false => self.leader().status(),
        }
    }

    /// The leader's report, with no more slack than any microphone that cancels has.
    pub fn report(&self) -> EchoReport {
        let mut report = self.leader().report(&self.activity);
        for controller in &self.controllers {
            let other = controller.report(&self.activity);
            if other.echo == EchoState::Cancelling {
                report.spare_hops = report.spare_hops.min(other.spare_hops);
                report.spare_taps = report.spare_taps.min(other.spare_taps);
                report.can_lead &= other.can_lead;
            }
        }
        report
    }
}
