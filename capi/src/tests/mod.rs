//! Calls the exported functions as C would.

#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "each call keeps the header's contract"
)]

mod agreement;
mod growth;
mod halves;
mod layouts;
mod refusals;

use std::{ffi::CStr, ptr};

use bytemuck::Zeroable;

use crate::{audio::*, error::*, handle::*, render::*, settings::*, stats::*};

const RATE: u32 = 16_000;
const ECHO_DELAY: usize = 800;

/// Owns a handle.
struct Aec(*mut Handle);

impl Aec {
    fn try_new(settings: &[(i32, i32)]) -> Result<Self, Code> {
        let settings: Vec<_> = (settings.iter())
            .map(|&(key, value)| Setting { key, value })
            .collect();
        let mut aec = ptr::dangling_mut();
        let code = unsafe { hushband_create(RATE, settings.as_ptr(), settings.len(), &mut aec) };
        assert_eq!(aec.is_null(), code != HUSHBAND_OK);
        (code == HUSHBAND_OK).then(|| Self(aec)).ok_or(code)
    }

    fn new(settings: &[(i32, i32)]) -> Self {
        Self::try_new(settings).unwrap_or_else(|_| panic!("{}", last_error()))
    }

    fn split(&self) -> *mut RenderHandle {
        let mut render = ptr::null_mut();
        ok(unsafe { hushband_split(self.0, &mut render) });
        render
    }

    fn process(&self, mic: &[f32], far: &[f32], frames: usize) -> Vec<f32> {
        let mut out = vec![f32::NAN; mic.len()];
        let (mic, far) = (mic.as_ptr(), far.as_ptr());
        ok(unsafe { hushband_process_f32(self.0, mic, far, out.as_mut_ptr(), frames) });
        out
    }

    fn stats(&self) -> Snapshot {
        let mut stats = Snapshot::zeroed();
        ok(unsafe { hushband_get_stats(self.0, &mut stats, size_of::<Snapshot>()) });
        stats
    }
}

impl Drop for Aec {
    fn drop(&mut self) {
        unsafe { hushband_destroy(self.0) }
    }
}

fn last_error() -> String {
    let text = unsafe { CStr::from_ptr(hushband_last_error()) };
    text.to_string_lossy().into_owned()
}

#[track_caller]
fn ok(code: Code) {
    assert_eq!(code, HUSHBAND_OK, "{}", last_error());
}

#[track_caller]
fn refused(code: Code, expected: Code, cause: &str) {
    let text = last_error();
    assert_eq!(code, expected, "{text}");
    assert!(text.contains(cause), "{text:?} does not say {cause:?}");
}

/// The microphone and the far end: bursts of noise, and the echo of their first channel.
fn call(frames: usize, mic_channels: usize, far_channels: usize) -> (Vec<f32>, Vec<f32>) {
    let mut random = fastrand::Rng::with_seed(1);
    let far: Vec<f32> = (0..frames * far_channels)
        .map(|at| (random.f32() - 0.5) * [0.4, 0.05, 0.2][at / far_channels / 1_700 % 3])
        .collect();
    let echo = |frame: usize| {
        let played = frame.checked_sub(ECHO_DELAY);
        played.map_or(0.0, |frame| 0.5 * far[frame * far_channels])
    };
    let mic = (0..frames * mic_channels)
        .map(|at| echo(at / mic_channels) + 1e-3 * (random.f32() - 0.5))
        .collect();
    (mic, far)
}

fn to_i16(samples: &[f32]) -> Vec<i16> {
    samples.iter().map(|x| (x * 32_767.0) as i16).collect()
}
