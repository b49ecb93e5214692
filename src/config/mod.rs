//! The settings of a canceller, a row each. The program and the bindings read this table too.
//!
//! ```text
//! /// The setter's documentation.
//! name: type = default, getter, the Canceller's and Capture's setter for mid-call if there is one;
//!     the key in C, which never changes, and the Scope;
//! ```
//!
//! A row without a default is stored as an `Option`, and has its getter in `getters.rs`.
//! `docs/architecture.md` lists what else a new setting needs.

pub mod by_name;
mod choices;
mod getters;
mod plan;
mod table;

pub use choices::{Algorithm, Suppression};
pub(crate) use plan::{BLOCK_TAPS, LOOKAHEAD_HOPS, MAX_CHANNELS, Plan, check_render_format};

table::settings! {
    /// The adaptive rule. The default is [`Algorithm::Kalman`].
    algorithm: Algorithm = Algorithm::default(), get_algorithm;
        1, Sound("The adaptive filter in each band");

    /// The strength of the residual echo suppressor. The default is [`Suppression::Moderate`].
    suppression: Suppression = Suppression::default(), get_suppression, set_suppression;
        2, Sound("How hard to suppress the echo that the filters leave");

    /// How much noise is removed, by a small network after the echo suppressor. It adds no latency.
    /// The default is [`Suppression::Off`].
    ///
    /// ```
    /// use hushband::{Canceller, Config, Suppression};
    ///
    /// let config = Config::new(48_000).noise_suppression(Suppression::Moderate);
    /// let mut aec = Canceller::new(config.gain_control(true).high_pass(true))?;
    /// aec.set_noise_suppression(Suppression::Strong);
    /// # Ok::<(), hushband::ConfigError>(())
    /// ```
    noise_suppression: Suppression = Suppression::Off, get_noise_suppression, set_noise_suppression;
        21, Sound("How much noise to remove");

    /// Brings the talker to [`target_level_dbfs`](Self::target_level_dbfs), by up to 40 dB either
    /// way, and keeps peaks 1 dB under full scale. It comes last, learns only while someone in the
    /// room speaks, and adds no latency. Off by default.
    gain_control: bool = false, get_gain_control, set_gain_control;
        17, Sound("Bring the talker to the target level");

    /// The RMS level that gain control gives speech, without its pauses: from −50 to −6 dB against
    /// full scale. The default is −23.
    target_level_dbfs: i32 = -23, get_target_level_dbfs;
        18, Sound("The level of speech that gain control aims at");

    /// Takes at least 25 dB off rumble and hum from 60 Hz down, and keeps all from 80 Hz up. Off by
    /// default.
    high_pass: bool = false, get_high_pass, set_high_pass;
        19, Sound("Remove rumble and hum under 80 Hz");

    /// On by default. Off suits a headset: the far end is ignored, and the delay search, the filters
    /// and the echo suppressor cost nothing. All else works as before, at the same latency.
    echo_cancellation: bool = true, get_echo_cancellation, set_echo_cancellation;
        20, Sound("Leave the echo, as for a headset. No far end is needed then");

    /// The length of echo that the filters model, from 16 to 1,000 ms. The default is 256.
    ///
    /// It need not cover the delay before the echo starts.
    tail_ms: u32 = 256, get_tail_ms;
        3, Sound("How long the room's echo lasts");

    /// The longest delay from far end to echo that is searched for, up to 5,000 ms. The default
    /// is 1,000.
    max_delay_ms: u32 = 1000, get_max_delay_ms;
        4, Sound("The longest delay from loudspeaker to microphone to search for");

    /// Where to expect the echo until it is found, up to [`max_delay_ms`](Self::max_delay_ms).
    /// A wrong hint is overruled.
    delay_hint_ms: u32, get_delay_hint_ms;
        5, Sound("The delay to start from, where it is roughly known");

    /// Holds the microphone back by up to 1,000 ms, for a far end that arrives after its echo, as a
    /// loopback recording may. It adds to the latency. The default is 0.
    ///
    /// The other delays, in the settings and in [`Stats`](crate::Stats), count to the microphone as
    /// it is held back.
    mic_delay_ms: u32 = 0, get_mic_delay_ms;
        15, Sound("Hold the microphone back, as a live call must if the far end \
            arrives after its echo. The output still lines up");

    /// Microphone (and output) channels, from 1 to 8. The default is 1.
    mic_channels: usize = 1, get_mic_channels;
        6, Stream;

    /// Far-end channels, from 1 to 8, each cancelled as a path of its own. The default is 1.
    far_channels: usize = 1, get_far_channels;
        7, Stream;

    /// The number of bands: a multiple of 8, from 16 to 512. By default they are about 125 Hz
    /// wide, which makes 64 at 16 kHz. The latency grows with their number.
    bands: usize, get_bands;
        8, Sound("Bands in the filterbank");

    /// The frames in a hop, from ½ to 1½ times the number of bands. The default is 1¼ times,
    /// which makes 80 at 16 kHz. Above that the latency is longer.
    decimation: usize, get_decimation;
        9, Sound("Samples between filterbank frames");

    /// Cuts the latency from 20 ms to 8, for about three times the work. Off by default.
    low_latency: bool = false, get_low_latency;
        10, Sound("Use the low-latency filterbank, to hear what a live call would get from it");

    /// Promises that every chunk is a multiple of
    /// [`Canceller::hop_samples`](crate::Canceller::hop_samples), which shortens the latency by a
    /// hop less one frame. Any other chunk is then refused. Off by default.
    whole_hops: bool = false, get_whole_hops;
        11, Stream;

    /// The sample rate that [`Render::push`](crate::Render::push) takes, from 8,000 to 192,000 Hz.
    /// The default is the microphone's, which is what [`Canceller::process`](crate::Canceller::process)
    /// always takes. Converting delays the far end by about 2 ms.
    render_rate: u32, get_render_rate;
        12, Halves;

    /// How far [`Render::push`](crate::Render::push) may run ahead of the capture, from 20 to
    /// 60,000 ms. The default is 5,000.
    render_queue_ms: u32 = 5000, get_render_queue_ms;
        13, Halves;
}
