//! A WAV file or pipe as a source of audio.

use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use waveadapter::WavSpec;

use super::cursor::Cursor;
use super::wav::Header;
use super::{Source, samples};
use crate::args::is_standard_stream;

/// The most that is read at once, so that channels which are not picked take no memory.
const PIECE_BYTES: usize = 1 << 16;

/// An open recording. Each of its errors starts with its name.
///
/// A clone reads on by itself. What it reads of a pipe stays in memory for the original.
#[derive(Clone)]
pub struct Recording {
    name: String,
    stored: WavSpec,
    /// The channels to give, where they are not all.
    picked: Option<Vec<usize>>,
    cursor: Cursor,
    /// For a pipe, only the most that there can be.
    frames_left: u64,
    frames_read: u64,
    bytes: Vec<u8>,
    samples: Vec<f32>,
}

impl Recording {
    /// Opens `path`, or standard input for `-`, and reads the header.
    pub fn open(path: &Path) -> Result<Self> {
        if is_standard_stream(path) {
            let name = "standard input";
            ensure!(
                !io::stdin().is_terminal(),
                "{name}: is a terminal; pipe a WAV file in, or name one"
            );
            Self::from_pipe(name, io::stdin()).context(name)
        } else {
            let name = path.display().to_string();
            Self::from_path(&name, path).context(name)
        }
    }

    fn from_path(name: &str, path: &Path) -> Result<Self> {
        ensure!(!path.is_dir(), "is a folder, not a WAV file");
        let file = File::open(path)?;
        if !file.metadata()?.is_file() {
            return Self::from_pipe(name, file);
        }
        let mut reader = BufReader::new(file);
        let header = Header::read(&mut reader)?;
        let audio_bytes = header.audio_bytes_in_file(&mut reader)?;
        let cursor = Cursor::in_file(reader.into_inner(), header.data_offset);
        Self::new(name, header.spec, cursor, audio_bytes)
    }

    fn from_pipe(name: &str, pipe: impl Read + 'static) -> Result<Self> {
        let mut cursor = Cursor::in_pipe(pipe);
        let header = Header::read(&mut cursor)?;
        ensure!(
            header.stopped_at_data,
            "its format follows its audio, so it cannot be piped; name the file"
        );
        Self::new(name, header.spec, cursor, header.audio_bytes_in_stream())
    }

    fn new(name: &str, stored: WavSpec, cursor: Cursor, audio_bytes: u64) -> Result<Self> {
        let frame_bytes = stored.frame_bytes() as u64;
        let mut first_frame = cursor.clone().take(frame_bytes.min(audio_bytes));
        ensure!(
            io::copy(&mut first_frame, &mut io::sink())? == frame_bytes,
            "has a header but no audio"
        );
        Ok(Self {
            name: name.to_owned(),
            stored,
            picked: None,
            cursor,
            frames_left: audio_bytes / frame_bytes,
            frames_read: 0,
            bytes: Vec::new(),
            samples: Vec::new(),
        })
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

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The form of what is given.
    pub fn spec(&self) -> WavSpec {
        WavSpec {
            channels: self.channels(),
            channel_mask: self.stored.channel_mask.filter(|_| self.picked.is_none()),
            ..self.stored
        }
    }

    pub fn rate_hz(&self) -> u32 {
        self.stored.sample_rate as u32
    }

    /// The memory that a clone takes for each second that it reads ahead. `None` for a file.
    pub fn piped_bytes_per_s(&self) -> Option<usize> {
        matches!(self.cursor, Cursor::Pipe { .. }).then(|| {
            self.stored
                .sample_rate
                .saturating_mul(self.stored.frame_bytes())
        })
    }

    /// The length, which for a pipe is not known in advance.
    pub fn total_frames(&self) -> Option<u64> {
        matches!(self.cursor, Cursor::File { .. }).then(|| self.frames_read + self.frames_left)
    }

    pub fn frames_read(&self) -> u64 {
        self.frames_read
    }

    fn read_piece(&mut self, piece: &mut [f32]) -> Result<usize> {
        let (channels, frame_bytes) = (self.channels(), self.stored.frame_bytes());
        let wanted_frames = self.frames_left.min((piece.len() / channels) as u64);
        self.bytes.clear();
        (self
            .cursor
            .by_ref()
            .take(wanted_frames * frame_bytes as u64))
        .read_to_end(&mut self.bytes)
        .with_context(|| self.name.clone())?;
        // A recording that was cut off inside a frame loses that frame.
        let frames = self.bytes.len() / frame_bytes;
        self.frames_read += frames as u64;
        self.frames_left -= frames as u64;

        let (format, filled) = (self.stored.sample_format, &mut piece[..frames * channels]);
        let Some(picked) = &self.picked else {
            samples::decode(format, &self.bytes, filled);
            return Ok(filled.len());
        };
        self.samples.resize(frames * self.stored.channels, 0.0);
        samples::decode(format, &self.bytes, &mut self.samples);
        let stored_frames = self.samples.chunks(self.stored.channels);
        for (frame, stored) in filled.chunks_mut(channels).zip(stored_frames) {
            for (sample, &channel) in frame.iter_mut().zip(picked) {
                *sample = stored[channel];
            }
        }
        Ok(filled.len())
    }
}

impl Source for Recording {
    fn channels(&self) -> usize {
        self.picked.as_ref().map_or(self.stored.channels, Vec::len)
    }

    fn read(&mut self, block: &mut [f32]) -> Result<usize> {
        let piece_samples = PIECE_BYTES / self.stored.frame_bytes() * self.channels();
        let mut filled = 0;
        for piece in block.chunks_mut(piece_samples) {
            let count = self.read_piece(piece)?;
            filled += count;
            if count < piece.len() {
                break;
            }
        }
        Ok(filled)
    }
}
