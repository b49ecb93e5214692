//! Streams of `f32` from and to a device, whatever samples it takes itself.

use std::{error::Error, time::Instant};

use cpal::{
    Device, FromSample, I24, SampleFormat, SizedSample, Stream, StreamConfig,
    SupportedStreamConfig, U24, traits::DeviceTrait,
};

/// Longer callbacks are handled in pieces of this many frames.
const PIECE_FRAMES: usize = 512;

/// Calls `function` with the type of sample that the device's `config` names.
macro_rules! with_sample_type {
    ($function:ident($device:expr, $config:expr, $callback:expr)) => {
        with_sample_type!($function($device, $config, $callback):
            I8 i8, I16 i16, I24 I24, I32 i32, I64 i64,
            U8 u8, U16 u16, U24 U24, U32 u32, U64 u64, F32 f32, F64 f64)
    };
    ($function:ident($device:expr, $config:expr, $callback:expr): $($format:ident $type:ty),+) => {
        match $config.sample_format() {
            $(SampleFormat::$format => Ok($function::<$type>($device, $config.config(), $callback)?),)+
            format => Err(format!("the device takes {format}, which is not PCM").into()),
        }
    };
}

/// `on_capture` is given interleaved frames, and may change them.
pub fn record(
    device: &Device,
    config: &SupportedStreamConfig,
    on_capture: impl FnMut(&mut [f32]) + Send + 'static,
) -> Result<Stream, Box<dyn Error>> {
    with_sample_type!(record_as(device, config, on_capture))
}

/// `on_playback` fills mono frames, which every loudspeaker then plays.
pub fn play(
    device: &Device,
    config: &SupportedStreamConfig,
    on_playback: impl FnMut(&mut [f32]) + Send + 'static,
) -> Result<Stream, Box<dyn Error>> {
    with_sample_type!(play_as(device, config, on_playback))
}

fn record_as<T: SizedSample>(
    device: &Device,
    config: StreamConfig,
    mut on_capture: impl FnMut(&mut [f32]) + Send + 'static,
) -> Result<Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let mut piece = vec![0.0; PIECE_FRAMES * usize::from(config.channels)];
    let convert = move |buffer: &[T], _: &_| {
        for samples in buffer.chunks(piece.len()) {
            for (level, sample) in piece.iter_mut().zip(samples) {
                *level = sample.to_sample();
            }
            on_capture(&mut piece[..samples.len()]);
        }
    };
    device.build_input_stream(config, convert, complaints("microphone"), None)
}

fn play_as<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    mut on_playback: impl FnMut(&mut [f32]) + Send + 'static,
) -> Result<Stream, cpal::Error> {
    let (channels, mut piece) = (usize::from(config.channels), [0.0; PIECE_FRAMES]);
    let convert = move |buffer: &mut [T], _: &_| {
        for samples in buffer.chunks_mut(PIECE_FRAMES * channels) {
            let piece = &mut piece[..samples.len() / channels];
            on_playback(piece);
            for (frame, &level) in samples.chunks_mut(channels).zip(&*piece) {
                frame.fill(T::from_sample(level));
            }
        }
    };
    device.build_output_stream(config, convert, complaints("loudspeaker"), None)
}

/// Prints at most one error a second: a device that has gone reports that without end.
fn complaints(device: &'static str) -> impl FnMut(cpal::Error) + Send {
    let mut last: Option<Instant> = None;
    move |error| {
        if last.is_none_or(|last| last.elapsed().as_secs() > 0) {
            eprintln!("{device}: {error}");
            last = Some(Instant::now());
        }
    }
}
