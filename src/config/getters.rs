//! Reading the settings back.

use super::{Algorithm, Config, Suppression};

macro_rules! getters {
    ($($getter:ident = $setting:ident: $type:ty),+ $(,)?) => {$(
        #[doc = concat!("The value of [`", stringify!($setting), "`](Self::", stringify!($setting), ").")]
        pub fn $getter(&self) -> $type {
            self.$setting
        }
    )+};
}

/// Each setting is read back by its name with `get_` before it.
///
/// ```
/// use hushband::Config;
///
/// let config = Config::new(16_000).tail_ms(128);
/// assert_eq!((config.get_tail_ms(), config.get_bands()), (128, 64));
/// ```
impl Config {
    /// The microphone's sample rate in Hz, as given to [`new`](Self::new).
    pub fn get_sample_rate(&self) -> u32 {
        self.sample_rate
    }

    getters!(
        get_algorithm = algorithm: Algorithm,
        get_suppression = suppression: Suppression,
        get_tail_ms = tail_ms: u32,
        get_max_delay_ms = max_delay_ms: u32,
        get_delay_hint_ms = delay_hint_ms: Option<u32>,
        get_mic_delay_ms = mic_delay_ms: u32,
        get_mic_channels = mic_channels: usize,
        get_far_channels = far_channels: usize,
        get_low_latency = low_latency: bool,
        get_whole_hops = whole_hops: bool,
        get_render_queue_ms = render_queue_ms: u32,
    );

    /// The value of [`bands`](Self::bands), or the default for the sample rate.
    pub fn get_bands(&self) -> usize {
        // Rounding down keeps the bands at least 125 Hz wide, and so the latency within 20 ms.
        self.bands.unwrap_or(self.sample_rate as usize / 2_000 * 8)
    }

    /// The value of [`decimation`](Self::decimation), or the default for the bands and the latency.
    pub fn get_decimation(&self) -> usize {
        let eighths = if self.low_latency { 5 } else { 10 };
        self.decimation
            .unwrap_or((self.get_bands() / 8).saturating_mul(eighths))
    }

    /// The value of [`render_rate`](Self::render_rate), or else the microphone's rate.
    pub fn get_render_rate(&self) -> u32 {
        self.render_rate.unwrap_or(self.sample_rate)
    }
}
