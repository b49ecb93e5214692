//! The public face of the pipeline.

pub(crate) mod lengths;
mod process;

use std::{fmt, hint::black_box};

use crate::{
    Capture, Config, ConfigError, ProcessError, Render, Stats, Suppression, config::Plan,
    pipeline::Pipeline, reset::Reset,
};

/// Removes the echo of the far end from the microphone, for one call.
///
/// Only [`new`](Self::new), [`split`](Self::split), [`process_recording`](Self::process_recording) and
/// `process_parallel` allocate.
pub struct Canceller {
    config: Config,
    pub(crate) pipeline: Pipeline,
}

impl Canceller {
    /// Checks the settings, plans the transforms and allocates all that the call will need.
    ///
    /// # Errors
    /// If a setting is outside its limits, or the settings cannot work together.
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        Plan::new(&config).map(|plan| Self::from_plan(config, plan))
    }

    pub(crate) fn from_plan(config: Config, plan: Plan) -> Self {
        let mut pipeline = Pipeline::new(plan);
        // The system maps zeroed memory when it is first written, which must not be in a callback.
        black_box(&mut pipeline).reset();
        Self { config, pipeline }
    }

    /// The settings that this canceller was made with.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let aec = Canceller::new(Config::new(48_000).far_channels(2))?;
    /// assert_eq!(aec.config().get_far_channels(), 2);
    /// # Ok::<(), hushband::ConfigError>(())
    /// ```
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// By how many samples of each channel the output trails the microphone, with any
    /// [`Config::mic_delay_ms`]. It never changes.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// assert_eq!(Canceller::new(Config::new(16_000))?.latency_samples(), 319);
    /// assert_eq!(Canceller::new(Config::new(16_000).whole_hops(true))?.latency_samples(), 240);
    /// # Ok::<(), hushband::ConfigError>(())
    /// ```
    pub fn latency_samples(&self) -> usize {
        self.pipeline.latency()
    }

    /// The samples of each channel in a hop: see [`Config::whole_hops`].
    pub fn hop_samples(&self) -> usize {
        self.pipeline.plan.shape.hop
    }

    /// How the call is going. Cheap enough for every frame.
    pub fn stats(&self) -> Stats {
        self.pipeline.stats()
    }

    /// Changes the suppressor's strength, fading over 30 ms so that it cannot click.
    pub fn set_suppression(&mut self, suppression: Suppression) {
        self.pipeline.back.set_suppression(suppression);
    }

    /// Changes [how much noise is removed](Config::noise_suppression), without a click.
    pub fn set_noise_suppression(&mut self, noise_suppression: Suppression) {
        self.pipeline.back.set_noise_suppression(noise_suppression);
    }

    /// Fades [gain control](Config::gain_control) in or out over 30 ms. It remembers its gain while
    /// it is off.
    pub fn set_gain_control(&mut self, gain_control: bool) {
        self.pipeline.back.output.set_gain_control(gain_control);
    }

    /// Fades the [high-pass filter](Config::high_pass) in or out over 30 ms.
    pub fn set_high_pass(&mut self, high_pass: bool) {
        self.pipeline.back.output.set_high_pass(high_pass);
    }

    /// Stops or starts [cancelling echo](Config::echo_cancellation), without a click. Stopping
    /// forgets the echo path, since the next loudspeaker will have another.
    pub fn set_echo_cancellation(&mut self, echo_cancellation: bool) {
        self.pipeline.set_echo_cancellation(echo_cancellation);
    }

    /// Fades to the microphone as it is, or back, over 30 ms. The latency stays the same, a constant
    /// offset is still removed, and the filters go on learning.
    pub fn set_bypass(&mut self, bypass: bool) {
        self.pipeline.back.output.set_bypass(bypass);
    }

    /// Writes the estimated impulse response from a far-end channel to a microphone into
    /// `response`, at the microphone's rate. Its first sample is at a delay of zero, so the whole of
    /// it takes [`Stats::delay_ms`] plus [`Config::tail_ms`]. Frequencies that the far end has not
    /// played are not learned.
    ///
    /// It does not allocate, takes about as long as three frames, and leaves the call as it was.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let mut aec = Canceller::new(Config::new(16_000))?;
    /// let mut first_half_second = vec![0.0; 8_000];
    /// aec.echo_path(0, 0, &mut first_half_second)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such channel.
    pub fn echo_path(
        &mut self,
        mic_channel: usize,
        far_channel: usize,
        response: &mut [f32],
    ) -> Result<(), ProcessError> {
        let plan = &self.pipeline.plan;
        for (argument, channel, channels) in [
            ("mic_channel", mic_channel, plan.mic_channels),
            ("far_channel", far_channel, plan.far_channels),
        ] {
            if channel >= channels {
                return Err(ProcessError::NoSuchChannel {
                    argument,
                    channel,
                    channels,
                });
            }
        }
        self.pipeline
            .echo_path((mic_channel, far_channel), response);
        Ok(())
    }

    /// Makes two halves for two audio threads, joined by a wait-free queue that is allocated here.
    /// What has been learned so far is kept.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let config = Config::new(16_000).render_rate(48_000).far_channels(2);
    /// let (mut render, mut capture) = Canceller::new(config)?.split();
    /// let playback = std::thread::spawn(move || render.push(&[0.0_f32; 960]));
    /// let mut out = [0; 160];
    /// capture.process(&[0_i16; 160], &mut out)?;
    /// # playback.join().unwrap()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn split(self) -> (Render, Capture) {
        crate::split::split(self)
    }

    /// Forgets the call. The canceller then behaves exactly like a new one, with the settings of
    /// its [`Config`] and no bypass.
    pub fn reset(&mut self) {
        self.pipeline.reset();
    }
}

impl fmt::Debug for Canceller {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Canceller")
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
