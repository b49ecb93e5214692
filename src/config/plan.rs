//! Settings checked, and turned into the sizes that every stage shares.

use std::ops::RangeInclusive;

use fearless_simd::Level;

use super::{Algorithm, Config, Suppression};
use crate::{ConfigError, filterbank::Shape, simd::LANES};

pub const MAX_CHANNELS: usize = 8;
/// Taps that share one variance.
pub const BLOCK_TAPS: usize = 4;
/// The hops by which the filters may start in the far end's future, which is taken to be silent
/// until it comes. The filterbank spreads even an echo with no delay over the taps before its peak.
pub const LOOKAHEAD_HOPS: usize = 2;
/// About 200 MB of filters.
const MAX_TOTAL_TAPS: usize = 1 << 22;
/// Groups of bands hear from each other once a round, so between rounds they can run on separate
/// threads. A round is short beside the time in which a delay or an echo path changes.
const ROUND_S: f32 = 0.04;

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub level: Level,
    pub sample_rate: u32,
    pub algorithm: Algorithm,
    pub suppression: Suppression,
    pub noise_suppression: Suppression,
    pub gain_control: bool,
    pub target_level_dbfs: i32,
    pub high_pass: bool,
    pub echo_cancellation: bool,
    pub shape: Shape,
    pub mic_channels: usize,
    pub far_channels: usize,
    /// Taps for one band of one far-end channel: a whole number of blocks.
    pub taps: usize,
    /// In frames, as are the next two.
    pub max_delay: usize,
    pub delay_hint: Option<usize>,
    pub mic_delay: usize,
    /// A multiple of four.
    pub round_hops: usize,
    pub whole_hops: bool,
    pub render_rate: u32,
    /// In frames at `sample_rate`.
    pub render_queue: usize,
}

impl Plan {
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let rate = config.sample_rate;
        check("sample_rate", rate.into(), 8_000..=48_000)?;
        check("tail_ms", config.tail_ms.into(), 16..=1_000)?;
        check("max_delay_ms", config.max_delay_ms.into(), 0..=5_000)?;
        let hint_ms = config.delay_hint_ms.unwrap_or(0);
        check(
            "delay_hint_ms",
            hint_ms.into(),
            0..=config.max_delay_ms.into(),
        )?;
        check("mic_delay_ms", config.mic_delay_ms.into(), 0..=1_000)?;
        check_channels("mic_channels", config.mic_channels)?;
        let render_rate = config.get_render_rate();
        check_render_format(render_rate, config.far_channels)?;
        check(
            "render_queue_ms",
            config.render_queue_ms.into(),
            20..=60_000,
        )?;
        let (actual, min, max) = (config.target_level_dbfs, -50, -6);
        if !(min..=max).contains(&actual) {
            return Err(ConfigError::TargetLevel { actual, min, max });
        }
        let bands = config.get_bands();
        check("bands", bands as u64, 16..=512)?;
        let shape = Shape::new(bands, config.decimation, config.low_latency)?;

        let frames = |ms: u32| (ms * rate).div_ceil(1_000) as usize;
        let taps = frames(config.tail_ms)
            .div_ceil(shape.hop)
            .next_multiple_of(BLOCK_TAPS);
        let total_taps = taps * bands * config.mic_channels * config.far_channels;
        if total_taps > MAX_TOTAL_TAPS {
            return Err(ConfigError::TooLarge {
                taps: total_taps,
                max: MAX_TOTAL_TAPS,
            });
        }
        let quarter_round = ROUND_S / 4.0 * rate as f32 / shape.hop as f32;
        Ok(Self {
            level: Level::new(),
            sample_rate: rate,
            algorithm: config.algorithm,
            suppression: config.suppression,
            noise_suppression: config.noise_suppression,
            gain_control: config.gain_control,
            target_level_dbfs: config.target_level_dbfs,
            high_pass: config.high_pass,
            echo_cancellation: config.echo_cancellation,
            shape,
            mic_channels: config.mic_channels,
            far_channels: config.far_channels,
            taps,
            max_delay: frames(config.max_delay_ms),
            delay_hint: config.delay_hint_ms.map(frames),
            mic_delay: frames(config.mic_delay_ms),
            round_hops: 4 * (quarter_round.round() as usize).max(1),
            whole_hops: config.whole_hops,
            render_rate,
            render_queue: frames(config.render_queue_ms),
        })
    }

    pub fn groups(&self) -> usize {
        self.shape.bands.div_ceil(LANES)
    }

    /// The groups of one hop. First come each microphone's. Then for each microphone and far-end
    /// channel come the newest hop's, and room for those of the hops before it that are revised.
    pub fn spectra(&self) -> usize {
        self.far_spectrum(self.mic_channels, 0)
    }

    /// Where a far-end channel at a microphone's delay starts among those.
    pub fn far_spectrum(&self, mic: usize, channel: usize) -> usize {
        let path = mic * self.far_channels + channel;
        (self.mic_channels + path * (1 + LOOKAHEAD_HOPS)) * self.groups()
    }

    /// The hops of the far end's past that the filters keep: their taps, at any hop of a round.
    pub fn far_history_hops(&self) -> usize {
        self.taps + self.round_hops.max(BLOCK_TAPS + LOOKAHEAD_HOPS)
    }

    pub fn hop_s(&self) -> f32 {
        self.shape.hop as f32 / self.sample_rate as f32
    }

    pub fn round_frames(&self) -> usize {
        self.round_hops * self.shape.hop
    }

    pub fn round_s(&self) -> f32 {
        self.hop_s() * self.round_hops as f32
    }

    /// The whole number of frames nearest to `seconds`.
    pub fn frames(&self, seconds: f32) -> usize {
        (seconds * self.sample_rate as f32).round() as usize
    }

    /// The whole number of hops nearest to `seconds`.
    pub fn hops(&self, seconds: f32) -> usize {
        (seconds / self.hop_s()).round() as usize
    }

    /// The rate of an average, updated every hop, that has this time constant.
    pub fn hop_rate(&self, time_constant_s: f32) -> f32 {
        1.0 - (-self.hop_s() / time_constant_s).exp()
    }

    /// The same for an average that is updated every round.
    pub fn round_rate(&self, time_constant_s: f32) -> f32 {
        1.0 - (-self.round_s() / time_constant_s).exp()
    }

    /// The centre of a band.
    pub fn band_hz(&self, band: usize) -> f32 {
        (band as f32 + 0.5) * self.sample_rate as f32 / (2 * self.shape.bands) as f32
    }
}

pub fn check_render_format(sample_rate: u32, channels: usize) -> Result<(), ConfigError> {
    check_channels("far_channels", channels)?;
    check("render_rate", sample_rate.into(), 8_000..=192_000)
}

fn check_channels(setting: &'static str, channels: usize) -> Result<(), ConfigError> {
    check(setting, channels as u64, 1..=MAX_CHANNELS as u64)
}

fn check(
    setting: &'static str,
    actual: u64,
    limits: RangeInclusive<u64>,
) -> Result<(), ConfigError> {
    if limits.contains(&actual) {
        return Ok(());
    }
    Err(ConfigError::OutOfRange {
        setting,
        actual,
        min: *limits.start(),
        max: *limits.end(),
    })
}
