//! How much echo a whole recording lost. The library's own figure covers only the last moments.

use std::collections::{BTreeMap, VecDeque};

use crate::audio::sanitize;

/// The window over which powers are compared: longer than most echo delays, and short enough to fit
/// between the near-end talker's turns.
const WINDOW_MS: usize = 500;

/// -100 dBFS, the rounding noise of 16-bit audio. Anything quieter counts as silence.
const SILENT_POWER: f64 = 1e-10;

/// The resolution of the histogram of reductions, which keeps memory constant.
const BINS_PER_DB: f64 = 10.0;

/// Frames that are summed side by side, so that no addition waits for the one before it.
const RUN_FRAMES: usize = 64;

/// By how much the output is quieter than the microphone while the far end plays.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reduction {
    pub median_db: f64,
    /// What the best tenth of the time reaches. Double talk lowers the median, but not this.
    pub best_tenth_db: f64,
}

/// Compares microphone and output window by window, weighted by the far end's amplitude.
pub struct Meter {
    mic: Powers,
    far: Powers,
    out: Powers,
    weight_by_bin: BTreeMap<i32, f64>,
}

impl Meter {
    pub fn new(
        rate_hz: u32,
        mic_channels: usize,
        far_channels: usize,
        latency_frames: usize,
    ) -> Self {
        let window_frames = rate_hz as usize * WINDOW_MS / 1000;
        Self {
            mic: Powers::new(mic_channels, window_frames, 0),
            far: Powers::new(far_channels, window_frames, 0),
            out: Powers::new(mic_channels, window_frames, latency_frames),
            weight_by_bin: BTreeMap::new(),
        }
    }

    /// Takes the slices of one call to the canceller, and what gain control added to `out`, which
    /// does not count.
    pub fn observe(&mut self, mic: &[f32], far: &[f32], out: &[f32], gain_db: f32) {
        self.mic.push(mic, 1.0);
        self.far.push(far, 1.0);
        self.out.push(out, 10_f64.powf(f64::from(-gain_db) / 20.0));
        // The output lags, so the inputs have finished every window that it has.
        let count = self.out.finished.len();
        let inputs = self
            .mic
            .finished
            .drain(..count)
            .zip(self.far.finished.drain(..count));
        for ((mic, far), out) in inputs.zip(self.out.finished.drain(..)) {
            if far > SILENT_POWER {
                let reduction_db = 10.0 * (mic.max(SILENT_POWER) / out.max(SILENT_POWER)).log10();
                let bin = (reduction_db * BINS_PER_DB).round() as i32;
                *self.weight_by_bin.entry(bin).or_default() += far.sqrt();
            }
        }
    }

    /// The result. `None` until the far end has played in a finished window.
    pub fn reduction(&self) -> Option<Reduction> {
        Some(Reduction {
            median_db: self.quantile_db(0.5)?,
            best_tenth_db: self.quantile_db(0.9)?,
        })
    }

    fn quantile_db(&self, share: f64) -> Option<f64> {
        let mut weight_left = share * self.weight_by_bin.values().sum::<f64>();
        self.weight_by_bin.iter().find_map(|(&bin, weight)| {
            weight_left -= weight;
            (weight_left <= 0.0).then(|| f64::from(bin) / BINS_PER_DB)
        })
    }
}

/// One signal's power in each window, without DC: removing an offset is not removing echo.
struct Powers {
    channels: usize,
    /// The sums and the sums of squares so far in this window, for each sample of a run.
    sums: Vec<f64>,
    squares: Vec<f64>,
    window_frames: usize,
    frames: usize,
    samples_to_skip: usize,
    finished: VecDeque<f64>,
}

impl Powers {
    fn new(channels: usize, window_frames: usize, frames_to_skip: usize) -> Self {
        Self {
            channels,
            sums: vec![0.0; RUN_FRAMES * channels],
            squares: vec![0.0; RUN_FRAMES * channels],
            window_frames,
            frames: 0,
            samples_to_skip: frames_to_skip * channels,
            finished: VecDeque::new(),
        }
    }

    fn push(&mut self, block: &[f32], scale: f64) {
        let channels = self.channels;
        let (skipped, mut block) = block.split_at(self.samples_to_skip.min(block.len()));
        self.samples_to_skip -= skipped.len();
        while !block.is_empty() {
            let frames = (self.window_frames - self.frames).min(block.len() / channels);
            let (part, rest) = block.split_at(frames * channels);
            for run in part.chunks(self.sums.len()) {
                let totals = self.sums.iter_mut().zip(&mut self.squares);
                for ((sum, squares), &sample) in totals.zip(run) {
                    let level = scale * f64::from(sanitize(sample));
                    *sum += level;
                    *squares += level * level;
                }
            }
            self.frames += frames;
            if self.frames == self.window_frames {
                self.finish_window();
            }
            block = rest;
        }
    }

    fn finish_window(&mut self) {
        let frames = self.frames as f64;
        let variance = |channel: usize| {
            let [sum, squares] = [&self.sums, &self.squares]
                .map(|totals| totals[channel..].iter().step_by(self.channels).sum::<f64>());
            (squares - sum * sum / frames) / frames
        };
        self.finished
            .push_back((0..self.channels).map(variance).sum());
        self.sums.fill(0.0);
        self.squares.fill(0.0);
        self.frames = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE_HZ: u32 = 8_000;
    const LATENCY_FRAMES: usize = 300;

    /// A tone at half the sample rate, with one amplitude a second.
    fn tone(amplitudes: &[f32]) -> Vec<f32> {
        amplitudes
            .iter()
            .flat_map(|&level| [level, -level].repeat(RATE_HZ as usize / 2))
            .collect()
    }

    fn measured(mut mic: Vec<f32>, mut far: Vec<f32>, out: Vec<f32>) -> Option<(f64, f64)> {
        let out = [vec![0.0; LATENCY_FRAMES], out].concat();
        mic.resize(out.len(), 0.0);
        far.resize(out.len(), 0.0);
        let mut meter = Meter::new(RATE_HZ, 1, 1, LATENCY_FRAMES);
        for ((mic, far), out) in mic.chunks(177).zip(far.chunks(177)).zip(out.chunks(177)) {
            meter.observe(mic, far, out, 0.0);
        }
        meter
            .reduction()
            .map(|found| (found.median_db, found.best_tenth_db))
    }

    #[test]
    fn only_the_time_when_the_far_end_plays_counts() {
        let far = tone(&[0.1, 0.1, 0.1, 0.1, 1e-4, 1e-4, 1e-4, 0.0]);
        let out = tone(&[0.01, 0.01, 0.01, 0.001, 0.1, 0.1, 0.1, 0.1]);
        assert_eq!(measured(tone(&[0.1; 8]), far, out), Some((20.0, 40.0)));
    }

    #[test]
    fn offsets_and_damaged_samples_are_not_echo() {
        let talker = tone(&[0.1, 0.1]);
        let mut mic: Vec<f32> = talker.iter().map(|sample| sample + 0.2).collect();
        mic[100..103].copy_from_slice(&[f32::NAN, f32::INFINITY, 1e30]);
        assert_eq!(measured(mic, talker.clone(), talker), Some((0.0, 0.0)));
    }

    #[test]
    fn a_silent_far_end_gives_no_figure() {
        assert_eq!(measured(tone(&[0.1]), tone(&[0.0]), tone(&[0.1])), None);
    }
}
