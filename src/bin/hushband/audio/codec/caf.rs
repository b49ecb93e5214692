//! A CAF file whose packets differ in size, as ALAC's do, and are listed in a table.

use super::chunks::{Chunk, Layout, number};
use super::extents::{self, Extent, MAX_PART_BYTES};
use super::track::Packets;
use crate::audio::cursor::{Cursor, read_up_to};

pub const FIRST_CHUNK_AT: u64 = 8;

/// In the description, after the rate, the codec and its flags.
pub const PACKET_SIZE_AT: u64 = 16;

/// What precedes the audio in its chunk.
pub const EDIT_COUNT_BYTES: u64 = 4;

/// The counts of packets, frames, priming and padding, which precede the sizes.
const TABLE_HEAD_BYTES: u64 = 24;

pub struct Listed {
    /// The file without its packets, for the container's reader.
    pub header: Vec<u8>,
    pub packets: Packets,
}

impl Listed {
    /// `None` unless the table holds sizes alone and, in a pipe, precedes the audio.
    pub fn find(mut file: Cursor) -> Option<Self> {
        let mut header = read_up_to(&mut file, FIRST_CHUNK_AT).ok()?;
        let mut keep = |name: &[u8; 4], body: &[u8]| {
            header.extend([name, &(body.len() as u64).to_be_bytes()[..], body].concat());
        };
        let (mut table, mut data) = (None, None);
        let mut chunks = Layout::Caf.chunks(file, u64::MAX);
        while table.is_none() || data.is_none() {
            let chunk = chunks.next()?;
            match &chunk.name {
                b"desc" if !lists_only_sizes(chunk.body.clone())? => return None,
                b"desc" | b"chan" | b"kuki" => keep(&chunk.name, &chunk.start(MAX_PART_BYTES)?),
                b"pakt" => {
                    let mut head = chunk.start(TABLE_HEAD_BYTES)?;
                    *head.first_chunk_mut()? = 0_u64.to_be_bytes();
                    keep(&chunk.name, &head);
                    table = Some(chunk.detached()?);
                }
                b"data" if table.is_none() && chunk.body.is_pipe() => return None,
                b"data" => data = Some(chunk.body),
                _ => {}
            }
        }
        keep(b"data", &[0; EDIT_COUNT_BYTES as usize]);
        let (table, data) = table.zip(data)?;
        let extents = extents_in(&table, data.position() + EDIT_COUNT_BYTES)?;
        let packets = Box::new(extents::packets(data, extents, None));
        Some(Self { header, packets })
    }
}

fn lists_only_sizes(mut description: Cursor) -> Option<bool> {
    description.skip(PACKET_SIZE_AT).ok()?;
    let packet_bytes = number::<4>(&mut description)?;
    let packet_frames = number::<4>(&mut description)?;
    Some(packet_bytes == 0 && packet_frames > 0)
}

fn extents_in(
    table: &Chunk,
    mut position: u64,
) -> Option<impl Iterator<Item = Option<Extent>> + use<>> {
    let mut sizes = table.reader();
    let count = number::<8>(&mut sizes)?;
    read_up_to(&mut sizes, TABLE_HEAD_BYTES - 8).ok()?;
    Some((0..count).map(move |_| {
        // Seven bits to a byte. The eighth says that another follows.
        let (mut bytes, mut digit) = (0, 0x80);
        while digit & 0x80 != 0 {
            digit = number::<1>(&mut sizes)?;
            bytes = bytes << 7 | digit & 0x7F;
        }
        let extent = Extent { position, bytes };
        position = extent.end();
        Some(extent)
    }))
}
