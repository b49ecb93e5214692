//! A recording's audio as a source, whatever decodes it.

use anyhow::{Result, bail};
use waveadapter::WavSpec;

use super::cursor::Cursor;
use super::error::InputName;
use super::scale::ScaleVotes;
use super::{Caveat, Source};

/// What each format provides: interleaved samples of all its channels, a piece at a time.
pub trait Decoder {
    /// Replaces `samples` with the next piece, which is empty only at the end. `wanted_frames` is a
    /// hint, which keeps a pipe from being waited on for more than is needed.
    fn decode(&mut self, wanted_frames: usize, samples: &mut Vec<f32>) -> Result<()>;

    /// Once the end is reached, whether the file shows that it should have gone on.
    fn is_cut_short(&self) -> bool;
}

/// One pass over a recording. Each of its errors starts with the recording's name.
pub struct Reader {
    name: InputName,
    decoder: Box<dyn Decoder>,
    stored: WavSpec,
    file: Option<Cursor>,
    picked: Option<Vec<usize>>,
    /// For floats: their full scale, and a watch on whether it was the right one.
    floats: Option<(f32, ScaleVotes)>,
    piece: Vec<f32>,
    /// The next sample of `piece` to hand out.
    position: usize,
    frames_read: u64,
    has_ended: bool,
}

impl Reader {
    pub(super) fn new(
        name: InputName,
        decoder: Box<dyn Decoder>,
        stored: WavSpec,
        file: Option<Cursor>,
    ) -> Self {
        Self {
            name,
            decoder,
            stored,
            file,
            picked: None,
            floats: None,
            piece: Vec::new(),
            position: 0,
            frames_read: 0,
            has_ended: false,
        }
    }

    /// Gives only these channels, counted from 0.
    pub(super) fn picking(self, picked: Option<Vec<usize>>) -> Self {
        Self { picked, ..self }
    }

    /// Divides the samples by `full_scale`, and fails if they stay far beyond it.
    pub(super) fn of_floats(self, full_scale: f32) -> Self {
        let floats = Some((full_scale, ScaleVotes::default()));
        Self { floats, ..self }
    }

    pub fn frames_read(&self) -> u64 {
        self.frames_read
    }

    /// How much of a file has been read, from 0 to 1. `None` for a pipe.
    pub fn share_read(&self) -> Option<f64> {
        self.file.as_ref()?.share_read()
    }

    /// The length, once the end has been reached.
    pub(super) fn length_s(&self) -> Option<f64> {
        (self.has_ended).then(|| self.frames_read as f64 / self.stored.sample_rate as f64)
    }

    /// The caveat for an end that came too soon.
    pub(super) fn cut_short(&self) -> Option<Caveat> {
        let length_s = self.length_s().filter(|_| self.decoder.is_cut_short())?;
        let input = self.name.clone();
        Some(Caveat::CutShort { input, length_s })
    }

    fn next_piece(&mut self, wanted_frames: usize) -> Result<()> {
        self.decoder.decode(wanted_frames, &mut self.piece)?;
        (self.position, self.has_ended) = (0, self.piece.is_empty());
        if let Some((full_scale, votes)) = &mut self.floats {
            let gain = full_scale.recip();
            self.piece.iter_mut().for_each(|sample| *sample *= gain);
            votes.count(&self.piece);
            if votes.say_integers() {
                bail!(
                    "holds floats far beyond full scale, which is 1; divide them by their own, as \
                     for 32768: {}",
                    self.name.ffmpeg("-af volume=1/32768 ")
                );
            }
        }
        Ok(())
    }
}

impl Source for Reader {
    fn channels(&self) -> usize {
        self.picked.as_ref().map_or(self.stored.channels, Vec::len)
    }

    fn read(&mut self, block: &mut [f32]) -> Result<usize> {
        let (channels, stored_channels) = (self.channels(), self.stored.channels);
        let mut filled = 0;
        while filled < block.len() && !self.has_ended {
            let wanted_frames = (block.len() - filled) / channels;
            if self.position == self.piece.len() {
                (self.next_piece(wanted_frames)).map_err(|error| self.name.blame(error))?;
            }
            let frames = wanted_frames.min((self.piece.len() - self.position) / stored_channels);
            let stored = &self.piece[self.position..][..frames * stored_channels];
            let given = &mut block[filled..][..frames * channels];
            match &self.picked {
                None => given.copy_from_slice(stored),
                Some(picked) => {
                    let frames = stored.chunks(stored_channels);
                    let samples = frames.flat_map(|frame| picked.iter().map(|&at| frame[at]));
                    (given.iter_mut().zip(samples)).for_each(|(slot, sample)| *slot = sample);
                }
            }
            self.position += stored.len();
            self.frames_read += frames as u64;
            filled += given.len();
        }
        Ok(filled)
    }
}
