//! What the user should know about an input that was read all the same.

use std::fmt;

use super::error::InputName;

#[derive(Clone, Debug, PartialEq)]
pub enum Caveat {
    /// The file ends before its header or its container says that it does.
    CutShort { input: InputName, length_s: f64 },
    /// The far end stops well before the microphone.
    FarEndShort { missing_s: f64 },
    /// Floats that run to ±32768.
    Rescaled { input: InputName },
    /// A container with more sound tracks than the one that is read.
    SeveralTracks { input: InputName, count: usize },
    /// Several channels that `flag` would have named were taken because no other flag named them.
    ChannelsAssumed {
        input: InputName,
        numbers: Vec<u16>,
        role: &'static str,
        flag: &'static str,
    },
}

impl Caveat {
    /// The name that scripts know it by.
    pub fn code(&self) -> &'static str {
        match self {
            Self::CutShort { .. } => "input_cut_short",
            Self::FarEndShort { .. } => "far_end_short",
            Self::Rescaled { .. } => "input_rescaled",
            Self::SeveralTracks { .. } => "several_tracks",
            Self::ChannelsAssumed { .. } => "channels_assumed",
        }
    }
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::CutShort { input, length_s } => write!(
                f,
                "{input} is cut short: it ends after {length_s:.1} s, though it should go on; \
                 was it copied whole?"
            ),
            Self::FarEndShort { missing_s } => write!(
                f,
                "the far end ends {missing_s:.1} s before the microphone, so any echo after that \
                 stays; is --far the whole of what was played?"
            ),
            Self::Rescaled { input } => write!(
                f,
                "{input} holds floats at 16-bit scale, so 32768 was taken as full scale"
            ),
            Self::SeveralTracks { input, count } => write!(
                f,
                "{input} has {count} sound tracks, and only the first was read; to take out the \
                 second: {}",
                input.ffmpeg("-map 0:a:1 ")
            ),
            Self::ChannelsAssumed {
                input,
                numbers,
                role,
                flag,
            } => {
                let numbers = Vec::from_iter(numbers.iter().map(u16::to_string)).join(",");
                write!(
                    f,
                    "channels {numbers} of {input} were all taken as {role}; if one is something \
                     else, such as an earlier output, name the right ones with {flag}"
                )
            }
        }
    }
}
