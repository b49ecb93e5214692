//! The settings that are chosen by name.

use std::{fmt, str::FromStr};

use crate::ConfigError;

/// The rule by which the filter in each band learns the echo path.
///
/// ```
/// use hushband::Algorithm;
/// assert_eq!("npvss-ipnlms".parse(), Ok(Algorithm::NpvssIpnlms));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Valin and Collings' interference-normalised LMS.
    Inlms,
    /// Sugiyama's NLMS with a stationary and a nonstationary noise estimate.
    Sugiyama,
    /// Benesty et al.'s nonparametric variable step size.
    Npvss,
    /// The same step with proportionate tap gains, after Paleologu et al.
    NpvssIpnlms,
    /// A fixed step: the baseline, not meant for calls.
    Nlms,
    /// A Kalman filter that keeps variances and no covariances.
    #[default]
    Kalman,
}

/// How hard the echo that the filters leave is suppressed, or how much noise is removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Suppression {
    /// Nothing is suppressed. For echo that is the linear output, which suits speech recognisers.
    Off,
    /// Favours the local talker, and lets faint echo through in double talk. Takes up to 12 dB off
    /// noise, which suits speech recognisers.
    Gentle,
    /// The balance for calls. Takes up to 30 dB off noise.
    #[default]
    Moderate,
    /// Favours the far end, for loudspeakers that distort badly. Takes up to 50 dB off noise.
    Strong,
}

macro_rules! named {
    ($choice:ident, $setting:literal, $($variant:ident = $name:literal),+) => {
        impl $choice {
            /// Every choice. Later releases may add more.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name that [`FromStr`] and the program accept.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl fmt::Display for $choice {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl FromStr for $choice {
            type Err = ConfigError;

            fn from_str(name: &str) -> Result<Self, ConfigError> {
                let found = Self::ALL.iter().find(|choice| choice.name() == name);
                found.copied().ok_or_else(|| ConfigError::UnknownName {
                    setting: $setting,
                    name: name.to_owned(),
                    known: [$($name),+].join(", "),
                })
            }
        }
    };
}

named!(
    Algorithm,
    "algorithm",
    Inlms = "inlms",
    Sugiyama = "sugiyama",
    Npvss = "npvss",
    NpvssIpnlms = "npvss-ipnlms",
    Nlms = "nlms",
    Kalman = "kalman"
);
named!(
    Suppression,
    "suppression",
    Off = "off",
    Gentle = "gentle",
    Moderate = "moderate",
    Strong = "strong"
);
