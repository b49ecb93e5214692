//! What a file holds, and the plain words for it when that is not audio we can read.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};
use waveadapter::{FmtChunk, WavSpec};

/// Wider than any audio recorder's range. The limit also bounds the resampler's memory.
const RATES_HZ: RangeInclusive<u32> = 1_000..=768_000;

/// More than any multitrack recorder has.
const MAX_CHANNELS: u16 = 256;

const PCM_CODE: u16 = 1;

/// Interprets the body of a `fmt ` chunk.
pub fn parse(body: &[u8]) -> Result<WavSpec> {
    let fmt =
        FmtChunk::from_bytes(body).context("damaged header: the format chunk is too short")?;
    let (channels, rate_hz, bits) = (fmt.channels, fmt.sample_rate, fmt.bits_per_sample);
    ensure!(
        (1..=MAX_CHANNELS).contains(&channels),
        "damaged header: it claims {channels} channels"
    );
    ensure!(
        RATES_HZ.contains(&rate_hz),
        "the sample rate is {rate_hz} Hz, outside {} to {} Hz",
        RATES_HZ.start(),
        RATES_HZ.end()
    );
    let code = fmt
        .sub_format()
        .map_or(fmt.format_code, |id| u16::from_le_bytes([id[0], id[1]]));
    let Some(sample_format) = fmt
        .sample_format()
        .or_else(|| widened(&fmt, code).sample_format())
    else {
        match codec_name(code) {
            Some(codec) => bail!("holds {codec} audio; convert it to PCM first"),
            None => bail!(
                "unsupported sample format (code {code:#06x}, {bits} bits, {} bytes a frame)",
                fmt.block_align
            ),
        }
    };
    Ok(WavSpec {
        channels: channels.into(),
        sample_rate: rate_hz as usize,
        sample_format,
        channel_mask: fmt
            .channel_mask()
            .filter(|mask| mask.count_ones() == u32::from(channels)),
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

fn codec_name(code: u16) -> Option<&'static str> {
    match code {
        0x02 | 0x11 => Some("ADPCM"),
        0x31 => Some("GSM"),
        0x50 | 0x55 => Some("MPEG"),
        _ => None,
    }
}

/// Recognises the kinds of file most often mistaken for WAV by their first bytes.
pub fn other_file_type(start: &[u8]) -> Option<&'static str> {
    match start {
        [b'I', b'D', b'3', ..] | [0xFF, 0xE2 | 0xE3 | 0xF2 | 0xF3 | 0xFA | 0xFB, ..] => Some("MP3"),
        [b'f', b'L', b'a', b'C', ..] => Some("FLAC"),
        [b'O', b'g', b'g', b'S', ..] => Some("Ogg"),
        [b'F', b'O', b'R', b'M', ..] => Some("AIFF"),
        [b'c', b'a', b'f', b'f', ..] => Some("CAF"),
        [b'r', b'i', b'f', b'f', ..] => Some("Wave64"),
        [b'R', b'I', b'F', b'X', ..] => Some("big-endian RIFX"),
        [_, _, _, _, b'f', b't', b'y', b'p', ..] => Some("MP4 or M4A"),
        [0x1A, 0x45, 0xDF, 0xA3, ..] => Some("WebM or Matroska"),
        _ => None,
    }
}
