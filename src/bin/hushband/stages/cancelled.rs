//! The library's canceller as a stage of a job.

use anyhow::Result;
use hushband::Canceller;

use super::Stage;
use crate::audio::Source;
use crate::report::plot::Trace;
use crate::report::{Findings, Meter};

/// The length of a block: long enough for threads to pay, and short enough to stay in cache.
/// [`Findings`] counts blocks as seconds.
const BLOCK_S: usize = 1;
/// How often the canceller is looked at for a plot, or to follow its gain: several times in a syllable.
const SNAPSHOTS_PER_S: usize = 20;

/// The microphone without the far end's echo. It lasts as long as the microphone: a shorter
/// far end goes on as silence, and a longer one is cut.
pub struct Cancelled<M, F> {
    canceller: Canceller,
    meter: Meter,
    findings: Findings,
    trace: Option<Trace>,
    mic: M,
    far: F,
    mic_block: Vec<f32>,
    far_block: Vec<f32>,
    mic_frames: u64,
    /// How much of a block is processed at a time.
    piece_frames: usize,
    /// How much of the far end is still to be read past the microphone's end. Where that is held
    /// back, the source of its last echo lies there.
    late_far_frames: usize,
}

impl<M: Source, F: Source> Cancelled<M, F> {
    pub fn new(canceller: Canceller, rate_hz: u32, mic: M, far: F, trace: Option<Trace>) -> Self {
        let latency_frames = canceller.latency_samples();
        let block_frames = BLOCK_S * rate_hz as usize;
        let mic_delay_ms = canceller.config().get_mic_delay_ms() as usize;
        let is_watched = trace.is_some() || canceller.config().get_gain_control();
        Self {
            piece_frames: match is_watched {
                true => (rate_hz as usize).div_ceil(SNAPSHOTS_PER_S),
                false => block_frames,
            },
            late_far_frames: mic_delay_ms * rate_hz as usize / 1000,
            meter: Meter::new(rate_hz, mic.channels(), far.channels(), latency_frames),
            findings: Findings::default(),
            trace,
            canceller,
            mic_block: vec![0.0; block_frames * mic.channels()],
            far_block: vec![0.0; block_frames * far.channels()],
            mic,
            far,
            mic_frames: 0,
        }
    }

    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_ref()
    }

    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    /// What gain control adds now, if it is on.
    pub fn gain_db(&self) -> Option<f32> {
        (self.canceller.config().get_gain_control()).then(|| self.canceller.stats().gain_db())
    }

    pub fn mic(&self) -> &M {
        &self.mic
    }

    pub fn far(&self) -> &F {
        &self.far
    }
}

impl<M: Source, F: Source> Stage for Cancelled<M, F> {
    fn channels(&self) -> usize {
        self.mic.channels()
    }

    fn latency_frames(&self) -> usize {
        self.canceller.latency_samples()
    }

    fn advance(&mut self, block: &mut Vec<f32>) -> Result<()> {
        let mut frames = self.mic.read_padded(&mut self.mic_block)? / self.mic.channels();
        self.mic_frames += frames as u64;
        let block_frames = self.mic_block.len() / self.mic.channels();
        let late_frames = self.late_far_frames.min(block_frames - frames);
        self.late_far_frames -= late_frames;
        let heard_samples = (frames + late_frames) * self.far.channels();
        let (heard, past_the_end) = self.far_block.split_at_mut(heard_samples);
        self.far.read_padded(heard)?;
        past_the_end.fill(0.0);
        let is_flush = frames == 0;
        if is_flush {
            // A flush no longer than it must be keeps silence out of the final statistics.
            frames = self.latency_frames().clamp(1, block_frames);
        } else {
            frames += late_frames;
        }
        block.resize(frames * self.mic.channels(), 0.0);
        let mic = &self.mic_block[..block.len()];
        let far = &self.far_block[..frames * self.far.channels()];
        let [mic_samples, far_samples] =
            [self.mic.channels(), self.far.channels()].map(|count| count * self.piece_frames);
        let pieces = mic.chunks(mic_samples).zip(far.chunks(far_samples));
        for ((mic, far), out) in pieces.zip(block.chunks_mut(mic_samples)) {
            let gain_before_db = self.canceller.stats().gain_db();
            self.canceller.process_parallel(mic, far, out)?;
            let gain_db = gain_before_db.midpoint(self.canceller.stats().gain_db());
            self.meter.observe(mic, far, out, gain_db);
            if let Some(trace) = &mut self.trace {
                trace.observe(&mut self.canceller, mic, far, out)?;
            }
        }
        if !is_flush {
            self.findings.observe(self.canceller.stats());
            let first_mic = mic.iter().step_by(self.mic.channels());
            let first_far = far.iter().step_by(self.far.channels());
            self.findings.compare(first_mic.zip(first_far));
        }
        Ok(())
    }

    fn output_frames_due(&self) -> u64 {
        self.mic_frames
    }
}
