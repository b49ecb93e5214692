//! Finds the audio in a WAV file, reading forwards only and trusting no size.

use std::io::{self, Read, Seek, SeekFrom};

use anyhow::{Context, Result, ensure};

use super::format::{self, Format};
use super::{CHUNK_HEAD_BYTES, NO_SIZE};
use crate::audio::cursor::read_up_to;

/// All that matters of a `fmt ` or `ds64` chunk is in its first 40 bytes.
const KEPT_BODY_BYTES: u64 = 40;

/// Up to a disk block of unexplained bytes after the audio is padding. More is audio that a
/// recorder wrote after it last updated the header.
const MAX_PADDING_BYTES: u64 = 4096;

/// How far past the stated length a pipe is read, to tell metadata from more audio.
const MAX_PIPED_TRAILER_BYTES: u64 = 1 << 20;

/// What a header claims.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub format: Format,
    /// The length that the `fact` chunk gives, which leaves out the padding of ADPCM's last block.
    pub fact_frames: Option<u64>,
    pub data_offset: u64,
    /// Whether the reader was left at `data_offset`. It wasn't if the format follows the audio.
    pub stopped_at_data: bool,
    data_bytes: u64,
    file_bytes: u64,
}

impl Header {
    /// Reads a file that is known to start as WAV does.
    pub fn read(reader: &mut impl Read) -> Result<Self> {
        let start = read_up_to(reader, 12)?;
        ensure!(
            start.len() == 12,
            "damaged or cut short: the format is missing"
        );
        let mut riff_bytes = little_endian(&start[4..8]);
        let mut offset = start.len() as u64;
        let (mut format, mut data, mut long_data_bytes) = (None, None, None);
        let (mut fact_frames, mut padded) = (None, false);
        loop {
            if let (Some(format), Some((data_offset, data_bytes))) = (format, data) {
                return Ok(Self {
                    format,
                    fact_frames,
                    data_offset,
                    stopped_at_data: offset == data_offset,
                    data_bytes,
                    file_bytes: riff_bytes.saturating_add(CHUNK_HEAD_BYTES),
                });
            }
            let missing = if format.is_none() { "format" } else { "audio" };
            let (name, mut size) = read_chunk_head(reader, padded, &mut offset)?
                .with_context(|| format!("damaged or cut short: the {missing} is missing"))?;
            if &name == b"data" && data.is_none() {
                if size == u64::from(NO_SIZE) {
                    size = long_data_bytes.unwrap_or(size);
                }
                data = Some((offset, size));
                if format.is_some() {
                    continue;
                }
            }
            let body = read_up_to(reader, size.min(KEPT_BODY_BYTES))?;
            let rest = size - body.len() as u64;
            let skipped = io::copy(&mut reader.by_ref().take(rest), &mut io::sink())?;
            ensure!(
                skipped == rest,
                "damaged or cut short: the {missing} is missing"
            );
            offset += size;
            padded = size % 2 == 1;
            match &name {
                b"fmt " if format.is_none() => format = Some(format::parse(&body)?),
                b"fact" if body.len() >= 4 => {
                    fact_frames = Some(little_endian(&body[..4])).filter(|&frames| frames > 0);
                }
                b"ds64" if body.len() >= 16 => {
                    riff_bytes = little_endian(&body[..8]);
                    long_data_bytes = Some(little_endian(&body[8..16]));
                }
                _ => {}
            }
        }
    }

    /// The length of the audio, unless it is a placeholder. A program that writes to a pipe cannot
    /// know the length, and puts zero, or about the most that the field can hold.
    pub fn stated_audio_bytes(&self) -> Option<u64> {
        match self.data_bytes {
            0 | 0x7FFF_0000..=0x8000_0000 | 0xFFFF_0000..=0xFFFF_FFFF => None,
            bytes => Some(bytes).filter(|&bytes| bytes < 1 << 62),
        }
    }

    /// The audio that `file` really holds, whatever became of the program that wrote it.
    pub fn audio_bytes_in_file(&self, file: &mut (impl Read + Seek)) -> io::Result<u64> {
        let file_bytes = file.seek(SeekFrom::End(0))?;
        let available = file_bytes.saturating_sub(self.data_offset);
        if self.data_bytes >= available {
            return Ok(available);
        }
        file.seek(SeekFrom::Start(self.data_offset + self.data_bytes))?;
        let next = read_up_to(file, 2 * CHUNK_HEAD_BYTES)?;
        let is_stale = self.is_stale(&next, available - self.data_bytes)?;
        Ok(if is_stale { available } else { self.data_bytes })
    }

