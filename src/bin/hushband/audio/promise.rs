//! The format that a file's name promises. Inputs are read by their content, whatever this says.

use std::path::Path;

use super::raw;

/// The extensions of other audio and video formats.
const OTHERS: &str = "3gp aac ac3 aif aifc aiff alac amr ape au avi caf flv g722 gsm m4a m4b m4v mka \
    mkv mov mp2 mp3 mp4 oga ogg opus snd spx ts tta voc w64 weba webm wma wmv wv";

/// In order of preference, for a recording that is there in several formats.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Promise {
    Wav,
    Flac,
    Headerless,
    /// A format that cannot be written.
    Other,
}

impl Promise {
    pub fn of(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_ascii_lowercase() {
            "wav" | "wave" | "bwf" | "rf64" => Some(Self::Wav),
            "flac" => Some(Self::Flac),
            "pcm" | "raw" | "sw" | "s16" | "f32" => Some(Self::Headerless),
            name if raw::is_format_name(name) => Some(Self::Headerless),
            name => (OTHERS.split(' ').any(|other| other == name)).then_some(Self::Other),
        }
    }
}
