//! WAV files and streams, in constant memory.
//!
//! `waveadapter` interprets and builds the format chunk. The chunks around it are handled here,
//! because its reader must seek and holds every extra chunk in memory, and its writer must be
//! told at the start whether the output will pass 4 GB. `symphonia`'s reader has no RF64, and
//! believes a length that is out of date.

mod data;
mod format;
mod header;
mod writer;

pub use data::Data;
pub use writer::WavWriter;

/// A 32-bit size that stands for "unknown" in RIFF, and for "see the ds64 chunk" in RF64.
const NO_SIZE: u32 = u32::MAX;

/// A chunk starts with a four-letter name and a 32-bit size.
const CHUNK_HEAD_BYTES: u64 = 8;
