//! Uncompressed samples, from a WAV file or with no header at all.

use std::io::{self, Read};

use anyhow::{Result, bail};
use waveadapter::{SampleFormat, WavSpec};

use super::cursor::read_up_to;
use super::error::NeedsConverting;
use super::reader::Decoder;
use super::samples;
use super::wav::Data;

/// The most that is read at once, so that channels which are not picked take no memory.
const PIECE_BYTES: usize = 1 << 16;

/// How a stored sample differs from the WAV sample of the same size.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packing {
    AsInWav,
    BigEndian,
    /// Signed where WAV's is unsigned, or the reverse.
    OppositeSign,
    /// 24 bits in the low three of four bytes: ALSA's `S24_LE`.
    LowAligned,
}

impl Packing {
    /// Turns stored samples into WAV's. For all but `LowAligned`, it also does the reverse.
    pub fn convert(self, format: SampleFormat, bytes: &mut [u8]) {
        let samples = bytes.chunks_exact_mut(format.bytes_per_sample());
        match self {
            Self::AsInWav => {}
            Self::BigEndian => samples.for_each(<[u8]>::reverse),
            Self::OppositeSign => samples.for_each(|sample| sample[sample.len() - 1] ^= 0x80),
            Self::LowAligned => samples.for_each(|sample| {
                sample.rotate_right(1);
                sample[0] = 0;
            }),
        }
    }

    /// Where 24 bits lie in each four bytes of `audio`. `None` if the samples fit both ways.
    pub fn of_24_in_32(mut audio: impl Read) -> io::Result<Option<Self>> {
        loop {
            let piece = read_up_to(&mut audio, PIECE_BYTES as u64)?;
            let evidence = Self::shown_by(&piece);
            if evidence.is_some() || piece.is_empty() {
                return Ok(evidence);
            }
        }
    }

    fn shown_by(bytes: &[u8]) -> Option<Self> {
        let samples = bytes.as_chunks().0;
        // Above 24 low bits comes their sign, or with some drivers zero.
        let uses_top =
            |&[_, _, high, top]: &[u8; 4]| top != 0 && !(top == 0xFF && high & 0x80 != 0);
        if samples.iter().any(uses_top) {
            return Some(Self::AsInWav);
        }
        (samples.iter().any(|[low, ..]| *low != 0)).then_some(Self::LowAligned)
    }
}

#[derive(Clone)]
pub struct Pcm {
    data: Data,
    spec: WavSpec,
    packing: Packing,
    bytes: Vec<u8>,
}

impl Pcm {
    pub fn new(data: Data, spec: WavSpec, packing: Packing) -> Self {
        Self {
            data,
            spec,
            packing,
            bytes: Vec::new(),
        }
    }

    /// The length, which for a pipe is not known in advance.
    pub fn total_frames(&self) -> Option<u64> {
        Some(self.data.total_bytes()? / self.spec.frame_bytes() as u64)
    }
}

impl Decoder for Pcm {
    fn decode(&mut self, wanted_frames: usize, samples: &mut Vec<f32>) -> Result<()> {
        let (format, frame_bytes) = (self.spec.sample_format, self.spec.frame_bytes());
        let wanted_bytes = wanted_frames.min(PIECE_BYTES / frame_bytes) * frame_bytes;
        self.bytes.clear();
        (self.data.by_ref().take(wanted_bytes as u64)).read_to_end(&mut self.bytes)?;
        // Only the start of a pipe was there to go by.
        if self.packing == Packing::LowAligned
            && Packing::shown_by(&self.bytes) == Some(Packing::AsInWav)
        {
            let cause = "its 24-bit samples are not in the low three of four bytes, as they seemed";
            bail!(NeedsConverting(cause.to_owned()));
        }
        self.packing.convert(format, &mut self.bytes);
        // A recording that was cut off inside a frame loses that frame.
        samples.resize(self.bytes.len() / frame_bytes * self.spec.channels, 0.0);
        samples::decode(format, &self.bytes, samples);
        Ok(())
    }

    fn is_cut_short(&self) -> bool {
        self.data.is_cut_short()
    }
}
