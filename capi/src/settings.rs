//! Settings as keys and values, so that a new one changes no struct and no signature.
//! The library's table holds the keys. The constants here put them in the header.

use hushband::{
    Algorithm, Config, Suppression,
    unstable_settings::{Input, Number, Setting as Row, Value},
};

use crate::error::{Failure, Outcome, refuse};

/// One setting for hushband_create.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Setting {
    /// A HUSHBAND_SETTING_ constant.
    pub key: i32,
    /// A switch is 0 or 1. Only a level in dBFS is negative.
    pub value: i32,
}

/// A HUSHBAND_ALGORITHM_ constant. The default is KALMAN.
pub const HUSHBAND_SETTING_ALGORITHM: i32 = 1;
/// A HUSHBAND_SUPPRESSION_ constant. The default is MODERATE. Also for hushband_set.
pub const HUSHBAND_SETTING_SUPPRESSION: i32 = 2;
/// The length of echo that the filters model, from 16 to 1,000. The default is 256.
pub const HUSHBAND_SETTING_TAIL_MS: i32 = 3;
/// The longest delay from far end to echo that is searched for, up to 5,000. The default is 1,000.
pub const HUSHBAND_SETTING_MAX_DELAY_MS: i32 = 4;
/// Where to expect the echo until it is found, up to the longest delay.
pub const HUSHBAND_SETTING_DELAY_HINT_MS: i32 = 5;
/// Microphone and output channels, from 1 to 8. The default is 1.
pub const HUSHBAND_SETTING_MIC_CHANNELS: i32 = 6;
/// Far-end channels, from 1 to 8. The default is 1.
pub const HUSHBAND_SETTING_FAR_CHANNELS: i32 = 7;
/// A multiple of 8, from 16 to 512. By default the bands are about 125 Hz wide.
pub const HUSHBAND_SETTING_BANDS: i32 = 8;
/// The frames in a hop, from 0.5 to 1.5 times the bands. The default is 1.25 times.
pub const HUSHBAND_SETTING_DECIMATION: i32 = 9;
/// A switch that cuts the latency from 20 ms to 8, for more work. Off by default.
pub const HUSHBAND_SETTING_LOW_LATENCY: i32 = 10;
/// A switch that promises multiples of hushband_stats.hop_samples in every call, for less latency.
/// Any other length is then refused. Off by default.
pub const HUSHBAND_SETTING_WHOLE_HOPS: i32 = 11;
/// The sample rate of the render half, from 8,000 to 192,000. The default is the microphone's.
pub const HUSHBAND_SETTING_RENDER_RATE: i32 = 12;
/// How far the render half may run ahead, from 20 to 60,000. The default is 5,000.
pub const HUSHBAND_SETTING_RENDER_QUEUE_MS: i32 = 13;
/// A switch, for hushband_set only, that passes the microphone on while the filters go on learning.
pub const HUSHBAND_SETTING_BYPASS: i32 = 14;
/// How long the microphone is held back, for a far end that arrives after its echo: up to 1,000 ms,
/// and 0 by default. It adds to the latency.
pub const HUSHBAND_SETTING_MIC_DELAY_MS: i32 = 15;
/// The sample rate given to hushband_create, for hushband_get only.
pub const HUSHBAND_SETTING_SAMPLE_RATE: i32 = 16;
/// A switch that brings the talker to the target level. Off by default. Also for hushband_set.
pub const HUSHBAND_SETTING_GAIN_CONTROL: i32 = 17;
/// The RMS level that gain control gives speech, from -50 to -6. The default is -23.
pub const HUSHBAND_SETTING_TARGET_LEVEL_DBFS: i32 = 18;
/// A switch that removes rumble and hum under 80 Hz. Off by default. Also for hushband_set.
pub const HUSHBAND_SETTING_HIGH_PASS: i32 = 19;
/// A switch, on by default. Off suits a headset: the far end is ignored. Also for hushband_set.
pub const HUSHBAND_SETTING_ECHO_CANCELLATION: i32 = 20;
/// How much noise is removed: a HUSHBAND_SUPPRESSION_ constant. The default is OFF. Also for
/// hushband_set.
pub const HUSHBAND_SETTING_NOISE_SUPPRESSION: i32 = 21;

/// A Kalman filter with one variance a tap. It leaves the least echo.
pub const HUSHBAND_ALGORITHM_KALMAN: i32 = 0;
/// Interference-normalised LMS.
pub const HUSHBAND_ALGORITHM_INLMS: i32 = 1;
/// NLMS with a stationary and a nonstationary noise estimate.
pub const HUSHBAND_ALGORITHM_SUGIYAMA: i32 = 2;
/// A nonparametric variable step size.
pub const HUSHBAND_ALGORITHM_NPVSS: i32 = 3;
/// The same step with proportionate tap gains.
pub const HUSHBAND_ALGORITHM_NPVSS_IPNLMS: i32 = 4;
/// A fixed step: the baseline, not meant for calls.
pub const HUSHBAND_ALGORITHM_NLMS: i32 = 5;