    /// Whether more audio follows the stated length in a pipe, given what comes `after` it.
    pub fn is_stale_in_pipe(&self, after: &mut impl Read) -> io::Result<bool> {
        let next = read_up_to(after, MAX_PIPED_TRAILER_BYTES)?;
        let mut surplus = next.len() as u64;
        if surplus == MAX_PIPED_TRAILER_BYTES {
            let stated_end = self.data_offset + self.data_bytes;
            surplus = surplus.max(self.file_bytes.saturating_sub(stated_end));
        }
        self.is_stale(&next, surplus)
    }

    /// Whether the `surplus` bytes after the stated length, which start with `next`, are audio.
    fn is_stale(&self, next: &[u8], surplus: u64) -> io::Result<bool> {
        let was_finished = self.file_bytes == self.data_offset + self.data_bytes + surplus
            && self.data_bytes < u64::from(NO_SIZE);
        if self.data_bytes > 0 && (was_finished || surplus <= MAX_PADDING_BYTES) {
            return Ok(false);
        }
        let (is_padded, mut head_bytes) = (self.data_bytes % 2 == 1, 0);
        let chunk_follows = read_chunk_head(&mut &*next, is_padded, &mut head_bytes)?
            .is_some_and(|(_, size)| head_bytes + size <= surplus);
        Ok(!chunk_follows && !next.starts_with(b"ID3"))
    }
}

/// The next chunk's name and size, or `None` where no chunk is. Moves `offset` to its body.
///
/// `padded` says that the last chunk had an odd size. A padding byte should follow, but some
/// writers leave it out.
fn read_chunk_head(
    reader: &mut impl Read,
    padded: bool,
    offset: &mut u64,
) -> io::Result<Option<([u8; 4], u64)>> {
    let mut head = read_up_to(reader, CHUNK_HEAD_BYTES)?;
    *offset += CHUNK_HEAD_BYTES;
    if padded && !matches!(head.first_chunk(), None | Some(b"data" | b"fmt " | b"LIST")) {
        head.remove(0);
        head.extend(read_up_to(reader, 1)?);
        *offset += 1;
    }
    let is_name = |name: &[u8; 4]| name.iter().all(|byte| (b' '..=b'~').contains(byte));
    Ok(head
        .split_first_chunk()
        .filter(|(name, size)| is_name(name) && size.len() == 4)
        .map(|(name, size)| (*name, little_endian(size))))
}

