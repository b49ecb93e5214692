//! An input of any format, from a file or a pipe, before its audio is read.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use waveadapter::{SampleFormat, WavSpec};

use super::codec::{Adpcm, Codec, Container};
use super::cursor::Cursor;
use super::error::{InputName, NeedsConverting};
use super::kind::Kind;
use super::pcm::{Packing, Pcm};
use super::reader::{Decoder, Reader};
use super::scale::{INTEGER_SCALE, ScaleVotes};
use super::wav::Data;
use super::{Caveat, Raw};
use crate::args::is_standard_stream;
use crate::output::duplicate;

/// How many samples are looked at to settle what a header leaves open. In a pipe they are few: its
/// writer may be live, or may have to feed the other input before it goes on.
const SURVEYED_SAMPLES: u64 = 8 << 20;
const SURVEYED_PIPED_SAMPLES: u64 = 8 << 10;

/// An open recording, which can be read from its start any number of times. Each of its errors
/// starts with its name.
///
/// Whatever is read of a pipe stays in memory while the recording or a clone of it lives.
#[derive(Clone)]
pub struct Recording {
    name: InputName,
    /// The start of a file. `None` for a pipe.
    file: Option<Cursor>,
    content: Content,
    /// For compressed audio, the form that it is decoded to.
    stored: WavSpec,
    /// The stored value of full scale.
    full_scale: f32,
    /// The channels to give, where they are not all.
    picked: Option<Vec<usize>>,
    sound_tracks: usize,
}

/// What a decoder is made from.
#[derive(Clone)]
enum Content {
    Pcm(Pcm),
    Adpcm(Adpcm, Data),
    Container(Container, Cursor),
}

impl Recording {
    /// Opens `path`, or standard input for `-`. `raw` applies if it has no header.
    pub fn open(path: &Path, raw: Option<Raw>) -> Result<Self> {
        let name = InputName::new(path);
        let open = || {
            let file = if is_standard_stream(path) {
                ensure!(
                    !io::stdin().is_terminal(),
                    "is a terminal; pipe a recording in, or name one"
                );
                duplicate(io::stdin())?
            } else {
                ensure!(!path.is_dir(), "is a folder, not a recording");
                File::open(path)?
            };
            Self::at(Cursor::new(file)?, &name, raw)
        };
        open().map_err(|error| name.blame(error))
    }

    /// As [`Self::open`], but its own errors lack the name.
    pub(super) fn at(mut cursor: Cursor, name: &InputName, raw: Option<Raw>) -> Result<Self> {
        ensure!(!cursor.peek(1)?.is_empty(), "is empty");
        let kind = Kind::detect(&mut cursor)?;
        let file = (!cursor.is_pipe()).then(|| cursor.clone());
        let surveyed = match file {
            Some(_) => SURVEYED_SAMPLES,
            None => SURVEYED_PIPED_SAMPLES,
        };
        let mut sound_tracks = 1;
        let (content, stored) = match (kind, raw) {
            (Kind::Wav, _) => Content::of_wav(Data::open(cursor)?, surveyed)?,
            (Kind::Container(container), _) => {
                let codec = Codec::open(container, cursor.for_header())?;
                sound_tracks = codec.sound_tracks();
                (Content::Container(container, cursor), codec.spec())
            }
            (Kind::Unsupported(format), _) => bail!(NeedsConverting(format!("is {format}"))),
            (Kind::Unknown, Some(Raw { spec, packing })) => {
                let pcm = Pcm::new(Data::headerless(cursor), spec, packing);
                (Content::Pcm(pcm), spec)
            }
            (Kind::Unknown, None) => bail!(
                "is not in a known audio format; if it holds headerless samples, describe them as \
                 in --raw s16le,16000; otherwise try {}",
                name.ffmpeg("")
            ),
        };
        let mut recording = Self {
            name: name.clone(),
            file,
            content,
            stored,
            full_scale: 1.0,
            picked: None,
            sound_tracks,
        };
        recording.survey(surveyed)?;
        Ok(recording)
    }

    /// Checks that there is audio, and finds the scale of floats from up to `max_samples`.
    fn survey(&mut self, max_samples: u64) -> Result<()> {
        let (mut decoder, mut piece) = (self.decoder()?, Vec::new());
        decoder.decode(1, &mut piece)?;
        ensure!(!piece.is_empty(), "has a header but no audio");
        let (mut votes, mut samples_left) = (ScaleVotes::default(), max_samples as usize);
        while self.holds_floats() && !piece.is_empty() {
            votes.count(&piece);
            samples_left = samples_left.saturating_sub(piece.len());
            if samples_left == 0 {
                break;
            }
            decoder.decode(samples_left.div_ceil(self.stored.channels), &mut piece)?;
        }
        if votes.say_integers() {
            self.full_scale = INTEGER_SCALE;
        }
        Ok(())
    }