/// Nothing is suppressed. For echo that is the linear output, which suits speech recognisers.
pub const HUSHBAND_SUPPRESSION_OFF: i32 = 0;
/// Favours the local talker. Takes up to 12 dB off noise.
pub const HUSHBAND_SUPPRESSION_GENTLE: i32 = 1;
/// The balance for calls. Takes up to 30 dB off noise.
pub const HUSHBAND_SUPPRESSION_MODERATE: i32 = 2;
/// Favours the far end, for loudspeakers that distort badly. Takes up to 50 dB off noise.
pub const HUSHBAND_SUPPRESSION_STRONG: i32 = 3;

/// The value of each constant is its place here.
const ALGORITHMS: [Algorithm; 6] = [
    Algorithm::Kalman,
    Algorithm::Inlms,
    Algorithm::Sugiyama,
    Algorithm::Npvss,
    Algorithm::NpvssIpnlms,
    Algorithm::Nlms,
];
const SUPPRESSIONS: [Suppression; 4] = [
    Suppression::Off,
    Suppression::Gentle,
    Suppression::Moderate,
    Suppression::Strong,
];

pub(crate) fn configure(sample_rate: u32, settings: &[Setting]) -> Outcome<Config> {
    (settings.iter().copied()).try_fold(Config::new(sample_rate), apply)
}

fn apply(config: Config, Setting { key, value }: Setting) -> Outcome<Config> {
    if key == HUSHBAND_SETTING_SAMPLE_RATE {
        refuse!(
            HUSHBAND_ERROR_SETTING,
            "only hushband_get takes sample_rate"
        )
    }
    row(key)?.set(config, Integer(value))
}

/// The value that a checked `config` has for `key`.
pub(crate) fn read(config: &Config, key: i32) -> Outcome<i32> {
    if key == HUSHBAND_SETTING_SAMPLE_RATE {
        return Ok(config.get_sample_rate() as i32);
    }
    Ok(match row(key)?.get(config) {
        None => -1,
        Some(Value::Switch(is_on)) => is_on.into(),
        Some(Value::Number(number)) => number as i32,
        Some(Value::Algorithm(algorithm)) => constant(&ALGORITHMS, algorithm),
        Some(Value::Suppression(level)) => constant(&SUPPRESSIONS, level),
    })
}

/// The row of the library's table that has this key.
pub(crate) fn row(key: i32) -> Outcome<Row> {
    match Row::with_key(key) {
        Some(row) => Ok(row),
        None if key == HUSHBAND_SETTING_BYPASS => {
            refuse!(HUSHBAND_ERROR_SETTING, "only hushband_set takes bypass")
        }
        None => refuse!(
            HUSHBAND_ERROR_UNKNOWN_SETTING,
            "there is no setting with key {key}"
        ),
    }
}

/// A setting's value, as C gives all of them.
pub(crate) struct Integer(pub i32);

impl Input for Integer {
    type Error = Failure;

    fn switch(self, name: &str) -> Outcome<bool> {
        match self.0 {
            0 | 1 => Ok(self.0 == 1),
            value => refuse!(
                HUSHBAND_ERROR_SETTING,
                "{name} is {value}, but must be 0 or 1"
            ),
        }
    }

    fn number<T: Number>(self, name: &str) -> Outcome<T> {
        let Self(value) = self;
        T::try_from(value.into()).or_else(|_| {
            refuse!(
                HUSHBAND_ERROR_SETTING,
                "{name} is {value}, but cannot be negative"
            )
        })
    }

    fn algorithm(self, name: &str) -> Outcome<Algorithm> {
        choice(&ALGORITHMS, name, "HUSHBAND_ALGORITHM_", self.0)
    }

    fn suppression(self, name: &str) -> Outcome<Suppression> {
        choice(&SUPPRESSIONS, name, "HUSHBAND_SUPPRESSION_", self.0)
    }
}

fn choice<T: Copy>(choices: &[T], name: &str, prefix: &str, value: i32) -> Outcome<T> {
    match usize::try_from(value).ok().and_then(|at| choices.get(at)) {
        Some(&choice) => Ok(choice),
        None => refuse!(
            HUSHBAND_ERROR_SETTING,
            "{name} is {value}, but must be a {prefix} constant"
        ),
    }
}

fn constant<T: PartialEq>(choices: &[T], choice: T) -> i32 {
    choices.iter().take_while(|&other| *other != choice).count() as i32
}
