//! What the plot shows, gathered while the job runs.

use anyhow::Result;
use hushband::{Canceller, Stats, Status};

use super::columns::Columns;
use crate::audio::spectrum::{Transform, mix_down};

/// The height of a spectrogram, in bands and in pixels.
pub const BANDS: usize = 160;
/// The highest rate with one bin for each band, in a window of 20 ms. Higher rates pool their bins.
const ONE_BIN_RATE_HZ: u32 = 16_000;

/// How seldom the echo path is read, which costs as much as 0.1 s of audio.
const PATH_INTERVAL_S: usize = 1;

/// The spectrograms, statistics and echo path of a job.
pub struct Trace {
    pub rate_hz: u32,
    pub tail_ms: u32,
    pub far: Spectrogram,
    pub mic: Spectrogram,
    pub out: Spectrogram,
    moments: Columns,
    /// The last known echo path to the first microphone.
    pub path: Option<EchoPath>,
    frames_since_path: usize,
}

pub struct EchoPath {
    pub delay_ms: f32,
    /// The impulse response from the far-end channel that is heard best, from a delay of zero.
    pub response: Vec<f32>,
    was_converged: bool,
}

/// The canceller's view of a span of time.
pub struct Moment {
    pub erle_db: Option<f32>,
    pub delay_ms: Option<f32>,
    pub gain_db: f32,
    pub is_far_active: bool,
    pub is_near_active: bool,
}

impl Trace {
    pub fn new(canceller: &Canceller) -> Self {
        let config = canceller.config();
        let (rate_hz, mic_channels) = (config.get_sample_rate(), config.get_mic_channels());
        Self {
            rate_hz,
            tail_ms: config.get_tail_ms(),
            far: Spectrogram::new(rate_hz, config.get_far_channels(), 0),
            mic: Spectrogram::new(rate_hz, mic_channels, 0),
            out: Spectrogram::new(rate_hz, mic_channels, canceller.latency_samples()),
            moments: Columns::new(7),
            path: None,
            frames_since_path: 0,
        }
    }

    /// Takes the slices of one short call to the canceller, and looks at its state.
    pub fn observe(
        &mut self,
        canceller: &mut Canceller,
        mic: &[f32],
        far: &[f32],
        out: &[f32],
    ) -> Result<()> {
        self.mic.push(mic);
        self.far.push(far);
        self.out.push(out);
        self.note(canceller.stats());
        self.frames_since_path += mic.len() / self.mic.channels;
        self.read_path(canceller)
    }

    fn note(&mut self, stats: Stats) {
        // The library holds its figure while there is nothing to measure.
        let is_far_alone = stats.far_end_active() && !stats.near_end_active();
        let erle_db = (is_far_alone && stats.erl_db().is_some()).then(|| stats.erle_db());
        self.moments.push([
            erle_db.unwrap_or(0.0),
            erle_db.is_some().into(),
            stats.delay_ms().unwrap_or(0.0),
            stats.delay_ms().is_some().into(),
            stats.gain_db(),
            stats.far_end_active().into(),
            stats.near_end_active().into(),
        ]);
    }

    pub fn moment_at(&self, share: f64) -> Option<Moment> {
        let [
            erle_db,
            erle_known,
            delay_ms,
            delay_known,
            gain_db,
            far,
            near,
        ] = self.moments.means_at(share)?.try_into().ok()?;
        Some(Moment {
            erle_db: (erle_known > 0.0).then(|| erle_db / erle_known),
            delay_ms: (delay_known > 0.0).then(|| delay_ms / delay_known),
            gain_db,
            is_far_active: far >= 0.5,
            is_near_active: near >= 0.5,
        })
    }

    /// Keeps the latest converged echo path: by the end, the echo may have been muted and forgotten.
    fn read_path(&mut self, canceller: &mut Canceller) -> Result<()> {
        let stats = canceller.stats();
        let was_converged = stats.status() == Status::Cancelling;
        let is_due = self.path.as_ref().is_none_or(|last| {
            self.frames_since_path >= PATH_INTERVAL_S * self.rate_hz as usize
                && (was_converged || !last.was_converged)
        });
        let Some(delay_ms) = stats.delay_ms().filter(|_| is_due) else {
            return Ok(());
        };
        let frames = ((delay_ms + self.tail_ms as f32) / 1e3 * self.rate_hz as f32) as usize;
        let energy = |response: &[f32]| response.iter().map(|tap| tap * tap).sum::<f32>();
        let mut response = Vec::new();
        for channel in 0..self.far.channels {
            let mut other = vec![0.0; frames];
            canceller.echo_path(0, channel, &mut other)?;
            if energy(&other) >= energy(&response) {
                response = other;
            }
        }
        self.path = Some(EchoPath {
            delay_ms,
            response,
            was_converged,
        });
        self.frames_since_path = 0;
        Ok(())
    }
}

/// The power in each band, of the mean of the channels.
pub struct Spectrogram {
    pub powers: Columns,
    channels: usize,
    samples_to_skip: usize,
    transform: Transform,
    waiting: Vec<f32>,
}

impl Spectrogram {
    fn new(rate_hz: u32, channels: usize, frames_to_skip: usize) -> Self {
        let window_frames = 2 * BANDS * rate_hz.div_ceil(ONE_BIN_RATE_HZ) as usize;
        Self {
            powers: Columns::new(BANDS),
            channels,
            samples_to_skip: frames_to_skip * channels,
            transform: Transform::new(window_frames),
            waiting: Vec::new(),
        }
    }

    fn push(&mut self, block: &[f32]) {
        let (skipped, block) = block.split_at(self.samples_to_skip.min(block.len()));
        self.samples_to_skip -= skipped.len();
        mix_down(block, self.channels, &mut self.waiting);
        let hop_frames = self.transform.frames() / 2;
        while self.waiting.len() >= self.transform.frames() {
            let bands = self.transform.of(&self.waiting).chunks(hop_frames / BANDS);
            (self.powers).push(bands.map(|bins| bins.iter().map(|bin| bin.norm_sqr()).sum()));
            self.waiting.drain(..hop_frames);
        }
    }
}
