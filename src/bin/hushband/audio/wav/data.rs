//! The bytes of a WAV file's audio, to their true end.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use anyhow::{Result, ensure};

use super::header::Header;
use crate::audio::cursor::Cursor;

#[derive(Clone)]
pub struct Data {
    cursor: Cursor,
    header: Option<Header>,
    /// In a pipe, only the most that there can be, or what the header says.
    bytes_left: u64,
    bytes_read: u64,
    /// Whether `bytes_left` is the word of a pipe's header, to be checked when it runs out.
    is_unconfirmed: bool,
}

impl Data {
    /// Reads the header at `cursor`, and stops at the audio.
    pub fn open(mut cursor: Cursor) -> Result<Self> {
        let (header, bytes_left) = if cursor.is_pipe() {
            let header = Header::read(&mut cursor)?;
            ensure!(
                header.stopped_at_data,
                "its format follows its audio, so it cannot be piped; name the file"
            );
            (header, header.stated_audio_bytes().unwrap_or(u64::MAX))
        } else {
            let mut file = BufReader::new(cursor.clone());
            let header = Header::read(&mut file)?;
            cursor.seek(SeekFrom::Start(header.data_offset))?;
            (header, header.audio_bytes_in_file(&mut file)?)
        };
        Ok(Self {
            header: Some(header),
            bytes_left,
            bytes_read: 0,
            is_unconfirmed: cursor.is_pipe(),
            cursor,
        })
    }

    /// All that follows `cursor`.
    pub fn headerless(cursor: Cursor) -> Self {
        Self {
            header: None,
            bytes_left: (cursor.end())
                .map_or(u64::MAX, |end| end.saturating_sub(cursor.position())),
            bytes_read: 0,
            is_unconfirmed: false,
            cursor,
        }
    }

    pub fn header(&self) -> Option<Header> {
        self.header
    }

    /// The length, which for a pipe is not known in advance.
    pub fn total_bytes(&self) -> Option<u64> {
        (!self.cursor.is_pipe()).then(|| self.bytes_read + self.bytes_left)
    }

    /// Once the end is reached, whether it came before the header said.
    pub fn is_cut_short(&self) -> bool {
        let stated_bytes = self.header.and_then(|header| header.stated_audio_bytes());
        stated_bytes.is_some_and(|stated| self.bytes_read < stated)
    }
}

impl Read for Data {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.bytes_left == 0
            && std::mem::take(&mut self.is_unconfirmed)
            && let Some(header) = self.header
            && header.is_stale_in_pipe(&mut self.cursor.clone())?
        {
            self.bytes_left = u64::MAX;
        }
        let count = (self.cursor.by_ref().take(self.bytes_left)).read(bytes)?;
        self.bytes_left -= count as u64;
        self.bytes_read += count as u64;
        Ok(count)
    }
}
