//! A walk over the named chunks of AIFF, CAF and MP4, for what is not left to `symphonia`.

use std::io::{self, BufReader, Read};

use crate::audio::cursor::{Cursor, read_up_to};

#[derive(Clone, Copy)]
pub enum Layout {
    /// A name and a 32-bit size; bodies are padded to an even length.
    Aiff,
    /// A name and a 64-bit size.
    Caf,
    /// A size that includes the head, and a name.
    Mp4,
}

#[derive(Clone)]
pub struct Chunk {
    pub name: [u8; 4],
    /// At the start of the body.
    pub body: Cursor,
    pub body_bytes: u64,
}

impl Chunk {
    pub fn reader(&self) -> impl Read + use<> {
        BufReader::new(self.body.clone().take(self.body_bytes))
    }

    /// Up to `max_bytes` of the body.
    pub fn start(&self, max_bytes: u64) -> Option<Vec<u8>> {
        read_up_to(&mut self.body.clone(), self.body_bytes.min(max_bytes)).ok()
    }

    /// The chunk apart from any pipe, of which it would keep all that follows in memory.
    pub fn detached(self) -> Option<Self> {
        if !self.body.is_pipe() {
            return Some(self);
        }
        let body = Cursor::in_pipe(io::Cursor::new(self.start(u64::MAX)?));
        Some(Self { body, ..self })
    }
}

impl Layout {
    /// The chunks from `cursor` up to the position `end`. Damage ends the walk, and is left for the
    /// container's reader to report.
    pub fn chunks(self, mut cursor: Cursor, end: u64) -> impl Iterator<Item = Chunk> {
        let mut skipped_bytes = 0;
        std::iter::from_fn(move || {
            cursor.skip(skipped_bytes).ok()?;
            let (name, body_bytes) =
                (cursor.position() < end).then(|| self.head(&mut cursor))??;
            skipped_bytes = match self {
                Self::Aiff => body_bytes.next_multiple_of(2),
                Self::Caf | Self::Mp4 => body_bytes,
            };
            let body = cursor.clone();
            // Zeros would be an endless run of empty chunks.
            (name != [0; 4]).then_some(Chunk {
                name,
                body,
                body_bytes,
            })
        })
    }

    fn head(self, cursor: &mut Cursor) -> Option<([u8; 4], u64)> {
        /// An MP4 size which says that one of 64 bits follows the name.
        const LONG_SIZE: u64 = 1;
        match self {
            Self::Aiff => Some((array(cursor)?, number::<4>(cursor)?)),
            Self::Caf => Some((array(cursor)?, number::<8>(cursor)?)),
            Self::Mp4 => match (number::<4>(cursor)?, array(cursor)?) {
                (LONG_SIZE, name) => Some((name, number::<8>(cursor)?.checked_sub(16)?)),
                (size, name) => Some((name, size.checked_sub(8)?)),
            },
        }
    }
}

fn array<const N: usize>(cursor: &mut impl Read) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    cursor.read_exact(&mut bytes).ok().map(|()| bytes)
}

/// Reads a big-endian number of `BYTES` bytes.
pub fn number<const BYTES: usize>(cursor: &mut impl Read) -> Option<u64> {
    let bytes = array::<BYTES>(cursor)?;
    Some((bytes.iter()).fold(0, |value, &byte| value << 8 | u64::from(byte)))
}
