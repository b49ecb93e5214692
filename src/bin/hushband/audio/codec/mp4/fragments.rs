//! Movie fragments (ISO 14496-12, 8.8): small indexes between the packets, which recorders write so
//! that a crash loses little.

use std::collections::HashMap;
use std::io::Read;

use symphonia::core::errors::Result;
use symphonia::core::packet::Packet;

use crate::audio::codec::chunks::{Chunk, Layout, number};
use crate::audio::codec::extents::{self, Extent};
use crate::audio::cursor::Cursor;

/// The flags of a track fragment's header.
mod tfhd {
    pub const BASE: u64 = 0x1;
    pub const DESCRIPTION: u64 = 0x2;
    pub const DURATION: u64 = 0x8;
    pub const SIZE: u64 = 0x10;
    pub const BASE_IS_FRAGMENT: u64 = 0x2_0000;
}

/// The flags of a run of packets.
mod trun {
    pub const OFFSET: u64 = 0x1;
    pub const FIRST_FLAGS: u64 = 0x4;
    pub const DURATIONS: u64 = 0x100;
    pub const SIZES: u64 = 0x200;
    pub const FLAGS: u64 = 0x400;
    pub const TIME_OFFSETS: u64 = 0x800;
}

/// More packets than a fragment has: six hours of AAC, or 20 s of uncompressed frames.
const MAX_PACKETS: u64 = 1 << 20;

/// A track's packets in all the fragments of `file`. Uncompressed audio has `piece_bytes`.
pub fn packets(
    file: Cursor,
    mvex: &Chunk,
    track_id: u32,
    piece_bytes: Option<u64>,
) -> impl Iterator<Item = Result<Packet>> + use<> {
    let usual_bytes = mvex.children(b"trex").filter_map(usual_size).collect();
    (Layout::Mp4.chunks(file, u64::MAX))
        .skip_while(|chunk| &chunk.name != b"moof")
        .flat_map(move |chunk| {
            // A pipe's bytes wait in memory from the start of the box.
            let data = chunk.body.for_header();
            let found = match &chunk.name {
                b"moof" => extents_in(&chunk, &usual_bytes, track_id.into()),
                _ => Some(Vec::new()),
            };
            let found = found.filter(|_| is_whole(&chunk));
            let broken = found.is_none().then_some(None);
            let found = found.into_iter().flatten().map(Some).chain(broken);
            extents::packets(data, found, piece_bytes)
        })
}

fn is_whole(chunk: &Chunk) -> bool {
    let mut body = chunk.body.for_header();
    body.skip(chunk.body_bytes).is_ok()
        && body.position() - chunk.body.position() == chunk.body_bytes
}

/// A track's id, and the size of its packets where a fragment gives none.
fn usual_size(trex: Chunk) -> Option<(u64, u64)> {
    let mut body = trex.reader();
    let [_flags, id, _description, _duration, bytes] = [(); 5].map(|()| number::<4>(&mut body));
    id.zip(bytes)
}

fn extents_in(moof: &Chunk, usual_bytes: &HashMap<u64, u64>, track_id: u64) -> Option<Vec<Extent>> {
    const HEAD_BYTES: u64 = 8;
    let fragment_start = moof.body.position() - HEAD_BYTES;
    let (mut extents, mut position, mut packets) = (Vec::new(), fragment_start, 0);
    for traf in moof.children(b"traf") {
        let mut header = traf.child(b"tfhd")?.reader();
        let (flags, id) = (number::<4>(&mut header)?, number::<4>(&mut header)?);
        if flags & tfhd::BASE != 0 {
            position = number::<8>(&mut header)?;
        } else if flags & tfhd::BASE_IS_FRAGMENT != 0 {
            position = fragment_start;
        }
        let base = position;
        let optional = [tfhd::DESCRIPTION, tfhd::DURATION, tfhd::SIZE];
        let [.., common_bytes] = fields(&mut header, flags, optional)?;
        let common_bytes = common_bytes.or(usual_bytes.get(&id).copied());
        for run in traf.children(b"trun") {
            let mut rows = run.reader();
            let (flags, count) = (number::<4>(&mut rows)?, number::<4>(&mut rows)?);
            if let [Some(offset), _] = fields(&mut rows, flags, [trun::OFFSET, trun::FIRST_FLAGS])?
            {
                position = base.checked_add_signed((offset as i32).into())?;
            }
            packets = Some(packets + count).filter(|&all| all <= MAX_PACKETS)?;
            for _ in 0..count {
                use trun::{DURATIONS, FLAGS, SIZES, TIME_OFFSETS};
                let [_, bytes, ..] =
                    fields(&mut rows, flags, [DURATIONS, SIZES, FLAGS, TIME_OFFSETS])?;
                let bytes = bytes.or(common_bytes)?;
                let extent = Extent { position, bytes };
                extents.extend((id == track_id).then_some(extent));
                position = extent.end();
            }
        }
    }
    Some(extents)
}

/// Reads those of some optional 32-bit fields that `flags` says are there.
fn fields<const N: usize>(
    body: &mut impl Read,
    flags: u64,
    optional: [u64; N],
) -> Option<[Option<u64>; N]> {
    let mut values = [None; N];
    for (value, flag) in values.iter_mut().zip(optional) {
        if flags & flag != 0 {
            *value = Some(number::<4>(body)?);
        }
    }
    Some(values)
}
