//! MP4 and QuickTime (ISO 14496-12). `symphonia` interprets the description of the sound. Where its
//! packets lie is read here as they are needed, from [`tables`] or [`fragments`], so that neither
//! the index nor the picture takes memory or time.

mod fragments;
mod tables;
mod timing;

use anyhow::{Context, Result, bail};
use symphonia::core::codecs::audio::AudioCodecParameters;

use super::chunks::{Chunk, Layout, number};
use super::extents::{self, MAX_PART_BYTES};
use super::track::Packets;
use super::{Container, failure};
use crate::audio::cursor::Cursor;

/// The boxes that lead from the file to a track's tables.
const NESTING: [&[u8; 4]; 5] = [b"moov", b"trak", b"mdia", b"minf", b"stbl"];

/// How many uncompressed frames are decoded at once. The index lists each as a packet.
const PCM_PACKET_FRAMES: u64 = 1024;

/// A file, and the box that describes and indexes its tracks.
pub struct Movie {
    file: Cursor,
    moov: Chunk,
}

impl Movie {
    pub fn find(file: Cursor) -> Result<Self> {
        for chunk in Layout::Mp4.chunks(file.clone(), u64::MAX) {
            match &chunk.name {
                b"mdat" if file.is_pipe() => bail!(failure::not_for_pipes(Container::Mp4)),
                b"moov" => {
                    let moov = (chunk.detached())
                        .context("damaged or cut short: the MP4 index is incomplete")?;
                    return Ok(Self { file, moov });
                }
                _ => {}
            }
        }
        bail!("damaged or cut short: the MP4 index is missing, as when a recorder is killed")
    }

    /// A file with the same sound tracks and no packets, for the container's reader.
    pub fn header(&self) -> Vec<u8> {
        let moov = without_index(&self.moov, &NESTING).unwrap_or_default();
        [boxed(b"ftyp", b"isom\0\0\0\0"), moov, boxed(b"mdat", &[])].concat()
    }

    /// The packets of a track. Where they are uncompressed, `params` is told their length.
    pub fn packets(self, track_id: u32, params: &mut AudioCodecParameters) -> Result<Packets> {
        let frame_bytes = pcm_frame_bytes(params);
        if frame_bytes.is_some() {
            params.with_max_frames_per_packet(PCM_PACKET_FRAMES);
        }
        let piece_bytes = frame_bytes.map(|bytes| bytes * PCM_PACKET_FRAMES);
        let listed = (self.tables_of(track_id))
            .and_then(|stbl| tables::extents(&stbl, frame_bytes))
            .context("damaged or cut short: the MP4 index is incomplete")?;
        let fragments = (self.moov.child(b"mvex"))
            .map(|mvex| fragments::packets(self.file.clone(), &mvex, track_id, piece_bytes));
        let listed = extents::packets(self.file, listed, piece_bytes);
        Ok(Box::new(listed.chain(fragments.into_iter().flatten())))
    }

    fn track(&self, id: u32) -> Option<Chunk> {
        (self.moov.children(b"trak")).find(|trak| id_of(trak) == Some(id.into()))
    }

    fn tables_of(&self, track_id: u32) -> Option<Chunk> {
        (NESTING[2..].iter()).try_fold(self.track(track_id)?, |parent, name| parent.child(name))
    }
}

impl Chunk {
    fn all_children(&self) -> impl Iterator<Item = Self> + use<> {
        let end = self.body.position().saturating_add(self.body_bytes);
        Layout::Mp4.chunks(self.body.clone(), end)
    }

    fn children(&self, name: &'static [u8; 4]) -> impl Iterator<Item = Self> + use<> {
        self.all_children().filter(move |chunk| &chunk.name == name)
    }

    fn child(&self, name: &'static [u8; 4]) -> Option<Self> {
        self.children(name).next()
    }
}

/// What the container's reader needs of `chunk`, if anything. `nesting` is the way on to the tables.
fn without_index(chunk: &Chunk, nesting: &[&[u8; 4]]) -> Option<Vec<u8>> {
    let body = match &chunk.name {
        b"trak" if !is_sound(chunk)? => return None,
        name if nesting.first() == Some(&name) => (chunk.all_children())
            .filter_map(|child| without_index(&child, &nesting[1..]))
            .flatten()
            .collect(),
        b"stts" | b"stsc" | b"stco" | b"co64" => vec![0; 8],
        b"stsz" => vec![0; 12],
        b"mvhd" | b"tkhd" | b"mdhd" | b"hdlr" | b"stsd" | b"udta" => {
            (chunk.start(MAX_PART_BYTES)).filter(|body| body.len() as u64 == chunk.body_bytes)?
        }
        _ => return None,
    };
    Some(boxed(&chunk.name, &body))
}

fn boxed(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [&(body.len() as u32 + 8).to_be_bytes(), name, body].concat()
}

fn is_sound(trak: &Chunk) -> Option<bool> {
    const KIND_ENDS_AT: u64 = 12;
    let handler = trak.child(b"mdia")?.child(b"hdlr")?;
    Some(handler.start(KIND_ENDS_AT)?.ends_with(b"soun"))
}

/// Reads a box's version and flags, and says whether its times have 64 bits.
fn has_long_times(body: &mut Cursor) -> Option<bool> {
    Some(number::<4>(body)? >> 24 == 1)
}

fn id_of(trak: &Chunk) -> Option<u64> {
    let mut header = trak.child(b"tkhd")?.body;
    let dates_bytes = if has_long_times(&mut header)? { 16 } else { 8 };
    header.skip(dates_bytes).ok()?;
    number::<4>(&mut header)
}

/// `None` for compressed audio.
fn pcm_frame_bytes(params: &AudioCodecParameters) -> Option<u64> {
    let bits = u64::from(params.bits_per_coded_sample?) * params.channels.as_ref()?.count() as u64;
    (params.max_frames_per_packet == Some(1) && bits >= 8).then_some(bits / 8)
}
