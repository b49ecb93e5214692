//! Levels, and how well a call came out.

use std::{f32::consts::PI, fmt::Debug, ops::Range};

use realfft::num_complex::Complex32;

use super::{Call, Track, room::spectrum};

/// The mean power, relative to full scale.
pub fn level_db(samples: &[f32]) -> f32 {
    let energy: f64 = samples.iter().map(|&x| f64::from(x).powi(2)).sum();
    (10.0 * (energy / samples.len() as f64).log10()) as f32
}

pub fn to_i16(samples: &[f32]) -> Vec<i16> {
    let convert = |sample: &f32| (sample * 32_768.0).round_ties_even() as i16;
    samples.iter().map(convert).collect()
}

/// Like `assert_eq!`, but names the first difference and does not print seconds of audio.
#[track_caller]
pub fn assert_same<T: PartialEq + Debug>(actual: &[T], expected: &[T], case: impl Debug) {
    assert_eq!(actual.len(), expected.len(), "{case:?}");
    for (at, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        assert_eq!(actual, expected, "sample {at} of {case:?}");
    }
}

impl Track {
    pub fn level_db(&self, span_s: Range<f32>) -> f32 {
        level_db(self.during(span_s))
    }

    /// The level of each whole window in the span.
    pub fn levels_db(&self, span_s: Range<f32>, window_s: f32) -> Vec<f32> {
        let windows = self
            .during(span_s)
            .chunks_exact(self.during(0.0..window_s).len());
        windows.map(level_db).collect()
    }

    /// The level of one channel between two frequencies, for comparing with another such level.
    pub fn band_db(&self, span_s: Range<f32>, band_hz: Range<f32>) -> f32 {
        assert_eq!(self.channels, 1);
        let samples = self.during(span_s);
        let size = samples.len() as f32;
        let hann = |(at, sample): (usize, &f32)| sample * (PI * at as f32 / size).sin().powi(2);
        let bins = spectrum(samples.iter().enumerate().map(hann).collect());
        let [low, high] =
            [band_hz.start, band_hz.end].map(|hz| (hz * size / self.rate as f32) as usize);
        let energy: f32 = bins[low..high].iter().map(Complex32::norm_sqr).sum();
        10.0 * (energy / (size * size)).log10()
    }
}

impl Call {
    /// Echo return loss enhancement: the echo against all of `out` that is not the local talker.
    /// It holds in double talk too, where harm to the talker counts as echo.
    pub fn erle_db(&self, out: &Track, span_s: Range<f32>) -> f32 {
        level_db(self.echo.during(span_s.clone())) - self.residual_db(out, span_s)
    }

    /// The local talker against all else in `out`: echo, noise and distortion.
    pub fn talker_db(&self, out: &Track, span_s: Range<f32>) -> f32 {
        level_db(self.near.during(span_s.clone())) - self.residual_db(out, span_s)
    }

    fn residual_db(&self, out: &Track, span_s: Range<f32>) -> f32 {
        let (out, near) = (out.during(span_s.clone()), self.near.during(span_s));
        let residual: Vec<f32> = out.iter().zip(near).map(|(out, near)| out - near).collect();
        level_db(&residual)
    }
}
