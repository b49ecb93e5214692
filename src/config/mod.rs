//! The settings of a canceller.

mod choices;
mod getters;
mod plan;

pub use choices::{Algorithm, Suppression};
pub(crate) use plan::{BLOCK_TAPS, LOOKAHEAD_HOPS, MAX_CHANNELS, Plan, check_render_format};

/// The settings of a [`Canceller`](crate::Canceller). The defaults suit a call.
///
/// Setters never fail: [`Canceller::new`](crate::Canceller::new) checks the limits stated here.
///
/// ```
/// use hushband::{Algorithm, Canceller, Config};
///
/// let config = Config::new(48_000).algorithm(Algorithm::Inlms).far_channels(2);
/// assert!(Canceller::new(config.clone()).is_ok());
/// assert!(Canceller::new(config.tail_ms(5_000)).is_err());
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[non_exhaustive]
pub struct Config {
    sample_rate: u32,
    algorithm: Algorithm,
    suppression: Suppression,
    tail_ms: u32,
    max_delay_ms: u32,
    delay_hint_ms: Option<u32>,
    mic_delay_ms: u32,
    mic_channels: usize,
    far_channels: usize,
    bands: Option<usize>,
    decimation: Option<usize>,
    low_latency: bool,
    whole_hops: bool,
    render_rate: Option<u32>,
    render_queue_ms: u32,
}

impl Config {
    /// The defaults for audio at `sample_rate` Hz, from 8,000 to 48,000.
    pub fn new(sample_rate: u32) -> Self {
        Self {
            sample_rate,
            algorithm: Algorithm::default(),
            suppression: Suppression::default(),
            tail_ms: 256,
            max_delay_ms: 1000,
            delay_hint_ms: None,
            mic_delay_ms: 0,
            mic_channels: 1,
            far_channels: 1,
            bands: None,
            decimation: None,
            low_latency: false,
            whole_hops: false,
            render_rate: None,
            render_queue_ms: 5000,
        }
    }

    /// The adaptive rule. The default is [`Algorithm::Kalman`].
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// The strength of the residual echo suppressor. The default is [`Suppression::Moderate`].
    pub fn suppression(self, suppression: Suppression) -> Self {
        Self {
            suppression,
            ..self
        }
    }

    /// The length of echo that the filters model, from 16 to 1,000 ms. The default is 256.
    ///
    /// It need not cover the delay before the echo starts.
    pub fn tail_ms(self, tail_ms: u32) -> Self {
        Self { tail_ms, ..self }
    }

    /// The longest delay from far end to echo that is searched for, up to 5,000 ms. The default
    /// is 1,000.
    pub fn max_delay_ms(self, max_delay_ms: u32) -> Self {
        Self {
            max_delay_ms,
            ..self
        }
    }

    /// Where to expect the echo until it is found, up to [`max_delay_ms`](Self::max_delay_ms).
    /// A wrong hint is overruled.
    pub fn delay_hint_ms(self, delay_hint_ms: u32) -> Self {
        Self {
            delay_hint_ms: Some(delay_hint_ms),
            ..self
        }
    }

    /// Holds the microphone back by up to 1,000 ms, for a far end that arrives after its echo, as a
    /// loopback recording may. It adds to the latency. The default is 0.
    ///
    /// The other delays, in the settings and in [`Stats`](crate::Stats), count to the microphone as
    /// it is held back.
    pub fn mic_delay_ms(self, mic_delay_ms: u32) -> Self {
        Self {
            mic_delay_ms,
            ..self
        }
    }

    /// Microphone (and output) channels, from 1 to 8. The default is 1.
    pub fn mic_channels(self, mic_channels: usize) -> Self {
        Self {
            mic_channels,
            ..self
        }
    }

    /// Far-end channels, from 1 to 8, each cancelled as a path of its own. The default is 1.
    pub fn far_channels(self, far_channels: usize) -> Self {
        Self {
            far_channels,
            ..self
        }
    }

    /// The number of bands: a multiple of 8, from 16 to 512. By default they are about 125 Hz
    /// wide, which makes 64 at 16 kHz. The latency grows with their number.
    pub fn bands(self, bands: usize) -> Self {
        Self {
            bands: Some(bands),
            ..self
        }
    }

    /// The frames in a hop, from ½ to 1½ times the number of bands. The default is 1¼ times,
    /// which makes 80 at 16 kHz. Above that the latency is longer.
    pub fn decimation(self, decimation: usize) -> Self {
        Self {
            decimation: Some(decimation),
            ..self
        }
    }

    /// Cuts the latency from 20 ms to 8, for about three times the work. Off by default.
    pub fn low_latency(self, low_latency: bool) -> Self {
        Self {
            low_latency,
            ..self
        }
    }

    /// Promises that every chunk is a multiple of
    /// [`Canceller::hop_samples`](crate::Canceller::hop_samples), which shortens the latency by a
    /// hop less one frame. Any other chunk is then refused. Off by default.
    pub fn whole_hops(self, whole_hops: bool) -> Self {
        Self { whole_hops, ..self }
    }

    /// The sample rate that [`Render::push`](crate::Render::push) takes, from 8,000 to 192,000 Hz.
    /// The default is the microphone's, which is what [`Canceller::process`](crate::Canceller::process)
    /// always takes. Converting delays the far end by about 2 ms.
    pub fn render_rate(self, render_rate: u32) -> Self {
        Self {
            render_rate: Some(render_rate),
            ..self
        }
    }

    /// How far [`Render::push`](crate::Render::push) may run ahead of the capture, from 20 to
    /// 60,000 ms. The default is 5,000.
    pub fn render_queue_ms(self, render_queue_ms: u32) -> Self {
        Self {
            render_queue_ms,
            ..self
        }
    }
}
