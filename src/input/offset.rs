//! Removes a constant offset from one channel.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::{LANES, Lanes, Real, SIGNED_FLOOR},
};

/// The offset is the mean over this long. A faster high-pass filter would shift the phase of bass.
const OFFSET_S: f32 = 2.0;
/// The power that bounds the offset is taken over a period of the lowest bass.
const POWER_S: f32 = 0.05;

#[derive(Clone, Copy)]
pub struct OffsetRemover {
    offset_hops: f32,
    power_hops: f32,
    state: State,
}

#[derive(Clone, Copy, Default)]
struct State {
    offset: f32,
    power: f32,
    /// Up to `offset_hops`.
    hops_seen: f32,
}

impl OffsetRemover {
    pub fn new(plan: &Plan) -> Self {
        Self {
            offset_hops: OFFSET_S / plan.hop_s(),
            power_hops: (POWER_S / plan.hop_s()).max(1.0),
            state: State::default(),
        }
    }

    /// Takes a hop, its mean and its mean square.
    #[inline(always)]
    pub fn remove<S: Simd>(&mut self, simd: S, samples: &mut [f32], mean: f32, power: f32) {
        // Digital silence is a mute or a gap. It has no offset, and must stay silent.
        if power == 0.0 {
            return;
        }
        let state = &mut self.state;
        state.hops_seen = (state.hops_seen + 1.0).min(self.offset_hops);
        state.power += (power - state.power) / state.hops_seen.min(self.power_hops);
        // An offset is part of the signal, so one that is far larger than the signal has gone.
        let most = 2.0 * state.power.sqrt();
        let offset = (state.offset + (mean - state.offset) / state.hops_seen)
            .min(most)
            .max(-most);
        let step = offset - state.offset + SIGNED_FLOOR;
        let (start, slope) = if state.hops_seen > 1.0 {
            (state.offset, step / samples.len() as f32)
        } else {
            (mean, 0.0)
        };
        subtract_line(simd, samples, start, slope);
        state.offset += step;
    }
}

/// Subtracts a line that rises from `start` by `slope` with each sample.
#[inline(always)]
fn subtract_line<S: Simd>(simd: S, samples: &mut [f32], start: f32, slope: f32) {
    let mut line = (Lanes::of_group(0, |at| at as f32).get(simd)).mul_add(slope, start);
    let (vectors, rest) = samples.as_chunks_mut::<LANES>();
    for samples in vectors {
        (Real::load_array_ref(simd, samples) - line).store_array(samples);
        line += slope * LANES as f32;
    }
    for (sample, offset) in rest.iter_mut().zip(line.as_slice()) {
        *sample -= offset;
    }
}
