//! `symphonia`'s failures, in the user's terms.

use std::cell::Cell;
use std::io::ErrorKind;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use anyhow::{Error, Result, anyhow};
use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::errors::Error as CodecError;

use super::Container;
use crate::audio::error::NeedsConverting;

pub const FORMAT_CHANGES: &str = "changes its format part-way, or is several files joined";

pub fn is_end_of_file(error: &CodecError) -> bool {
    matches!(error, CodecError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof)
}

/// Whether the fault lies with the disk, or with a stream that is sound but cannot be followed.
pub fn is_not_damage(error: &CodecError) -> bool {
    match error {
        CodecError::IoError(error) => error.raw_os_error().is_some(),
        other => matches!(other, CodecError::ResetRequired),
    }
}

pub fn not_for_pipes(container: Container) -> Error {
    let name = container.name();
    anyhow!(
        "is {name} that does not describe its audio first, so it cannot be piped; name the file"
    )
}

/// A failure to open a container.
pub fn in_header(container: Container, error: CodecError) -> Error {
    let name = container.name();
    match error {
        CodecError::Unsupported(cause) => {
            NeedsConverting(format!("is {name} of a kind that cannot be read ({cause})")).into()
        }
        error if is_end_of_file(&error) => {
            anyhow!("damaged or cut short: the {name} header is incomplete")
        }
        CodecError::IoError(error) => error.into(),
        error => anyhow!("damaged or cut short: the {name} header cannot be read ({error})"),
    }
}

/// A failure to make a decoder.
pub fn of_codec(params: &AudioCodecParameters, error: CodecError) -> Error {
    let CodecError::Unsupported(cause) = error else {
        return anyhow!("damaged header: the codec's settings cannot be read ({error})");
    };
    let codec = match params.codec {
        CODEC_ID_OPUS => "Opus",
        CODEC_ID_SPEEX => "Speex",
        CODEC_ID_AC3 | CODEC_ID_EAC3 => "AC-3",
        CODEC_ID_DCA => "DTS",
        CODEC_ID_MP1 | CODEC_ID_MP2 => "MPEG layer I or II",
        CODEC_ID_WAVPACK => "WavPack",
        CODEC_ID_AAC => "HE-AAC, surround AAC or other AAC that is not plain LC",
        _ => {
            return NeedsConverting(format!("holds audio that cannot be decoded ({cause})")).into();
        }
    };
    NeedsConverting(format!("holds {codec} audio")).into()
}

/// A failure `at_s` seconds into the audio.
pub fn in_audio(error: CodecError, at_s: f64) -> Error {
    match error {
        CodecError::ResetRequired => NeedsConverting(FORMAT_CHANGES.to_owned()).into(),
        CodecError::IoError(error) if error.raw_os_error().is_some() => error.into(),
        error => NeedsConverting(format!("damaged at {at_s:.1} s ({error})")).into(),
    }
}

/// Runs `work`, and turns a panic in it into an error. Damage that a decoder does not expect must
/// not end a batch.
pub fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| Err(anyhow!("damaged: it holds values that no encoder writes")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decoders_panic_is_an_error() {
        let error = without_panic::<()>(|| panic!("index out of bounds")).unwrap_err();
        assert!(error.to_string().starts_with("damaged"));
    }
}