    fn holds_floats(&self) -> bool {
        matches!(
            self.stored.sample_format,
            SampleFormat::F32 | SampleFormat::F64
        )
    }

    fn decoder(&self) -> Result<Box<dyn Decoder>> {
        Ok(match self.content.clone() {
            Content::Pcm(pcm) => Box::new(pcm),
            Content::Adpcm(adpcm, data) => Box::new(Codec::of_adpcm(adpcm, self.stored, data)?),
            Content::Container(container, cursor) => Box::new(Codec::open(container, cursor)?),
        })
    }

    /// The audio from its start.
    pub fn reader(&self) -> Result<Reader> {
        let decoder = self.decoder().map_err(|error| self.name.blame(error))?;
        let reader = Reader::new(self.name.clone(), decoder, self.stored, self.file.clone())
            .picking(self.picked.clone());
        Ok(match self.holds_floats() {
            true => reader.of_floats(self.full_scale),
            false => reader,
        })
    }

    /// As [`Self::reader`], for the last time: nothing of a pipe is kept any more.
    pub fn into_reader(self) -> Result<Reader> {
        self.reader()
    }

    /// Gives only the channels with these numbers, which start at 1.
    pub fn pick(&mut self, numbers: &[u16]) -> Result<()> {
        let (name, channels) = (&self.name, self.stored.channels);
        let picked = numbers.iter().map(|&number| usize::from(number));
        if let Some(absent) = picked.clone().find(|&number| number > channels) {
            bail!("{name}: has no channel {absent}; its last is {channels}");
        }
        self.picked = Some(picked.map(|number| number - 1).collect());
        Ok(())
    }

    pub(super) fn name(&self) -> &InputName {
        &self.name
    }

    pub fn channels(&self) -> usize {
        self.picked.as_ref().map_or(self.stored.channels, Vec::len)
    }

    pub fn rate_hz(&self) -> u32 {
        self.stored.sample_rate as u32
    }

    /// The form of what is given, as WAV would hold it.
    pub(super) fn spec(&self) -> WavSpec {
        WavSpec {
            channels: self.channels(),
            channel_mask: self.stored.channel_mask.filter(|_| self.picked.is_none()),
            ..self.stored
        }
    }

    /// The stored value of full scale.
    pub(super) fn full_scale(&self) -> f32 {
        self.full_scale
    }

    /// The memory that each second read ahead takes, if it is not compressed. `None` for a file.
    pub fn piped_bytes_per_s(&self) -> Option<usize> {
        (self.file.is_none()).then(|| self.stored.sample_rate * self.stored.frame_bytes())
    }

    /// The length, where it is certain before the audio is read.
    pub(super) fn total_frames(&self) -> Option<u64> {
        match &self.content {
            Content::Pcm(pcm) => pcm.total_frames(),
            _ => None,
        }
    }

    /// What opening it showed.
    pub(super) fn caveats(&self) -> impl Iterator<Item = Caveat> {
        let (input, count) = (|| self.name.clone(), self.sound_tracks);
        let rescaled = (self.full_scale != 1.0).then(|| Caveat::Rescaled { input: input() });
        let tracks = (count > 1).then(|| Caveat::SeveralTracks {
            input: input(),
            count,
        });
        rescaled.into_iter().chain(tracks)
    }
}

impl Content {
    fn of_wav(data: Data, surveyed_samples: u64) -> Result<(Self, WavSpec)> {
        let format = data.header().context("has no header")?.format;
        if let Some(adpcm) = format.adpcm {
            return Ok((Self::Adpcm(adpcm, data), format.spec));
        }
        let mut packing = Packing::AsInWav;
        if format.spec.sample_format == SampleFormat::I24_4 {
            // A plain header with 24 bits in four bytes is nearly always `arecord`'s.
            let usual = match format.is_extensible {
                true => Packing::AsInWav,
                false => Packing::LowAligned,
            };
            let start = data.clone().take(4 * surveyed_samples);
            packing = Packing::of_24_in_32(start)?.unwrap_or(usual);
        }
        Ok((Self::Pcm(Pcm::new(data, format.spec, packing)), format.spec))
    }
}