fn little_endian(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .rev()
        .fold(0, |value, &byte| value << 8 | u64::from(byte))
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::RngSeed;
    use waveadapter::{Chunk, SampleFormat, WavSpec, WavWriter};

    use super::*;
    use crate::audio::cursor::Cursor as Pipe;
    use crate::audio::samples::tests::FORMATS;
    use crate::audio::wav::Data;

    #[derive(Debug)]
    struct Saved {
        bytes: Vec<u8>,
        spec: WavSpec,
        audio: Vec<u8>,
    }

    fn extra_chunks() -> impl Strategy<Value = Vec<Chunk>> {
        let chunk = (
            select(vec![*b"LIST", *b"bext", *b"JUNK"]),
            vec(any::<u8>(), 0..60),
        );
        vec(chunk.prop_map(|(id, data)| Chunk { id, data }), 0..3)
    }

    prop_compose! {
        /// A sound file, from an independent writer.
        fn saved()(
            format in select(&FORMATS[..]),
            channels in 1..9_usize,
            rate_hz in 1_000..200_000_usize,
            frames in 0..40_usize,
            rf64: bool,
            before in extra_chunks(),
            after in extra_chunks(),
        ) -> Saved {
            let spec = WavSpec::new(channels, rate_hz, format);
            let audio: Vec<u8> = (0..frames * spec.frame_bytes()).map(|n| n as u8).collect();
            let builder = WavWriter::builder(spec).unwrap().chunks(&before);
            let file = Cursor::new(Vec::new());
            let mut writer = if rf64 { builder.rf64().open(file) } else { builder.open(file) }.unwrap();
            writer.write_raw_interleaved(&audio).unwrap();
            for chunk in after {
                writer.write_chunk(chunk.id, &chunk.data).unwrap();
            }
            Saved { bytes: writer.finalize().unwrap().into_inner(), spec, audio }
        }
    }

    fn audio_of(bytes: &[u8]) -> Result<(WavSpec, &[u8])> {
        let mut file = Cursor::new(bytes);
        let header = Header::read(&mut file)?;
        let length = header.audio_bytes_in_file(&mut file)? as usize;
        Ok((
            header.format.spec,
            &bytes[header.data_offset as usize..][..length],
        ))
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn sound_files_give_their_audio(file in saved()) {
            prop_assert_eq!(audio_of(&file.bytes).unwrap(), (file.spec, &file.audio[..]));
        }

        #[test]
        fn cut_files_give_all_that_is_left(file in saved(), cut: Index) {
            let data_offset = Header::read(&mut &file.bytes[..]).unwrap().data_offset as usize;
            let length = cut.index(data_offset + file.audio.len() + 1);
            let audio = audio_of(&file.bytes[..length]).ok().map(|(_, audio)| audio);
            prop_assert_eq!(audio, length.checked_sub(data_offset).map(|left| &file.audio[..left]));
        }

        #[test]
        fn damaged_files_give_a_usable_format_or_one_line(
            mut file in saved(),
            damage in vec((0..120_usize, prop_oneof![Just(0), Just(255), any::<u8>()], 1..9_usize), 1..4),
        ) {
            for (start, value, count) in damage {
                file.bytes.iter_mut().skip(start).take(count).for_each(|byte| *byte = value);
            }
            match audio_of(&file.bytes) {
                Ok((spec, _)) => prop_assert!(waveadapter::FmtChunk::for_spec(&spec).is_ok()),
                Err(error) => prop_assert_eq!(error.to_string().lines().count(), 1),
            }
        }

        #[test]
        fn any_chunks_give_audio_within_the_file_or_one_line(
            signature in select(vec![*b"RIFF", *b"RF64"]),
            chunks in vec(prop_oneof![Just(mono(16)), wild_chunk()], 0..6),
        ) {
            let bytes = [chunk(&signature, NO_SIZE, b"WAVE"), chunks.concat()].concat();
            match audio_of(&bytes) {
                Ok((_, audio)) => prop_assert!(audio.len() < bytes.len()),
                Err(error) => prop_assert_eq!(error.to_string().lines().count(), 1),
            }
        }
    }

    fn chunk(name: &[u8; 4], size: u32, body: &[u8]) -> Vec<u8> {
        [name, &size.to_le_bytes(), body].concat()
    }

    /// A chunk that we act on, with an extreme body and a size that may be a lie.
    fn wild_chunk() -> impl Strategy<Value = Vec<u8>> {
        let name = select(vec![b"fmt ", b"data", b"ds64", b"LIST"]);
        let size = prop_oneof![Just(None), Just(Some(NO_SIZE)), (0..50_u32).prop_map(Some)];
        let body = vec(select(vec![0, 1, 0x7F, 0xFF, 0xFF]), 0..45);
        (name, size, body)
            .prop_map(|(name, size, body)| chunk(name, size.unwrap_or(body.len() as u32), &body))
    }

    fn mono(bits: u16) -> Vec<u8> {
        let spec = WavSpec::new(1, 16_000, SampleFormat::I16);
        let mut fmt = waveadapter::FmtChunk::for_spec(&spec).unwrap();
        fmt.bits_per_sample = bits;
        chunk(b"fmt ", 16, &fmt.to_bytes().unwrap())
    }

    fn unfinished_riff(chunks: &[Vec<u8>]) -> Vec<u8> {
        [chunk(b"RIFF", 0, b"WAVE"), chunks.concat()].concat()
    }

    #[test]
    fn bent_rules_still_give_the_audio() {
        let audio = [1; 10_000];
        let data = |size| chunk(b"data", size, &audio);
        for (case, chunks) in [
            ("size never written", vec![mono(16), data(0)]),
            ("size out of date", vec![mono(16), data(2_000)]),
            ("size unknown", vec![mono(16), data(NO_SIZE)]),
            ("12-bit samples", vec![mono(12), data(10_000)]),
            ("format last", vec![data(10_000), mono(16)]),
            (
                "no padding byte",
                vec![mono(16), chunk(b"note", 1, b"a"), data(10_000)],
            ),
            (
                "padded to a block",
                vec![mono(16), data(10_000), vec![0; 500]],
            ),
            (
                "long metadata",
                vec![mono(16), data(10_000), chunk(b"iXML", 9_000, &[0; 9_000])],
            ),
            (
                "appended tag",
                vec![mono(16), data(10_000), b"ID3\x04".to_vec(), vec![0; 9_000]],
            ),
        ] {
            let bytes = unfinished_riff(&chunks);
            assert!(audio_of(&bytes).unwrap().1 == audio, "{case}");
            let piped = Data::open(Pipe::in_pipe(Cursor::new(bytes)));
            if case == "format last" {
                assert!(piped.is_err());
            } else {
                let read = read_up_to(&mut piped.unwrap(), u64::MAX).unwrap();
                assert!(read == audio, "{case}, piped");
            }
        }
    }

    #[test]
    fn placeholder_sizes_do_not_end_a_stream() {
        for size in [0, 0x7FFF_F000, 0x7FFF_FFFF, 0x8000_0000, NO_SIZE] {
            let bytes = unfinished_riff(&[mono(16), chunk(b"data", size, &[])]);
            assert_eq!(
                Header::read(&mut &bytes[..]).unwrap().stated_audio_bytes(),
                None
            );
        }
    }
}
