//! Audio files and pipes. The rest of the program opens a [`Recording`], pulls samples from its
//! [`Reader`], which is a [`Source`], and hands the result to a [`Writer`]. It knows no file format.

mod caveat;
mod codec;
mod cursor;
mod error;
mod flac;
mod kind;
#[cfg(test)]
mod mutation_tests;
mod pair;
mod pcm;
mod promise;
mod raw;
mod reader;
mod recording;
mod samples;
mod scale;
mod source;
pub mod spectrum;
mod wav;
mod writer;

pub use caveat::Caveat;
pub use kind::holds_audio;
pub use pair::Pair;
pub use promise::Promise;
pub use raw::Raw;
pub use reader::Reader;
pub use recording::Recording;
pub use source::{Source, sanitize};
pub use writer::{OutputFormat, Writer};
