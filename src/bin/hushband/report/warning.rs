//! What may be wrong with a pair of recordings, in plain words.

use std::fmt;

use super::Findings;
use crate::audio::Caveat;
use crate::offset::{Offset, SWAPPED_LAGS_MS};

#[derive(Debug)]
pub enum Warning {
    Input(Caveat),
    FarEndShifted(Offset),
    FarEndSilent,
    InputsIdentical,
    InputsSwapped(Offset),
    FarEndLate { seconds: u64 },
    NoEchoFound,
    MicrophoneClips { seconds: u64, cancels_echo: bool },
}

impl Warning {
    /// A job's warnings. Of the reasons for having no echo to remove, only the likeliest is given.
    pub fn all(
        findings: &Findings,
        cancels_echo: bool,
        offset: Option<Offset>,
        caveats: Vec<Caveat>,
    ) -> Vec<Self> {
        let mut warnings: Vec<_> = (caveats.into_iter())
            .filter(|caveat| {
                findings.has_far_end_played || !matches!(caveat, Caveat::FarEndShort { .. })
            })
            .map(Self::Input)
            .collect();
        if let Some(offset) = offset.filter(|offset| !offset.looks_swapped) {
            warnings.push(Self::FarEndShifted(offset));
        }
        if !cancels_echo {
            // The far end is ignored, so nothing can be wrong with it.
        } else if !findings.has_far_end_played {
            warnings.push(Self::FarEndSilent);
        } else if findings.are_identical == Some(true) {
            warnings.push(Self::InputsIdentical);
        } else if let Some(offset) = offset.filter(|offset| offset.looks_swapped) {
            warnings.push(Self::InputsSwapped(offset));
        } else if findings.late_s > 0 {
            let seconds = findings.late_s;
            warnings.push(Self::FarEndLate { seconds });
        } else if !findings.has_found_echo {
            warnings.push(Self::NoEchoFound);
        }
        if findings.clipped_s > 0 {
            let seconds = findings.clipped_s;
            warnings.push(Self::MicrophoneClips {
                seconds,
                cancels_echo,
            });
        }
        warnings
    }

    /// The name that scripts know it by.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Input(caveat) => caveat.code(),
            Self::FarEndShifted(_) => "far_end_shifted",
            Self::FarEndSilent => "far_end_silent",
            Self::InputsIdentical => "inputs_identical",
            Self::InputsSwapped(_) => "inputs_swapped",
            Self::FarEndLate { .. } => "far_end_late",
            Self::NoEchoFound => "no_echo_found",
            Self::MicrophoneClips { .. } => "microphone_clips",
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Input(ref caveat) => caveat.fmt(f),
            Self::FarEndShifted(Offset {
                lag_ms, shift_ms, ..
            }) => {
                let (order, way) = if shift_ms < 0 {
                    ("before", "earlier")
                } else {
                    ("after", "later")
                };
                let advice = if SWAPPED_LAGS_MS.contains(&lag_ms) {
                    "check that --mic and --far are not swapped"
                } else {
                    "--far-shift-ms 0 prevents this"
                };
                write!(
                    f,
                    "the echo comes {:.0} ms {order} the far end, so the far end was moved {} ms \
                     {way}; {advice}",
                    lag_ms.abs(),
                    shift_ms.abs()
                )
            }
            Self::FarEndSilent => f.write_str(
                "the far end is silent, so there is no echo to remove; \
                 is --far what the loudspeaker played?",
            ),
            Self::InputsIdentical => f.write_str(
                "the microphone and the far end look identical, so little will be left; \
                 if one file holds both, part them with --far-channel",
            ),
            Self::InputsSwapped(Offset { shift_ms, .. }) => write!(
                f,
                "the inputs look swapped: the far end holds an echo of the microphone; \
                 if it was only recorded late, add --far-shift-ms {shift_ms}"
            ),
            Self::FarEndLate { seconds } => write!(
                f,
                "the far end comes after its echo during {seconds} s of the recording, and that \
                 echo cannot be cancelled; hold the microphone back with --mic-delay-ms"
            ),
            Self::NoEchoFound => f.write_str(
                "no echo was found; that is right for a headset, but otherwise the files may be \
                 from different calls, very short, or started over 10 s apart",
            ),
            Self::MicrophoneClips {
                seconds,
                cancels_echo,
            } => {
                let harm = match cancels_echo {
                    true => "clipped echo cannot be cancelled cleanly",
                    false => "that distortion stays",
                };
                write!(
                    f,
                    "the microphone clips during {seconds} s of the recording, and {harm}; \
                     record at a lower level"
                )
            }
        }
    }
}
