//! Packets at the places that an index gives. `symphonia` would hold the whole index of an MP4 or
//! CAF file in memory, so it gets their headers without it, and the index is read as it is needed.

use std::io::{ErrorKind, Read, Seek, SeekFrom};

use symphonia::core::errors::{Error, Result};
use symphonia::core::packet::Packet;
use symphonia::core::units::{Duration, Timestamp};

use crate::audio::cursor::Cursor;

/// More than any codec's packet, or a header's part, takes.
pub const MAX_PART_BYTES: u64 = 16 << 20;

/// Where a packet lies, or a run of uncompressed frames.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub position: u64,
    pub bytes: u64,
}

impl Extent {
    pub fn end(self) -> u64 {
        self.position.saturating_add(self.bytes)
    }
}

/// The packets at `extents` in `file`. An extent is `None` where the index breaks off. Those of
/// uncompressed audio are cut into packets of `piece_bytes`.
pub fn packets(
    mut file: Cursor,
    mut extents: impl Iterator<Item = Option<Extent>>,
    piece_bytes: Option<u64>,
) -> impl Iterator<Item = Result<Packet>> {
    let mut rest = Extent::default();
    std::iter::from_fn(move || {
        while rest.bytes == 0 {
            match extents.next()? {
                Some(extent) => rest = extent,
                None => return Some(Err(Error::IoError(ErrorKind::UnexpectedEof.into()))),
            }
        }
        let bytes = rest.bytes.min(piece_bytes.unwrap_or(u64::MAX));
        let piece = Extent { bytes, ..rest };
        (rest.position, rest.bytes) = (piece.end(), rest.bytes - bytes);
        Some(read(&mut file, piece))
    })
}

fn read(file: &mut Cursor, extent: Extent) -> Result<Packet> {
    if extent.bytes > MAX_PART_BYTES {
        return Err(Error::DecodeError("its index claims a vast packet"));
    }
    match extent.position.checked_sub(file.position()) {
        Some(0) => {}
        Some(gap) => file.skip(gap)?,
        None if file.is_pipe() => {
            return Err(Error::DecodeError("its index goes back, and a pipe cannot"));
        }
        None => _ = file.seek(SeekFrom::Start(extent.position))?,
    }
    let mut data = vec![0; extent.bytes as usize];
    file.read_exact(&mut data)?;
    Ok(Packet::new(0, Timestamp::ZERO, Duration::ZERO, data))
}
