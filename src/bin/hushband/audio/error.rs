//! Why an input is refused, and what the user can do about it.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Error, Result, anyhow, ensure};

use crate::args::is_standard_stream;

/// Wider than any audio recorder's range. The limit also bounds the resampler's memory.
const RATES_HZ: RangeInclusive<u32> = 1_000..=768_000;

/// More than any multitrack recorder has.
const MAX_CHANNELS: usize = 256;

/// Refuses a header whose figures no recording has.
pub fn check_limits(channels: usize, rate_hz: u32) -> Result<()> {
    ensure!(
        (1..=MAX_CHANNELS).contains(&channels),
        "damaged header: it claims {channels} channels"
    );
    ensure!(
        RATES_HZ.contains(&rate_hz),
        "the sample rate is {rate_hz} Hz, outside {} to {} Hz",
        RATES_HZ.start(),
        RATES_HZ.end()
    );
    Ok(())
}

/// A refusal of audio that ffmpeg can read. Its message gets the command that converts it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NeedsConverting(pub String);

/// An input's path, as messages show it.
#[derive(Clone, Debug, PartialEq)]
pub struct InputName(PathBuf);

impl InputName {
    pub fn new(path: &Path) -> Self {
        Self(path.to_owned())
    }

    /// Puts the name before `error`, and any advice after it.
    pub fn blame(&self, error: Error) -> Error {
        if error.is::<NeedsConverting>() {
            anyhow!("{self}: {error}; convert it first: {}", self.ffmpeg(""))
        } else {
            error.context(self.to_string())
        }
    }

    /// The shell command that converts this input to WAV. `options` ends in a space, or is empty.
    pub fn ffmpeg(&self, options: &str) -> String {
        if is_standard_stream(&self.0) {
            return format!("ffmpeg -i - {options}-f wav -");
        }
        let mut path = self.0.display().to_string();
        // To ffmpeg, what precedes a colon is a protocol.
        if self.0.is_relative() && path.contains(':') {
            path.insert_str(0, "./");
        }
        let is_plain = |letter: char| letter.is_alphanumeric() || "/._-:".contains(letter);
        if !path.chars().all(is_plain) {
            path = if cfg!(windows) {
                format!("\"{path}\"")
            } else {
                format!("'{}'", path.replace('\'', r"'\''"))
            };
        }
        format!("ffmpeg -i {path} {options}converted.wav")
    }
}

impl fmt::Display for InputName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if is_standard_stream(&self.0) {
            f.write_str("standard input")
        } else {
            self.0.display().fmt(f)
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn the_command_can_be_pasted_into_a_shell() {
        for (path, command) in [
            ("calls/a.opus", "ffmpeg -i calls/a.opus converted.wav"),
            ("Jo's $1.opus", r"ffmpeg -i 'Jo'\''s $1.opus' converted.wav"),
            ("12:30.opus", "ffmpeg -i ./12:30.opus converted.wav"),
            ("-", "ffmpeg -i - -f wav -"),
        ] {
            assert_eq!(InputName::new(Path::new(path)).ffmpeg(""), command);
        }
    }
}
