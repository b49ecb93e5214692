//! What a WAV file's format chunk says of the audio.

use anyhow::{Context, Result, bail};
use waveadapter::{FmtChunk, SampleFormat, WavSpec};

use crate::audio::codec::Adpcm;
use crate::audio::error::{NeedsConverting, check_limits};

const PCM_CODE: u16 = 1;
const MS_ADPCM_CODE: u16 = 2;
const IMA_ADPCM_CODE: u16 = 0x11;

#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// For ADPCM, the form that it is decoded to.
    pub spec: WavSpec,
    pub adpcm: Option<Adpcm>,
    /// Whether this is the extensible form, which says where in four bytes 24 bits lie.
    pub is_extensible: bool,
}

/// Interprets the body of a `fmt ` chunk.
pub fn parse(body: &[u8]) -> Result<Format> {
    let fmt =
        FmtChunk::from_bytes(body).context("damaged header: the format chunk is too short")?;
    let (channels, bits) = (usize::from(fmt.channels), fmt.bits_per_sample);
    check_limits(channels, fmt.sample_rate)?;
    let code = fmt
        .sub_format()
        .map_or(fmt.format_code, |id| u16::from_le_bytes([id[0], id[1]]));
    if let Some(codec) = codec_name(code) {
        bail!(NeedsConverting(format!("holds {codec} audio")));
    }
    let adpcm = match (code, bits) {
        (MS_ADPCM_CODE, 4) => Some(Adpcm::microsoft(fmt.block_align, channels)?),
        (IMA_ADPCM_CODE, 4) => Some(Adpcm::ima(fmt.block_align, channels)?),
        _ => None,
    };
    let sample_format = (adpcm.map(|_| SampleFormat::I16))
        .or_else(|| fmt.sample_format())
        .or_else(|| widened(&fmt, code).sample_format())
        .ok_or_else(|| {
            NeedsConverting(format!(
                "unsupported sample format (code {code:#06x}, {bits} bits, {} bytes a frame)",
                fmt.block_align
            ))
        })?;
    let spec = WavSpec {
        channels,
        sample_rate: fmt.sample_rate as usize,
        sample_format,
        channel_mask: (fmt.channel_mask()).filter(|mask| mask.count_ones() as usize == channels),
    };
    Ok(Format {
        spec,
        adpcm,
        is_extensible: fmt.sub_format().is_some(),
    })
}

/// The plain form of `fmt`. Integers of 12 or 20 bits sit at the top of whole bytes, so they
/// read as the wider type.
fn widened(fmt: &FmtChunk, code: u16) -> FmtChunk {
    let mut plain = FmtChunk {
        format_code: code,
        extension: None,
        ..fmt.clone()
    };
    if code == PCM_CODE {
        plain.bits_per_sample = fmt.bits_per_sample.div_ceil(8).saturating_mul(8);
    }
    plain
}

/// The names of the commonest codecs that are not read.
fn codec_name(code: u16) -> Option<&'static str> {
    match code {
        0x31 => Some("GSM"),
        0x50 | 0x55 => Some("MPEG"),
        0x028F => Some("G.722"),
        0x2000 => Some("AC-3"),
        _ => None,
    }
}
