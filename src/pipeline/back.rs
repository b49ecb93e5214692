//! From what the filters leave to samples: suppression and synthesis.

use fearless_simd::{dispatch, prelude::*};

use super::{limiter::Limiter, linear_output::LinearOutput, meter::Meter, span::Span};
use crate::{
    Sample, Suppression,
    config::Plan,
    exchange::{BandMeasurements, HopContext, HopInput, Measurements},
    filterbank::Synthesis,
    simd::{ComplexLanes, splat},
    suppress::{ComfortNoise, Suppressor},
};

/// Long enough that a change of mode cannot click, and short enough to seem immediate.
const FADE_S: f32 = 0.03;

pub struct Back {
    plan: Plan,
    channels: Vec<Channel>,
    spectrum: Vec<ComplexLanes>,
    pub meter: Meter,
    pub linear: LinearOutput,
    #[cfg(feature = "unstable-training")]
    pub recorder: Option<Box<crate::suppress::Recorder>>,
    /// From the filters' output to the suppressor's, and from that to the microphone.
    suppression: Fade,
    bypass: Fade,
}

#[derive(Clone, Copy)]
struct Fade {
    share: f32,
    is_on: bool,
}

impl Fade {
    fn at(is_on: bool) -> Self {
        Self {
            share: is_on.into(),
            is_on,
        }
    }

    fn advance(&mut self, step: f32) {
        self.share = (self.share + if self.is_on { step } else { -step }).clamp(0.0, 1.0);
    }
}

struct Channel {
    suppressor: Suppressor,
    comfort: ComfortNoise,
    synthesis: Synthesis,
    limiter: Limiter,
}

impl Back {
    pub fn new(plan: &Plan, synthesis: &Synthesis) -> Self {
        let channel = |index| Channel {
            suppressor: Suppressor::new(plan),
            comfort: ComfortNoise::new(synthesis.noise_gain(), index),
            synthesis: synthesis.clone(),
            limiter: Limiter::new(plan),
        };
        Self {
            plan: *plan,
            channels: (0..plan.mic_channels).map(channel).collect(),
            spectrum: vec![ComplexLanes::ZERO; plan.groups()],
            meter: Meter::new(plan),
            linear: LinearOutput::new(plan, synthesis),
            #[cfg(feature = "unstable-training")]
            recorder: None,
            suppression: Fade::at(plan.suppression != Suppression::Off),
            bypass: Fade::at(false),
        }
    }

    pub fn reset(&mut self) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.suppressor.reset(self.plan.suppression);
            channel.comfort = ComfortNoise::new(channel.synthesis.noise_gain(), index);
            channel.synthesis.reset();
            channel.limiter.reset();
        }
        self.meter.reset();
        self.linear.reset();
        self.suppression = Fade::at(self.plan.suppression != Suppression::Off);
        self.bypass = Fade::at(false);
    }

    pub fn set_suppression(&mut self, strength: Suppression) {
        self.suppression.is_on = strength != Suppression::Off;
        for channel in &mut self.channels {
            channel.suppressor.set_strength(strength);
        }
    }

    pub fn set_bypass(&mut self, bypass: bool) {
        self.bypass.is_on = bypass;
    }

    /// At the microphone where it is highest.
    pub fn talker_probability(&self) -> f32 {
        let suppressors = self.channels.iter().map(|channel| &channel.suppressor);
        suppressors
            .map(Suppressor::talker_probability)
            .fold(0.0, f32::max)
    }

    pub fn hears_talker(&self) -> bool {
        self.talker_probability() > 0.5
    }

    /// Writes the span's interleaved frames to `out`. `measurements` are by group, then hop of a
    /// round, then microphone.
    pub fn finish<T: Sample>(
        &mut self,
        span: &Span,
        measurements: &[BandMeasurements],
        mut out: &mut [T],
    ) {
        if out.is_empty() {
            return;
        }
        let (hop, channels) = (self.plan.shape.hop, self.channels.len());
        let mut at = span.start.frames_in_hop;
        for (index, &context) in span.contexts[..span.hops].iter().enumerate() {
            let now;
            (now, out) = out.split_at_mut((hop - at) * channels);
            // A hop's first output is due with its last input, unless whole hops are promised.
            let due_before = if self.plan.whole_hops {
                0
            } else {
                hop - at - 1
            };
            let (before, after) = now.split_at_mut(due_before * channels);
            self.emit(hop - due_before, before);
            self.finish_hop(
                &measurements[index * channels..],
                context,
                &span.inputs[index],
            );
            self.emit(0, after);
            at = 0;
        }
        self.emit(at + 1, out);
    }

    /// Not generic, so the kernels are compiled with this crate and not with each caller.
    fn finish_hop(
        &mut self,
        measurements: &[BandMeasurements],
        context: HopContext,
        input: &HopInput,
    ) {
        let stride = self.plan.round_hops * self.channels.len();
        let step = self.plan.hop_s() / FADE_S;
        self.suppression.advance(step);
        self.bypass.advance(step);
        for index in 0..self.channels.len() {
            let measurements = Measurements {
                buffer: &measurements[index..],
                stride,
            };
            #[cfg(feature = "unstable-training")]
            if let Some(recorder) = &mut self.recorder {
                dispatch!(self.plan.level, simd => recorder.record(simd, measurements, context));
                continue;
            }
            let mic_energy = input.mic_energies[index];
            dispatch!(self.plan.level, simd => {
                self.finish_channel(simd, index, measurements, context, mic_energy);
            });
        }
        self.meter
            .end_hop(context.far_may_echo, self.hears_talker());
    }

    #[inline(always)]
    fn finish_channel<S: Simd>(
        &mut self,
        simd: S,
        index: usize,
        measurements: Measurements<'_>,
        context: HopContext,
        mic_energy: f32,
    ) {
        let channel = &mut self.channels[index];
        channel.suppressor.observe(simd, measurements, context);
        let (suppressed, bypassed) = (self.suppression.share, self.bypass.share);
        let inputs = measurements.iter().zip(channel.suppressor.gains());
        for (bands, (measured, gains)) in self.spectrum.iter_mut().zip(inputs) {
            let error = measured.error.get(simd);
            let mut out = error;
            if suppressed > 0.0 {
                let comfort = channel.comfort.of_rms(gains.comfort.get(simd));
                out = comfort.plus_scaled(error, gains.gain.get(simd));
                if suppressed < 1.0 {
                    out = error.towards(out, splat(simd, suppressed));
                }
            }
            if bypassed > 0.0 {
                out = out.towards(measured.mic.get(simd), splat(simd, bypassed));
            }
            bands.set(out);
        }
        self.meter.observe(simd, measurements, &self.spectrum);
        channel.synthesis.synthesize(simd, &self.spectrum);
        (channel.limiter).limit(simd, mic_energy, channel.synthesis.finished_mut());
        self.linear
            .synthesize(simd, index, measurements, mic_energy);
    }

    /// Fills `out` with interleaved frames of the latest finished hop, from its frame `at` on.
    #[inline(always)]
    fn emit<T: Sample>(&mut self, at: usize, out: &mut [T]) {
        self.linear.emit(at, out.len());
        if let [only] = self.channels.as_slice() {
            for (sample, &level) in out.iter_mut().zip(&only.synthesis.finished()[at..]) {
                *sample = T::from_f32(level);
            }
            return;
        }
        for (index, channel) in self.channels.iter().enumerate() {
            let frames = out.chunks_exact_mut(self.channels.len());
            for (frame, &level) in frames.zip(&channel.synthesis.finished()[at..]) {
                frame[index] = T::from_f32(level);
            }
        }
    }
}
