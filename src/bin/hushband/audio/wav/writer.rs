//! Writes a WAV file or stream, as RF64 where plain RIFF's 32-bit sizes are too small.

use anyhow::{Result, ensure};
use waveadapter::{FmtChunk, WavSpec};

use super::{CHUNK_HEAD_BYTES, NO_SIZE};
use crate::audio::samples;
use crate::output::Destination;

/// The most audio in a plain RIFF file, leaving ample room for the header.
const MAX_RIFF_AUDIO_BYTES: u64 = NO_SIZE as u64 - 1024;

/// Three 64-bit sizes and an empty table (EBU Tech 3306).
const DS64_BYTES: usize = 28;

pub struct WavWriter {
    destination: Destination,
    spec: WavSpec,
    expected_frames: Option<u64>,
    frames: u64,
    bytes: Vec<u8>,
}

impl WavWriter {
    pub fn start(
        mut destination: Destination,
        spec: WavSpec,
        expected_frames: Option<u64>,
    ) -> Result<Self> {
        destination.write(&header(spec, expected_frames, expected_frames.is_none())?)?;
        Ok(Self {
            destination,
            spec,
            expected_frames,
            frames: 0,
            bytes: Vec::new(),
        })
    }

    pub fn write(&mut self, block: &[f32]) -> Result<()> {
        samples::encode(self.spec.sample_format, block, &mut self.bytes);
        self.frames += (block.len() / self.spec.channels) as u64;
        self.destination.write(&self.bytes)
    }

    /// Completes the header. The file is then ready to be put in place.
    pub fn finish(mut self) -> Result<Destination> {
        ensure!(
            self.expected_frames
                .is_none_or(|frames| frames == self.frames),
            "{}: not completed, because the input shrank while it was read",
            self.destination.name()
        );
        let was_unknown = self.expected_frames.is_none();
        let is_odd = (self.frames * self.spec.frame_bytes() as u64) % 2 == 1;
        // With no length in the header, the padding would be read as a sample.
        if is_odd && (!was_unknown || self.destination.can_rewind()) {
            self.destination.write(&[0])?;
        }
        let header = header(self.spec, Some(self.frames), was_unknown)?;
        self.destination.correct_start(&header)?;
        Ok(self.destination)
    }
}

/// Everything before the audio. With `room_to_grow` its size does not depend on `frames`: a
/// JUNK chunk holds the place of RF64's ds64, so the header can be rewritten at the end.
fn header(spec: WavSpec, frames: Option<u64>, room_to_grow: bool) -> Result<Vec<u8>> {
    let audio_bytes = frames.map(|frames| frames * spec.frame_bytes() as u64);
    let is_rf64 = audio_bytes.is_some_and(|bytes| bytes > MAX_RIFF_AUDIO_BYTES);
    let short = |size: Option<u64>| {
        size.filter(|_| !is_rf64)
            .map_or(NO_SIZE, |size| size as u32)
            .to_le_bytes()
    };
    let chunk =
        |name: &[u8; 4], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();

    let fmt = FmtChunk::for_spec(&spec)?;
    let mut description = chunk(b"fmt ", &fmt.to_bytes()?);
    // Every format but plain integer PCM must state its length in frames too.
    if fmt.extension.is_some() {
        description.extend(chunk(b"fact", &short(frames)));
    }
    description.extend([*b"data", short(audio_bytes)].as_flattened());

    let ds64_chunk_bytes = if is_rf64 || room_to_grow {
        CHUNK_HEAD_BYTES + DS64_BYTES as u64
    } else {
        0
    };
    let overhead_bytes = ds64_chunk_bytes + (b"WAVE".len() + description.len()) as u64;
    let riff_bytes = audio_bytes.map(|bytes| overhead_bytes + bytes.next_multiple_of(2));

    let signature = if is_rf64 { *b"RF64" } else { *b"RIFF" };
    let mut header = [signature, short(riff_bytes), *b"WAVE"].concat();
    if is_rf64 {
        let sizes = [riff_bytes, audio_bytes, frames].into_iter().flatten();
        let mut body: Vec<u8> = sizes.flat_map(u64::to_le_bytes).collect();
        body.resize(DS64_BYTES, 0);
        header.extend(chunk(b"ds64", &body));
    } else if room_to_grow {
        header.extend(chunk(b"JUNK", &[0; DS64_BYTES]));
    }
    header.extend(description);
    Ok(header)
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    use super::super::header::Header;
    use super::samples::tests::FORMATS;
    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn headers_of_any_length_are_read_back(
            format in select(&FORMATS[..]),
            channels in 1..9_usize,
            about_bytes in prop_oneof![100..10_000_u64, (1_u64 << 32) - 2000..(1 << 32) + 2000, 1_u64 << 32..1 << 40],
            room_to_grow: bool,
        ) {
            let spec = WavSpec::new(channels, 48_000, format);
            let frames = about_bytes / spec.frame_bytes() as u64;
            let audio_bytes = frames * spec.frame_bytes() as u64;
            let bytes = header(spec, Some(frames), room_to_grow).unwrap();

            let read = waveadapter::header::read_wav_header(Cursor::new(&bytes)).unwrap();
            prop_assert_eq!(read.sample_format(), Some(format));
            prop_assert_eq!((read.data_offset, read.data_length), (bytes.len() as u64, audio_bytes));
            prop_assert!(read.sample_count().is_none_or(|count| count == frames));
            prop_assert_eq!(Header::read(&mut &bytes[..]).unwrap().format.spec, spec);

            let riff_bytes = bytes.len() as u64 + audio_bytes.next_multiple_of(2) - CHUNK_HEAD_BYTES;
            if bytes.starts_with(b"RF64") {
                prop_assert_eq!(&bytes[20..28], riff_bytes.to_le_bytes());
            } else {
                prop_assert_eq!(&bytes[4..8], u32::try_from(riff_bytes).unwrap().to_le_bytes());
            }
            if room_to_grow {
                prop_assert_eq!(bytes.len(), header(spec, None, true).unwrap().len());
            }
        }
    }
}
