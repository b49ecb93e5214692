//! Echo cancellers behind one interface.

use std::hint::black_box;

use hushband::{Canceller, Config};
use sonora::{AudioProcessing, StreamConfig, config::EchoCanceller};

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
pub fn aec3() -> AudioProcessing {
    AudioProcessing::builder()
        .config(sonora::Config {
            echo_canceller: Some(EchoCanceller::default()),
            ..Default::default()
        })
        .capture_config(StreamConfig::new(DEMO_RATE, 1))
        .render_config(StreamConfig::new(DEMO_RATE, 1))
        .build()
}

impl Cancel for AudioProcessing {
    fn timed_frame(&mut self, mic: &[f32], far: &[f32], out: &mut [f32]) -> f64 {
        let mut played = [0.0; DEMO_FRAME];
        microseconds(|| {
            self.process_render_f32(&[far], &mut [&mut played]).unwrap();
            self.process_capture_f32(&[mic], &mut [out]).unwrap();
        })
    }
}
