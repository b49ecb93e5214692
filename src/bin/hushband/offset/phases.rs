//! The last seconds of a recording, as the phases of its spectra. Without their magnitudes, level
//! and colour play no part.

use std::collections::VecDeque;

use anyhow::Result;

use crate::audio::spectrum::{Transform, mix_down};
use crate::audio::{Reader, Recording, Source};

/// The rate of spectra. Each covers two hops, which is longer than most rooms ring. At every usual
/// rate a hop is a whole number of frames, so recordings of different rates need no conversion.
pub const HOPS_PER_S: usize = 5;
/// The bins in use, 2.5 Hz apart from 400 to 1680 Hz. Small loudspeakers give little below that, and
/// speech is strongest there.
const FIRST_BIN: usize = 160;
pub const BINS: usize = 512;

/// One spectrum. The parts are apart so that products vectorise.
pub struct Phases {
    pub re: [f32; BINS],
    pub im: [f32; BINS],
}

/// The recent spectra of one recording.
pub struct History {
    input: Reader,
    transform: Transform,
    block: Vec<f32>,
    mono: Vec<f32>,
    silent_power: f32,
    /// The spectra, newest first, and `None` where it was silent.
    spectra: VecDeque<Option<Box<Phases>>>,
    hops_past_end: usize,
}

impl History {
    /// Reads `input`, and keeps `hops` spectra of more than `silent_power`.
    pub fn new(input: Reader, transform: Transform, hops: usize, silent_power: f32) -> Self {
        let hop_frames = transform.frames() / 2;
        Self {
            block: vec![0.0; hop_frames * input.channels()],
            mono: vec![0.0; hop_frames],
            input,
            transform,
            silent_power,
            spectra: (0..hops).map(|_| None).collect(),
            hops_past_end: 0,
        }
    }

    pub fn transform_for(input: &Recording) -> Transform {
        Transform::new(2 * (input.rate_hz() as usize / HOPS_PER_S))
    }

    pub fn advance(&mut self) -> Result<()> {
        if self.input.read_padded(&mut self.block)? == 0 {
            self.hops_past_end += 1;
        }
        mix_down(&self.block, self.input.channels(), &mut self.mono);
        let has_sound = self.mono.iter().any(|&sample| sample != 0.0);
        let phases = has_sound.then(|| self.phases()).flatten();
        self.spectra.pop_back();
        self.spectra.push_front(phases);
        self.mono.drain(..self.mono.len() / 2);
        Ok(())
    }

    fn phases(&mut self) -> Option<Box<Phases>> {
        /// A sine has half the power of its amplitude, and the window spreads it over 1½ bins.
        const POWER_PER_BIN: f32 = 1.0 / 3.0;
        let bins = self.transform.of(&self.mono).get(FIRST_BIN..)?;
        let bins = &bins[..bins.len().min(BINS)];
        let power = POWER_PER_BIN * bins.iter().map(|bin| bin.norm_sqr()).sum::<f32>();
        (power > self.silent_power).then(|| {
            let (mut re, mut im) = ([0.0; BINS], [0.0; BINS]);
            for ((re, im), bin) in re.iter_mut().zip(&mut im).zip(bins) {
                let scale = (bin.norm_sqr() + f32::MIN_POSITIVE).sqrt().recip();
                (*re, *im) = (bin.re * scale, bin.im * scale);
            }
            Box::new(Phases { re, im })
        })
    }

    pub fn hops_ago(&self, hops: usize) -> Option<&Phases> {
        self.spectra.get(hops)?.as_deref()
    }

    pub fn hops_past_end(&self) -> usize {
        self.hops_past_end
    }
}
