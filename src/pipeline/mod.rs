//! Wires the stages together. It alone knows more than one of them.

mod back;
mod echo_path;
mod far_source;
mod front;
mod headset;
mod layouts;
mod linear_output;
#[cfg(feature = "parallel")]
mod parallel;
#[cfg(feature = "unstable-training")]
mod recording;
mod schedule;
mod span;
#[cfg(test)]
mod tests;

use crate::{
    Sample, Stats, Status,
    config::Plan,
    exchange::{BandMeasurements, FilterCommand, Placement, RenderSink, Room},
    filterbank::{Analysis, Synthesis},
    linear::Group,
    reset::{Resettable, impl_reset},
    simd::ComplexLanes,
};
use back::Back;
use echo_path::PathReader;
pub use far_source::{FarSource, Planes};
use front::Front;
use layouts::Staging;
#[cfg(feature = "unstable-training")]
pub use recording::{denoiser_inputs, training_records};
pub use schedule::InTurn;
#[cfg(any(feature = "parallel", feature = "unstable-bench"))]
pub use schedule::Runner;
use span::{Position, Span};

pub struct Pipeline {
    pub plan: Plan,
    front: Front,
    groups: Vec<Group>,
    /// By microphone, as are the orders that ended the last round.
    rooms: Vec<Room>,
    orders: Vec<(FilterCommand, Placement)>,
    pub back: Back,
    path_reader: PathReader,
    /// By hop of a span, then channel, then group.
    spectra: Vec<ComplexLanes>,
    /// The groups of one hop of the far end's past.
    replayed: Vec<ComplexLanes>,
    /// By group, then hop of a span, then microphone.
    measurements: Vec<BandMeasurements>,
    /// The one being analysed, and the one being synthesised.
    spans: [Span; 2],
    position: Resettable<Position>,
    staging: Staging,
}
impl_reset!(Pipeline:
    resets [front, groups, rooms, back, position],
    keeps [plan, orders, path_reader, spectra, replayed, measurements, spans, staging]
);

impl Pipeline {
    pub fn new(plan: Plan) -> Self {
        let (analysis, synthesis) = (Analysis::new(plan.shape), Synthesis::new(plan.shape));
        let front = Front::new(&plan, analysis.clone());
        let measurements = plan.groups() * plan.round_hops * plan.mic_channels;
        Self {
            groups: (0..plan.groups())
                .map(|index| Group::new(&plan, index))
                .collect(),
            rooms: vec![Room::new(&plan); plan.mic_channels],
            orders: vec![(FilterCommand::Stay, Placement::default()); plan.mic_channels],
            back: Back::new(&plan, &synthesis),
            path_reader: PathReader::new(&plan, analysis, synthesis),
            spectra: vec![ComplexLanes::ZERO; plan.round_hops * plan.spectra()],
            replayed: vec![ComplexLanes::ZERO; plan.groups()],
            measurements: vec![BandMeasurements::default(); measurements],
            spans: [(); 2].map(|()| Span::new(&plan)),
            position: Resettable::default(),
            staging: Staging::new(&plan),
            front,
            plan,
        }
    }

    pub fn latency(&self) -> usize {
        let saved = if self.plan.whole_hops {
            self.plan.shape.hop - 1
        } else {
            0
        };
        self.plan.shape.delay() - saved + self.plan.mic_delay
    }

    pub fn frames_in_hop(&self) -> usize {
        self.position.frames_in_hop
    }

    /// The frames of the far end's past that matter.
    pub fn timeline_frames(&self) -> usize {
        self.front.far.aligner.timeline.frames()
    }

    /// The plan, and where the halves tell of the far end between two calls.
    pub fn render_sink(&mut self) -> (&Plan, &mut impl RenderSink) {
        (&self.plan, &mut self.front.far)
    }

    pub fn stats(&self) -> Stats {
        let (aligner, losses) = (&self.front.far.aligner, self.back.output.echo_losses());
        let losses = losses.filter(|_| self.cancels_echo());
        Stats {
            status: if self.front.input.is_clipping() {
                Status::MicrophoneClipping
            } else if !self.cancels_echo() {
                Status::Disabled
            } else {
                aligner.status()
            },
            erl_db: losses.map(|losses| losses.erl_db),
            erle_db: losses.map_or(0.0, |losses| losses.erle_db),
            delay_ms: aligner.leader().echo_delay_ms(),
            drift_ppm: aligner.leader().drift_ppm(),
            far_end_active: aligner.far_may_echo(),
            near_end_active: self.back.hears_talker(),
            near_end_probability: self.back.talker_probability(),
            gain_db: self.back.output.gain_db(),
            queued_ms: 0.0,
            overflows: 0,
            underruns: 0,
        }
    }

    pub fn echo_path(&mut self, channels: (usize, usize), response: &mut [f32]) {
        let delay = self.front.far.aligner.controller(channels.0).delay();
        self.path_reader
            .read(&self.plan, &self.groups, channels, delay, response);
    }

    /// `mic` and `out` are interleaved, and hold the same number of whole frames.
    pub fn process<T: Sample>(&mut self, mic: &[T], far: &mut impl FarSource, out: &mut [T]) {
        self.run(mic, far, out, &mut InTurn);
    }
}
