//! The value of `--raw`, which stands in for a header.

use std::str::FromStr;

use anyhow::{Context, Error, Result, bail, ensure};
use waveadapter::SampleFormat::{self, ALAW, F32, F64, I16, I24_3, I32, MULAW, U8};
use waveadapter::WavSpec;

use super::error::check_limits;
use super::pcm::Packing::{self, AsInWav, BigEndian, OppositeSign};

/// The sample formats, by ffmpeg's names.
const FORMATS: [(&str, SampleFormat, Packing); 15] = [
    ("u8", U8, AsInWav),
    ("s8", U8, OppositeSign),
    ("s16le", I16, AsInWav),
    ("s16be", I16, BigEndian),
    ("u16le", I16, OppositeSign),
    ("s24le", I24_3, AsInWav),
    ("s24be", I24_3, BigEndian),
    ("s32le", I32, AsInWav),
    ("s32be", I32, BigEndian),
    ("f32le", F32, AsInWav),
    ("f32be", F32, BigEndian),
    ("f64le", F64, AsInWav),
    ("f64be", F64, BigEndian),
    ("alaw", ALAW, AsInWav),
    ("mulaw", MULAW, AsInWav),
];

/// The form of headerless samples.
#[derive(Clone, Copy, Debug)]
pub struct Raw {
    pub(super) spec: WavSpec,
    pub(super) packing: Packing,
}

pub fn is_format_name(text: &str) -> bool {
    FORMATS.iter().any(|(name, ..)| *name == text)
}

impl FromStr for Raw {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (format, rate, channels) = match text.split(',').collect::<Vec<_>>()[..] {
            [format, rate] => (format, rate, "1"),
            [format, rate, channels] => (format, rate, channels),
            _ => bail!("give a format, a rate and perhaps the channels, as in s16le,16000,1"),
        };
        let &(_, sample_format, packing) = (FORMATS.iter())
            .find(|(name, ..)| name.eq_ignore_ascii_case(format))
            .with_context(|| {
                let names = FORMATS.map(|(name, ..)| name).join(", ");
                format!("the format must be one of {names}")
            })?;
        let rate_hz = rate
            .parse()
            .context("the rate must be a whole number of Hz")?;
        check_limits(1, rate_hz)?;
        let channels = channels.parse().unwrap_or(0);
        ensure!(
            check_limits(channels, rate_hz).is_ok(),
            "the channels must be a number from 1 to 256"
        );
        let spec = WavSpec::new(channels, rate_hz as usize, sample_format);
        Ok(Self { spec, packing })
    }
}
