//! Echo cancellers behind one interface.

use std::hint::black_box;

use hushband::{Canceller, Config};
use sonora::{
    AudioProcessing, StreamConfig,
    config::{
        AdaptiveDigital, EchoCanceller, GainController2, HighPassFilter, MaxProcessingRate,
        NoiseSuppression,
    },
};

use crate::{
    call::{Call, DEMO_RATE, FRAMES_PER_S},
    table::microseconds,
};

pub const DEMO_FRAME: usize = DEMO_RATE as usize / FRAMES_PER_S;

pub trait Cancel {
    /// Cancels 10 ms, and returns the microseconds that it took.
    fn timed_frame(&mut self, mic: &[f32], far: &[f32], out: &mut [f32]) -> f64;
}

/// A canceller that can be built afresh, and the call that it is to play.
pub struct Contender<'a> {
    pub name: String,
    pub call: &'a Call,
    pub build: Box<dyn Fn() -> Box<dyn Cancel> + 'a>,
}

impl<'a> Contender<'a> {
    pub fn new<C: Cancel + 'static>(
        name: impl ToString,
        call: &'a Call,
        build: impl Fn() -> C + 'a,
    ) -> Self {
        Self {
            name: name.to_string(),
            call,
            build: Box::new(move || Box::new(build())),
        }
    }

    /// hushband, with `change` made to the call's defaults.
    pub fn hushband(
        name: impl ToString,
        call: &'a Call,
        change: impl Fn(Config) -> Config,
    ) -> Self {
        let config = change(call.config.clone());
        Self::new(name, call, move || Canceller::new(config.clone()).unwrap())
    }

    /// The microseconds that each frame of the call takes a new canceller.
    pub fn play(&self) -> Vec<f64> {
        let (mut canceller, mut out) = ((self.build)(), self.call.out(1));
        (self.call.blocks(1))
            .map(|(mic, far)| canceller.timed_frame(mic, far, black_box(&mut out)))
            .collect()
    }
}

impl Cancel for Canceller {
    fn timed_frame(&mut self, mic: &[f32], far: &[f32], out: &mut [f32]) -> f64 {
        microseconds(|| self.process(mic, far, out).unwrap())
    }
}

/// WebRTC AEC3 as the `sonora` crate has it: only the echo canceller is on, at its defaults.
pub fn aec3() -> Sonora {
    Sonora::new(DEMO_RATE, sonora::Config::default())
}

/// AEC3 with moderate noise suppression, adaptive digital gain control and the high-pass filter.
/// It works at no more than `limit`, and resamples to that.
pub fn whole_chain(rate: u32, limit: MaxProcessingRate) -> Sonora {
    let mut config = sonora::Config {
        noise_suppression: Some(NoiseSuppression::default()),
        gain_controller2: Some(GainController2 {
            adaptive_digital: Some(AdaptiveDigital::default()),
            ..Default::default()
        }),
        high_pass_filter: Some(HighPassFilter::default()),
        ..Default::default()
    };
    config.pipeline.maximum_internal_processing_rate = limit;
    Sonora::new(rate, config)
}

pub struct Sonora {
    chain: AudioProcessing,
    played: Vec<f32>,
}

impl Sonora {
    /// Adds the echo canceller to `config`.
    fn new(rate: u32, mut config: sonora::Config) -> Self {
        config.echo_canceller = Some(EchoCanceller::default());
        let chain = AudioProcessing::builder()
            .config(config)
            .capture_config(StreamConfig::new(rate, 1))
            .render_config(StreamConfig::new(rate, 1))
            .build();
        let played = vec![0.0; rate as usize / FRAMES_PER_S];
        Self { chain, played }
    }
}

impl Cancel for Sonora {
    fn timed_frame(&mut self, mic: &[f32], far: &[f32], out: &mut [f32]) -> f64 {
        let Self { chain, played } = self;
        microseconds(|| {
            chain.process_render_f32(&[far], &mut [played]).unwrap();
            chain.process_capture_f32(&[mic], &mut [out]).unwrap();
        })
    }
}
