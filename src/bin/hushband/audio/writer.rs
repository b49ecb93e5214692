//! The output audio, in the format that its name asks for.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::flac::FlacWriter;
use super::wav::WavWriter;
use super::{Promise, Raw, Recording, samples};
use crate::output::Destination;

#[derive(Clone, Copy)]
pub enum OutputFormat {
    Wav,
    Flac,
    Headerless(Raw),
}

impl OutputFormat {
    /// The format for `path`, unless its name promises one that cannot be written.
    pub fn of(path: &Path, raw: Option<Raw>) -> Result<Self> {
        let name = path.display();
        let extension = path.extension().unwrap_or_default().display();
        Ok(match (Promise::of(path), raw) {
            (Some(Promise::Wav), _) | (None, None) => Self::Wav,
            (Some(Promise::Flac), _) => Self::Flac,
            (Some(Promise::Headerless) | None, Some(raw)) => Self::Headerless(raw),
            (Some(Promise::Headerless), None) => bail!(
                "{name}: is named as headerless samples; describe them as in --raw s16le,16000, \
                 or name a .wav or .flac file"
            ),
            (Some(Promise::Other), _) => bail!(
                "{name}: .{extension} cannot be written; name a .wav or .flac file, or end the \
                 command with: --out - | ffmpeg -i - clean.{extension}"
            ),
        })
    }
}

pub enum Writer {
    Wav(WavWriter),
    Flac(Box<FlacWriter>),
    Headerless {
        destination: Destination,
        raw: Raw,
        /// The microphone's. Nothing in the output could tell its reader of another.
        full_scale: f32,
    },
}

impl Writer {
    /// Starts an output with the rate and the channels of `mic`.
    pub fn start(destination: Destination, format: OutputFormat, mic: &Recording) -> Result<Self> {
        let spec = mic.spec();
        Ok(match format {
            OutputFormat::Wav => {
                Self::Wav(WavWriter::start(destination, spec, mic.total_frames())?)
            }
            OutputFormat::Flac => Self::Flac(Box::new(FlacWriter::start(destination, spec)?)),
            OutputFormat::Headerless(raw) => {
                let (name, rate_hz) = (destination.name(), spec.sample_rate);
                ensure!(
                    raw.spec.sample_rate == rate_hz,
                    "{name}: would have the microphone's {rate_hz} Hz, not the rate of --raw; \
                     name a .wav or .flac file"
                );
                let is_as_mic = raw.spec.sample_format == spec.sample_format;
                Self::Headerless {
                    destination,
                    raw,
                    full_scale: if is_as_mic { mic.full_scale() } else { 1.0 },
                }
            }
        })
    }

    pub fn write(&mut self, block: &[f32]) -> Result<()> {
        match self {
            Self::Wav(writer) => writer.write(block),
            Self::Flac(writer) => writer.write(block),
            Self::Headerless {
                destination,
                raw,
                full_scale,
            } => {
                let scaled: Vec<_> = block.iter().map(|sample| sample * *full_scale).collect();
                let mut bytes = Vec::new();
                samples::encode(raw.spec.sample_format, &scaled, &mut bytes);
                raw.packing.convert(raw.spec.sample_format, &mut bytes);
                destination.write(&bytes)
            }
        }
    }

    /// Completes the file, which is then ready to be put in place.
    pub fn finish(self) -> Result<Destination> {
        match self {
            Self::Wav(writer) => writer.finish(),
            Self::Flac(writer) => writer.finish(),
            Self::Headerless { destination, .. } => Ok(destination),
        }
    }
}
