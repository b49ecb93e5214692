//! Wires the stages together. It alone knows more than one of them.

mod back;
mod channels;
mod echo_path;
mod front;
mod layouts;
mod linear_output;
mod loudest;
#[cfg(feature = "parallel")]
mod parallel;
#[cfg(feature = "unstable-training")]
mod recording;
mod render_buffer;
mod schedule;
mod span;
#[cfg(test)]
mod tests;

use crate::{
    Sample, Stats, Status,
    config::Plan,
    exchange::BandMeasurements,
    filterbank::{Analysis, Synthesis},
    linear::Group,
    reset::Reset,
    simd::ComplexLanes,
};
use back::Back;
use echo_path::PathReader;
use front::Front;
use layouts::Staging;
#[cfg(feature = "unstable-training")]
pub use recording::training_records;
pub use render_buffer::{FarSource, Planes, RenderDelayBuffer};
pub use schedule::InTurn;
#[cfg(any(feature = "parallel", feature = "unstable-bench"))]
pub use schedule::Runner;
use span::{Position, Span};

pub struct Pipeline {
    pub plan: Plan,
    front: Front,
    groups: Vec<Group>,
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
    position: Position,
    staging: Staging,
}

impl Pipeline {
    pub fn new(plan: Plan) -> Self {
        let (analysis, synthesis) = (Analysis::new(plan.shape), Synthesis::new(plan.shape));
        let front = Front::new(&plan, analysis.clone());
        let measurements = plan.groups() * plan.round_hops * plan.mic_channels;
        Self {
            groups: (0..plan.groups())
                .map(|index| Group::new(&plan, index))
                .collect(),
            back: Back::new(&plan, &synthesis),
            path_reader: PathReader::new(&plan, analysis, synthesis),
            spectra: vec![ComplexLanes::ZERO; plan.round_hops * plan.spectra()],
            replayed: vec![ComplexLanes::ZERO; plan.groups()],
            measurements: vec![BandMeasurements::default(); measurements],
            spans: [(); 2].map(|()| Span::new(&plan, front.delay.context())),
            position: Position::default(),
            staging: Staging::new(&plan),
            front,
            plan,
        }
    }

    pub fn reset(&mut self) {
        self.front.reset();
        self.groups.iter_mut().for_each(Group::reset);
        self.back.reset();
        self.position = Position::default();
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

    pub fn stats(&self) -> Stats {
        let (delay, losses) = (&self.front.delay, self.back.output.echo_losses());
        Stats {
            status: if self.front.is_clipping() {
                Status::MicrophoneClipping
            } else {
                delay.status()
            },
            erl_db: losses.map(|losses| losses.erl_db),
            erle_db: losses.map_or(0.0, |losses| losses.erle_db),
            delay_ms: delay.echo_delay_ms(),
            drift_ppm: delay.drift_ppm(),
            far_end_active: delay.context().far_may_echo,
            near_end_active: self.back.hears_talker(),
            near_end_probability: self.back.talker_probability(),
            queued_ms: 0.0,
            overflows: 0,
            underruns: 0,
        }
    }

    pub fn echo_path(&mut self, channels: (usize, usize), response: &mut [f32]) {
        self.path_reader
            .read(&self.groups, channels, self.front.delay.delay(), response);
    }

    /// `mic` and `out` are interleaved, and hold the same number of whole frames.
    pub fn process<T: Sample>(&mut self, mic: &[T], far: &mut impl FarSource, out: &mut [T]) {
        self.run(mic, far, out, &mut InTurn);
    }
}
