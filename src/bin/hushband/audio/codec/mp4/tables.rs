//! A track's sample tables (ISO 14496-12, 8.6 and 8.7), read a row at a time. The standard calls a
//! packet a sample, and a run of adjacent packets a chunk.

use std::io::Read;

use crate::audio::codec::chunks::{Chunk, number};
use crate::audio::codec::extents::Extent;

/// Where each packet lies. Uncompressed frames, of `frame_bytes` each, are given a run at a time.
pub fn extents(
    stbl: &Chunk,
    frame_bytes: Option<u64>,
) -> Option<impl Iterator<Item = Option<Extent>> + use<>> {
    let (common_bytes, mut sizes) = table(stbl, b"stsz")?;
    let mut packets_left = number::<4>(&mut sizes)?;
    let mut runs = runs(stbl)?;
    let (mut position, mut left_in_run) = (0, 0);
    Some(std::iter::from_fn(move || {
        (packets_left > 0).then(|| {
            while left_in_run == 0 {
                (position, left_in_run) = runs.next()?;
            }
            let (count, bytes_each) = match (common_bytes, frame_bytes) {
                (0, _) => (1, number::<4>(&mut sizes)?),
                // Old QuickTime files give every frame a size of 1.
                (_, Some(bytes)) => (left_in_run.min(packets_left), bytes.max(common_bytes)),
                (_, None) => (1, common_bytes),
            };
            let bytes = count.checked_mul(bytes_each)?;
            let extent = Extent { position, bytes };
            position = extent.end();
            left_in_run -= count;
            packets_left -= count;
            Some(extent)
        })
    }))
}

/// The length of all the packets, in the track's ticks.
pub fn duration(stbl: &Chunk) -> Option<u64> {
    let (count, mut rows) = table(stbl, b"stts")?;
    (0..count).try_fold(0_u64, |ticks, _| {
        ticks.checked_add(number::<4>(&mut rows)? * number::<4>(&mut rows)?)
    })
}

/// The position of each run, and its number of packets.
fn runs(stbl: &Chunk) -> Option<impl Iterator<Item = (u64, u64)> + use<>> {
    let is_long = stbl.child(b"co64").is_some();
    let (count, mut positions) = table(stbl, if is_long { b"co64" } else { b"stco" })?;
    // Each row gives the number of packets from a certain run on.
    let (changes, mut rows) = table(stbl, b"stsc")?;
    let row = move |_| {
        let [first_run, packets, _description] = [(); 3].map(|()| number::<4>(&mut rows));
        first_run.zip(packets)
    };
    let (mut changes, mut packets) = ((0..changes).map_while(row).peekable(), 0);
    Some((1..=count).map_while(move |run| {
        while let Some(change) = changes.next_if(|&(first_run, _)| first_run <= run) {
            packets = change.1;
        }
        let position = match is_long {
            true => number::<8>(&mut positions),
            false => number::<4>(&mut positions),
        };
        Some((position?, packets))
    }))
}

/// The first number after a table's version and flags, and what follows it.
fn table(stbl: &Chunk, name: &'static [u8; 4]) -> Option<(u64, impl Read + use<>)> {
    let mut body = stbl.child(name)?.reader();
    number::<4>(&mut body)?;
    Some((number::<4>(&mut body)?, body))
}
