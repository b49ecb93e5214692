//! Files read from front to back, which suits pipes and files that were cut short, and keeps a
//! container's index out of memory.
//!
//! `symphonia` refuses the AIFF that a program writes to a pipe, and walks a CAF to its end before
//! it reads any audio. Both are given to it with the size of the audio changed in their headers.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

use super::chunks::{Layout, number};
use crate::audio::cursor::{Cursor, read_up_to};

/// The most that may precede the audio of an AIFF or CAF file that is read as a stream.
const MAX_HEADER_BYTES: u64 = 1 << 22;

pub struct Stream {
    bytes: Box<dyn Read + Send + Sync>,
    /// Where the container's reader is to stop looking for chunks or elements.
    end: Option<u64>,
    pub stated_frames: StatedFrames,
}

/// The length that a file states, which its reader cannot see where the header was changed.
#[derive(Clone, Copy)]
pub enum StatedFrames {
    AsRead,
    Known(u64),
    Open,
}

impl Stream {
    pub fn new(bytes: impl Read + Send + Sync + 'static) -> Self {
        Self {
            bytes: Box::new(bytes),
            end: None,
            stated_frames: StatedFrames::AsRead,
        }
    }

    /// `None` unless the format precedes the audio.
    pub fn of_aiff(mut file: Cursor) -> Option<Self> {
        const FIRST_CHUNK_AT: u64 = 12;
        /// What SoX puts for the size when it writes to a pipe, to within a frame. ffmpeg puts 0.
        const SOX_PLACEHOLDER: std::ops::Range<u64> = 0x7EFF_0000..0x7F01_0000;
        let mut first = file.clone();
        first.skip(FIRST_CHUNK_AT).ok()?;
        let sound = (Layout::Aiff.chunks(first, MAX_HEADER_BYTES))
            .skip_while(|chunk| &chunk.name != b"COMM")
            .find(|chunk| &chunk.name == b"SSND")?;
        if sound.body_bytes > 8 && !SOX_PLACEHOLDER.contains(&sound.body_bytes) {
            return Some(Self::new(file));
        }
        let mut header = read_up_to(&mut file, sound.body.position()).ok()?;
        header[4..8].fill(0xFF);
        *header.last_chunk_mut()? = (u32::MAX - 2 * MAX_HEADER_BYTES as u32).to_be_bytes();
        Some(Self {
            stated_frames: StatedFrames::Open,
            ..Self::new(io::Cursor::new(header).chain(file))
        })
    }

    /// `None` unless all packets have one size. A table of sizes usually follows the audio.
    pub fn of_caf(mut file: Cursor) -> Option<Self> {
        use super::caf::{EDIT_COUNT_BYTES, FIRST_CHUNK_AT, PACKET_SIZE_AT};
        let mut first = file.clone();
        first.skip(FIRST_CHUNK_AT).ok()?;
        let mut chunks = Layout::Caf.chunks(first, MAX_HEADER_BYTES);
        let mut description = chunks.next()?.body;
        description.skip(PACKET_SIZE_AT).ok()?;
        let packet_bytes = number::<4>(&mut description).filter(|&bytes| bytes > 0)?;
        let packet_frames = number::<4>(&mut description).filter(|&frames| frames > 0)?;
        let data = chunks.find(|chunk| &chunk.name == b"data")?;
        let is_open = data.body_bytes == u64::MAX;
        let audio_bytes = data.body_bytes.checked_sub(EDIT_COUNT_BYTES)?;
        let mut header = read_up_to(&mut file, data.body.position()).ok()?;
        *header.last_chunk_mut()? = u64::MAX.to_be_bytes();
        let frames = (audio_bytes / packet_bytes).checked_mul(packet_frames);
        Some(Self {
            end: Some(header.len() as u64 + EDIT_COUNT_BYTES),
            stated_frames: (frames.filter(|_| !is_open))
                .map_or(StatedFrames::Open, StatedFrames::Known),
            ..Self::new(io::Cursor::new(header).chain(file.take(data.body_bytes)))
        })
    }

    /// `None` unless the file states its length, which a recorder does last.
    pub fn of_matroska(file: Cursor) -> Option<Self> {
        let mut cursor = file.clone();
        let header_bytes = element_bytes(&mut cursor).filter(|&bytes| bytes < MAX_HEADER_BYTES)?;
        cursor.skip(header_bytes).ok()?;
        let segment_bytes = element_bytes(&mut cursor)?;
        Some(Self {
            end: Some(cursor.position() + segment_bytes),
            ..Self::new(file)
        })
    }
}

/// Reads the head of a top-level Matroska element, and gives its size unless that is left open.
fn element_bytes(cursor: &mut Cursor) -> Option<u64> {
    let (_id, first) = (number::<4>(cursor)?, number::<1>(cursor)?);
    // The leading zeros count the further bytes of the size, and a one ends them.
    let further_bytes = (first as u8).leading_zeros();
    let all_ones = (1 << (7 * (further_bytes + 1))) - 1;
    let size =
        (0..further_bytes).try_fold(first, |size, _| Some(size << 8 | number::<1>(cursor)?))?;
    Some(size & all_ones).filter(|&size| size != all_ones && first != 0)
}

impl Read for Stream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(bytes)
    }
}

impl Seek for Stream {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::NotSeekable.into())
    }
}

impl MediaSource for Stream {
    fn is_seekable(&self) -> bool {
        false
    }

    fn byte_len(&self) -> Option<u64> {
        self.end
    }
}

impl MediaSource for Cursor {
    fn is_seekable(&self) -> bool {
        !self.is_pipe()
    }

    fn byte_len(&self) -> Option<u64> {
        self.end()
    }
}
