//! Checks that the buffers of a call fit the settings and each other.

use crate::{ProcessError, config::Plan};

type Checked<T = ()> = Result<T, ProcessError>;

/// The number of frames in so many interleaved `samples`.
pub fn whole_frames(buffer: &'static str, samples: usize, channels: usize) -> Checked<usize> {
    if samples.is_multiple_of(channels) {
        return Ok(samples / channels);
    }
    Err(ProcessError::PartialFrame {
        buffer,
        samples,
        channels,
    })
}

pub fn same_length(buffer: &'static str, actual: usize, expected: usize) -> Checked {
    if actual == expected {
        return Ok(());
    }
    Err(ProcessError::LengthMismatch {
        buffer,
        expected,
        actual,
    })
}

/// The number of frames in buffers of so many interleaved samples. The capture half has no `far`.
pub fn interleaved(plan: &Plan, mic: usize, far: Option<usize>, out: usize) -> Checked<usize> {
    let frames = whole_frames("mic", mic, plan.mic_channels)?;
    if let Some(far) = far {
        same_length("far", far, frames.saturating_mul(plan.far_channels))?;
    }
    same_length("out", out, mic)?;
    whole_hops(plan, frames)
}

/// The number of frames in a planar microphone and its output.
pub fn planar<T>(
    plan: &Plan,
    mic: &[impl AsRef<[T]>],
    out: &mut [impl AsMut<[T]>],
) -> Checked<usize> {
    let frames = input_planes("mic", mic, plan.mic_channels)?;
    let lengths = out.iter_mut().map(|plane| plane.as_mut().len());
    same_length("out", planes("out", lengths, plan.mic_channels)?, frames)?;
    whole_hops(plan, frames)
}

/// The number of frames in one slice a channel.
pub fn input_planes<T>(
    buffer: &'static str,
    input: &[impl AsRef<[T]>],
    channels: usize,
) -> Checked<usize> {
    let lengths = input.iter().map(|plane| plane.as_ref().len());
    planes(buffer, lengths, channels)
}

fn planes(
    buffer: &'static str,
    mut lengths: impl ExactSizeIterator<Item = usize>,
    channels: usize,
) -> Checked<usize> {
    if lengths.len() != channels {
        return Err(ProcessError::ChannelCount {
            buffer,
            expected: channels,
            actual: lengths.len(),
        });
    }
    let frames = lengths.next().unwrap_or(0);
    lengths.try_for_each(|length| same_length(buffer, length, frames))?;
    Ok(frames)
}

fn whole_hops(plan: &Plan, frames: usize) -> Checked<usize> {
    let hop = plan.shape.hop;
    if plan.whole_hops && !frames.is_multiple_of(hop) {
        return Err(ProcessError::PartialHop { frames, hop });
    }
    Ok(frames)
}
