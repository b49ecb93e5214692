//! Settings as keys and values, so that a new one changes no struct and no signature.

use hushband::{Algorithm, Config, Suppression};

use crate::error::{Outcome, refuse};

/// One setting for hushband_create.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Setting {
    /// A HUSHBAND_SETTING_ constant.
    pub key: i32,
    /// Never negative. A switch is 0 or 1.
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

/// The linear output, which suits speech recognisers.
pub const HUSHBAND_SUPPRESSION_OFF: i32 = 0;
/// Favours the local talker.
pub const HUSHBAND_SUPPRESSION_GENTLE: i32 = 1;
/// The balance for calls.
pub const HUSHBAND_SUPPRESSION_MODERATE: i32 = 2;
/// Favours the far end, for loudspeakers that distort badly.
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
    Ok(match key {
        HUSHBAND_SETTING_ALGORITHM => config.algorithm(algorithm(value)?),
        HUSHBAND_SETTING_SUPPRESSION => config.suppression(suppression(value)?),
        HUSHBAND_SETTING_TAIL_MS => config.tail_ms(amount("tail_ms", value)?),
        HUSHBAND_SETTING_MAX_DELAY_MS => config.max_delay_ms(amount("max_delay_ms", value)?),
        HUSHBAND_SETTING_DELAY_HINT_MS => config.delay_hint_ms(amount("delay_hint_ms", value)?),
        HUSHBAND_SETTING_BANDS => config.bands(amount("bands", value)?),
        HUSHBAND_SETTING_DECIMATION => config.decimation(amount("decimation", value)?),
        HUSHBAND_SETTING_LOW_LATENCY => config.low_latency(switch("low_latency", value)?),
        HUSHBAND_SETTING_RENDER_RATE => config.render_rate(amount("render_rate", value)?),
        HUSHBAND_SETTING_RENDER_QUEUE_MS => {
            config.render_queue_ms(amount("render_queue_ms", value)?)
        }
        HUSHBAND_SETTING_MIC_DELAY_MS => config.mic_delay_ms(amount("mic_delay_ms", value)?),
        HUSHBAND_SETTING_MIC_CHANNELS => config.mic_channels(amount("mic_channels", value)?),
        HUSHBAND_SETTING_FAR_CHANNELS => config.far_channels(amount("far_channels", value)?),
        HUSHBAND_SETTING_WHOLE_HOPS => config.whole_hops(switch("whole_hops", value)?),
        HUSHBAND_SETTING_SAMPLE_RATE => {
            refuse!(
                HUSHBAND_ERROR_SETTING,
                "only hushband_get takes sample_rate"
            )
        }
        HUSHBAND_SETTING_BYPASS => {
            refuse!(HUSHBAND_ERROR_SETTING, "only hushband_set takes bypass")
        }
        _ => return unknown(key),
    })
}

/// The value that a checked `config` has for `key`.
pub(crate) fn read(config: &Config, key: i32) -> Outcome<i32> {
    Ok(match key {
        HUSHBAND_SETTING_SAMPLE_RATE => config.get_sample_rate() as i32,
        HUSHBAND_SETTING_ALGORITHM => constant(&ALGORITHMS, config.get_algorithm()),
        HUSHBAND_SETTING_SUPPRESSION => constant(&SUPPRESSIONS, config.get_suppression()),
        HUSHBAND_SETTING_TAIL_MS => config.get_tail_ms() as i32,
        HUSHBAND_SETTING_MAX_DELAY_MS => config.get_max_delay_ms() as i32,
        HUSHBAND_SETTING_DELAY_HINT_MS => config.get_delay_hint_ms().map_or(-1, |ms| ms as i32),
        HUSHBAND_SETTING_MIC_DELAY_MS => config.get_mic_delay_ms() as i32,
        HUSHBAND_SETTING_MIC_CHANNELS => config.get_mic_channels() as i32,
        HUSHBAND_SETTING_FAR_CHANNELS => config.get_far_channels() as i32,
        HUSHBAND_SETTING_BANDS => config.get_bands() as i32,
        HUSHBAND_SETTING_DECIMATION => config.get_decimation() as i32,
        HUSHBAND_SETTING_LOW_LATENCY => config.get_low_latency().into(),
        HUSHBAND_SETTING_WHOLE_HOPS => config.get_whole_hops().into(),
        HUSHBAND_SETTING_RENDER_RATE => config.get_render_rate() as i32,
        HUSHBAND_SETTING_RENDER_QUEUE_MS => config.get_render_queue_ms() as i32,
        HUSHBAND_SETTING_BYPASS => {
            refuse!(HUSHBAND_ERROR_SETTING, "only hushband_set takes bypass")
        }
        _ => return unknown(key),
    })
}

fn unknown<T>(key: i32) -> Outcome<T> {
    refuse!(
        HUSHBAND_ERROR_UNKNOWN_SETTING,
        "there is no setting with key {key}"
    )
}

fn amount<T: TryFrom<i32>>(name: &str, value: i32) -> Outcome<T> {
    T::try_from(value).or_else(|_| {
        refuse!(
            HUSHBAND_ERROR_SETTING,
            "{name} is {value}, but cannot be negative"
        )
    })
}

pub(crate) fn switch(name: &str, value: i32) -> Outcome<bool> {
    match value {
        0 | 1 => Ok(value == 1),
        _ => refuse!(
            HUSHBAND_ERROR_SETTING,
            "{name} is {value}, but must be 0 or 1"
        ),
    }
}

fn algorithm(value: i32) -> Outcome<Algorithm> {
    choice(&ALGORITHMS, "algorithm", "HUSHBAND_ALGORITHM_", value)
}

pub(crate) fn suppression(value: i32) -> Outcome<Suppression> {
    choice(&SUPPRESSIONS, "suppression", "HUSHBAND_SUPPRESSION_", value)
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
