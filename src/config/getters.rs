//! The getters that the table cannot write, since their settings have no fixed default.

use super::Config;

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

    /// The value of [`delay_hint_ms`](Self::delay_hint_ms).
    pub fn get_delay_hint_ms(&self) -> Option<u32> {
        self.delay_hint_ms
    }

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
