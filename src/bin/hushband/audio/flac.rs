//! Writes a FLAC file or stream. `flac-codec` encodes the frames; its own file writer must be able
//! to seek, and keeps a record of every frame.

use std::cell::RefCell;
use std::io::{self, Write};
use std::num::NonZero;
use std::rc::Rc;

use anyhow::{Context, Result, anyhow};
use flac_codec::encode::{FlacStreamWriter, Options};
use flac_codec::metadata::{Streaminfo, write_blocks};
use waveadapter::{SampleFormat, WavSpec};

use super::samples::quantise;
use crate::output::Destination;

/// The length of a FLAC frame, as the reference encoder has it.
const BLOCK_FRAMES: u16 = 4096;

pub struct FlacWriter {
    destination: Destination,
    encoder: FlacStreamWriter<Encoded>,
    encoded: Encoded,
    rate_hz: u32,
    channels: NonZero<u8>,
    bits: u32,
    /// Samples that do not fill a block yet.
    pending: Vec<i32>,
    frames: u64,
    checksum: md5::Context,
}

impl FlacWriter {
    pub fn start(destination: Destination, spec: WavSpec) -> Result<Self> {
        use SampleFormat::{ALAW, I16, MULAW, U8};
        // Few programs read FLAC of more than 24 bits.
        let is_narrow = matches!(spec.sample_format, U8 | I16 | ALAW | MULAW);
        let encoded = Encoded::default();
        let mut writer = Self {
            destination,
            encoder: FlacStreamWriter::new(encoded.clone(), Options::default()),
            encoded,
            rate_hz: spec.sample_rate as u32,
            channels: u8::try_from(spec.channels)?.try_into()?,
            bits: if is_narrow { 16 } else { 24 },
            pending: Vec::new(),
            frames: 0,
            checksum: md5::Context::new(),
        };
        let (name, rate_hz) = (writer.destination.name(), writer.rate_hz);
        // A trial frame, so that a rate which a frame cannot state is refused before any work.
        FlacStreamWriter::new(io::sink(), Options::default())
            .write(rate_hz, 1, writer.bits, &[0; 16])
            .map_err(|_| {
                anyhow!("{name}: FLAC cannot be written at {rate_hz} Hz; name a .wav file")
            })?;
        writer.destination.write(&writer.header(None)?)?;
        Ok(writer)
    }

    pub fn write(&mut self, block: &[f32]) -> Result<()> {
        (self.pending).extend(block.iter().map(|&sample| quantise(sample, self.bits)));
        self.encode(self.pending.len() / self.block_samples() * self.block_samples())
    }

    /// Completes the header, where the output can be rewound.
    pub fn finish(mut self) -> Result<Destination> {
        self.encode(self.pending.len())?;
        let header = self.header(Some(self.checksum.clone().finalize().0))?;
        self.destination.correct_start(&header)?;
        Ok(self.destination)
    }

    fn block_samples(&self) -> usize {
        usize::from(BLOCK_FRAMES) * usize::from(self.channels.get())
    }

    /// Writes the first `count` pending samples.
    fn encode(&mut self, count: usize) -> Result<()> {
        let (channels, sample_bytes) = (self.channels.get(), self.bits as usize / 8);
        for block in self.pending[..count].chunks(self.block_samples()) {
            (self.encoder.write(self.rate_hz, channels, self.bits, block))
                .with_context(|| self.destination.name().to_owned())?;
            let bytes = |sample: &i32| sample.to_le_bytes().into_iter().take(sample_bytes);
            (self.checksum).consume(Vec::from_iter(block.iter().flat_map(bytes)));
        }
        self.pending.drain(..count);
        self.frames += (count / usize::from(channels)) as u64;
        self.destination.write(&self.encoded.0.take())
    }

    fn header(&self, md5: Option<[u8; 16]>) -> Result<Vec<u8>> {
        let info = Streaminfo {
            minimum_block_size: BLOCK_FRAMES,
            maximum_block_size: BLOCK_FRAMES,
            minimum_frame_size: None,
            maximum_frame_size: None,
            sample_rate: self.rate_hz,
            channels: self.channels,
            bits_per_sample: self.bits.try_into().expect("FLAC has 16 and 24 bits"),
            total_samples: NonZero::new(self.frames),
            md5,
        };
        let mut bytes = Vec::new();
        write_blocks(&mut bytes, [info]).with_context(|| self.destination.name().to_owned())?;
        Ok(bytes)
    }
}

/// Where the encoder puts its bytes. It is shared, because the encoder never gives its writer back.
#[derive(Clone, Default)]
struct Encoded(Rc<RefCell<Vec<u8>>>);

impl Write for Encoded {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
