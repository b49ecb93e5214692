//! From what the filters leave to samples: suppression and synthesis.

use fearless_simd::{dispatch, prelude::*};

use super::{linear_output::LinearOutput, meter::Meter, span::Span};
use crate::{
    Sample, Suppression,
    config::Plan,
    exchange::{BandGains, BandMeasurements, HopContext, Measurements},
    filterbank::Synthesis,
    simd::{ComplexLanes, splat},
    suppress::{ComfortNoise, Suppressor},
};

/// Long enough that a change of mode cannot click, and short enough to seem immediate.
const FADE_S: f32 = 0.03;

pub struct Back {
    plan: Plan,
    channels: Vec<Channel>,
    gains: Vec<BandGains>,
    spectrum: Vec<ComplexLanes>,
    pub meter: Meter,
    pub linear: LinearOutput,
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
}

impl Back {
    pub fn new(plan: &Plan, synthesis: &Synthesis) -> Self {
        let channel = |index| Channel {
            suppressor: Suppressor::new(plan),
            comfort: ComfortNoise::new(synthesis.noise_gain(), index),
            synthesis: synthesis.clone(),
        };
        Self {
            plan: *plan,
            channels: (0..plan.mic_channels).map(channel).collect(),
            gains: vec![BandGains::default(); plan.groups()],
            spectrum: vec![ComplexLanes::ZERO; plan.groups()],
            meter: Meter::new(plan),
            linear: LinearOutput::new(plan, synthesis),
            suppression: Fade::at(plan.suppression != Suppression::Off),
            bypass: Fade::at(false),
        }
    }

    pub fn reset(&mut self) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.suppressor.reset();
            channel.comfort = ComfortNoise::new(channel.synthesis.noise_gain(), index);
            channel.synthesis.reset();
        }
        self.meter.reset();
        self.linear.reset();
        self.suppression = Fade::at(self.plan.suppression != Suppression::Off);
        self.bypass = Fade::at(false);
    }

    /// The suppressors run even when off, so they are ready, and can tell who is talking.
    pub fn set_suppression(&mut self, strength: Suppression) {
        self.suppression.is_on = strength != Suppression::Off;
        for channel in &mut self.channels {
            channel.suppressor.set_strength(strength);
        }
    }

    pub fn set_bypass(&mut self, bypass: bool) {
        self.bypass.is_on = bypass;
    }

    pub fn hears_talker(&self) -> bool {
        self.channels
            .iter()
            .any(|channel| channel.suppressor.hears_talker())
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
            self.finish_hop(&measurements[index * channels..], context);
            self.emit(0, after);
            at = 0;
        }
        self.emit(at + 1, out);
    }

    /// Not generic, so the kernels are compiled with this crate and not with each caller.
    fn finish_hop(&mut self, measurements: &[BandMeasurements], context: HopContext) {
        let stride = self.plan.round_hops * self.channels.len();
        let step = self.plan.hop_s() / FADE_S;
        self.suppression.advance(step);
        self.bypass.advance(step);
        for index in 0..self.channels.len() {
            let measurements = Measurements {
                buffer: &measurements[index..],
                stride,
            };
            dispatch!(self.plan.level, simd => self.finish_channel(simd, index, measurements, context));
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
    ) {
        let channel = &mut self.channels[index];
        channel
            .suppressor
            .gains(simd, measurements, context, &mut self.gains);
        let inputs = measurements.iter().zip(&self.gains);
        for (bands, (measured, gains)) in self.spectrum.iter_mut().zip(inputs) {
            let comfort = channel.comfort.of_power(gains.comfort_power.get(simd));
            bands.set(comfort.plus_scaled(measured.error.get(simd), gains.gain.get(simd)));
        }
        let (suppressed, bypassed) = (self.suppression.share, self.bypass.share);
        if suppressed < 1.0 || bypassed > 0.0 {
            for (bands, measured) in self.spectrum.iter_mut().zip(measurements.iter()) {
                let cancelled = measured
                    .error
                    .get(simd)
                    .towards(bands.get(simd), splat(simd, suppressed));
                bands.set(cancelled.towards(measured.mic.get(simd), splat(simd, bypassed)));
            }
        }
        self.meter.observe(simd, measurements, &self.spectrum);
        channel.synthesis.synthesize(simd, &self.spectrum);
        self.linear.synthesize(simd, index, measurements);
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
