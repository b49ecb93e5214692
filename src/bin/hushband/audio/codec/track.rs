//! A sound track as a container gives it, before it is decoded.

use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters};
use symphonia::core::errors::Result;
use symphonia::core::packet::Packet;
use waveadapter::SampleFormat;

pub type Packets = Box<dyn Iterator<Item = Result<Packet>>>;

pub struct Track {
    pub params: AudioCodecParameters,
    pub packets: Packets,
    pub timing: Timing,
    pub end: End,
    /// How many sound tracks the container has, this one included.
    pub sound_tracks: usize,
}

/// How a format shows that a file is whole.
#[derive(Clone, Copy)]
pub enum End {
    /// The header counts the frames, if its writer could know them.
    Counted,
    /// The container's own structure is complete. A stated length may include gaps.
    Marked,
    /// It does not: it was written as a stream.
    Unknown,
}

/// Which part of the decoded audio is the original, as far as the container says.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    /// The encoder's delay, which precedes the original.
    pub priming_s: Option<f64>,
    /// How far `priming_s` may have been rounded.
    pub resolution_s: f64,
    pub length_s: Option<f64>,
}

impl Timing {
    /// The priming and the length. A priming that is not stated is taken to be the codec's usual one.
    pub fn in_frames(self, codec: AudioCodecId, rate_hz: u32) -> (u64, Option<u64>) {
        let frames = |seconds: f64| (seconds * f64::from(rate_hz)).round() as u64;
        let usual_frames = match codec {
            // One frame, which the overlap of the transform makes the least possible.
            CODEC_ID_AAC => 1024,
            // LAME's 576, and the 529 of every decoder.
            CODEC_ID_MP3 => 1105,
            // Its decoder drops the priming.
            CODEC_ID_VORBIS => return (0, None),
            _ => 0,
        };
        let priming_frames = (self.priming_s.map(frames))
            .filter(|stated| stated.abs_diff(usual_frames) > frames(self.resolution_s));
        (
            priming_frames.unwrap_or(usual_frames),
            self.length_s.map(frames),
        )
    }
}

/// The WAV samples that hold all of a lossless codec's. Lossy codecs get 16 bits.
pub fn sample_format(params: &AudioCodecParameters) -> SampleFormat {
    let bits = match params.codec {
        CODEC_ID_PCM_F32LE | CODEC_ID_PCM_F32BE => return SampleFormat::F32,
        CODEC_ID_PCM_F64LE | CODEC_ID_PCM_F64BE => return SampleFormat::F64,
        CODEC_ID_AAC | CODEC_ID_MP3 | CODEC_ID_VORBIS => None,
        CODEC_ID_ALAC => params.extra_data.as_deref().and_then(alac_bits),
        _ => params.bits_per_sample,
    };
    match bits.unwrap_or(16) {
        ..=16 => SampleFormat::I16,
        17..=24 => SampleFormat::I24_3,
        _ => SampleFormat::I32,
    }
}

/// The bit depth in ALAC's magic cookie, which containers often leave out of their own headers.
fn alac_bits(mut cookie: &[u8]) -> Option<u32> {
    const WRAPPER_BYTES: usize = 12;
    const BIT_DEPTH_AT: usize = 5;
    while matches!(cookie.get(4..8)?, b"frma" | b"alac") {
        cookie = cookie.get(WRAPPER_BYTES..)?;
    }
    cookie.get(BIT_DEPTH_AT).map(|&bits| bits.into())
}
