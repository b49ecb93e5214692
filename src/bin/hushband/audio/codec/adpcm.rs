//! The blocks of an ADPCM WAV file, as packets.

use std::io::ErrorKind;

use anyhow::{Result, bail, ensure};
use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_ADPCM_IMA_WAV, CODEC_ID_ADPCM_MS};
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters};
use symphonia::core::errors::Error;
use symphonia::core::packet::Packet;
use symphonia::core::units::Timestamp;
use waveadapter::WavSpec;

use super::track::{End, Timing, Track};
use crate::audio::cursor::read_up_to;
use crate::audio::error::NeedsConverting;
use crate::audio::wav::Data;

/// The shape of a block: for each channel a preamble with whole samples, then four bits a sample.
#[derive(Clone, Copy, Debug)]
pub struct Adpcm {
    codec: AudioCodecId,
    block_bytes: u64,
    block_frames: u64,
}

impl Adpcm {
    pub fn microsoft(block_bytes: u16, channels: usize) -> Result<Self> {
        Self::new(
            CODEC_ID_ADPCM_MS,
            block_bytes.into(),
            channels as u64,
            (7, 2),
        )
    }

    pub fn ima(block_bytes: u16, channels: usize) -> Result<Self> {
        Self::new(
            CODEC_ID_ADPCM_IMA_WAV,
            block_bytes.into(),
            channels as u64,
            (4, 1),
        )
    }

    fn new(
        codec: AudioCodecId,
        block_bytes: u64,
        channels: u64,
        (preamble_bytes, preamble_frames): (u64, u64),
    ) -> Result<Self> {
        if channels > 2 {
            bail!(NeedsConverting(format!(
                "holds ADPCM in {channels} channels"
            )));
        }
        ensure!(
            block_bytes > preamble_bytes * channels,
            "damaged header: it claims ADPCM blocks of {block_bytes} bytes"
        );
        Ok(Self {
            codec,
            block_bytes,
            block_frames: preamble_frames + 2 * (block_bytes / channels - preamble_bytes),
        })
    }

    pub(super) fn track(self, spec: WavSpec, mut data: Data) -> Track {
        let mut params = AudioCodecParameters::new();
        (params.for_codec(self.codec))
            .with_sample_rate(spec.sample_rate as u32)
            .with_channels(Channels::Discrete(spec.channels as u16))
            .with_frames_per_block(self.block_frames)
            .with_max_frames_per_packet(self.block_frames);
        let frames = data.header().and_then(|header| header.fact_frames);
        let timing = Timing {
            length_s: frames.map(|frames| frames as f64 / spec.sample_rate as f64),
            ..Timing::default()
        };
        let mut next_block = move || {
            let mut block = read_up_to(&mut data, self.block_bytes)?;
            let is_partial = (block.len() as u64) < self.block_bytes;
            if is_partial && data.is_cut_short() {
                return Err(Error::IoError(ErrorKind::UnexpectedEof.into()));
            }
            // Some writers stop the last block at its last sample. The stated length says where.
            if block.is_empty() || is_partial && frames.is_none() {
                return Ok(None);
            }
            block.resize(self.block_bytes as usize, 0);
            Ok(Some(Packet::new(
                0,
                Timestamp::ZERO,
                self.block_frames.into(),
                block,
            )))
        };
        Track {
            params,
            packets: Box::new(std::iter::from_fn(move || next_block().transpose())),
            timing,
            end: End::Marked,
            sound_tracks: 1,
        }
    }
}
