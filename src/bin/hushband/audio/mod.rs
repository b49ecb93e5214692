//! Audio files and pipes. The rest of the program sees a [`Recording`], which is a [`Source`], and
//! knows no file format.

mod cursor;
pub mod pair;
mod recording;
mod samples;
mod source;
pub mod spectrum;
mod wav;

pub use recording::Recording;
pub use source::{Source, sanitize};
pub use wav::WavWriter;
