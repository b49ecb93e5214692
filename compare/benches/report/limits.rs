//! What one core can do at most, at its widest instruction set. Rates count vectors of 16 floats.

use std::hint::black_box;

use fearless_simd::{Level, dispatch, prelude::*};

use crate::table::microseconds;

const LANES: usize = 16;
pub const VECTOR_BYTES: usize = LANES * size_of::<f32>();

/// The vectors in a trial: about a millisecond's worth.
const TRIAL_VECTORS: usize = 4_000_000;
const TRIALS: usize = 25;

/// The best of several trials, each of which returns the floats that it handled.
fn peak_per_ns(mut trial: impl FnMut() -> usize) -> f64 {
    let rate = |_| {
        let mut floats = 0;
        let taken_ns = 1e3 * microseconds(|| floats = trial());
        (floats / LANES) as f64 / taken_ns
    };
    (0..TRIALS).map(rate).fold(0.0, f64::max)
}

pub fn multiplies_per_ns() -> f64 {
    let level = Level::new();
    peak_per_ns(|| dispatch!(level, simd => multiply(simd)))
}

#[inline(always)]
fn multiply<S: Simd>(simd: S) -> usize {
    /// Enough to hide the latency of two multipliers, and few enough for 16 registers.
    const CHAINS: usize = 12;
    let half = S::f32s::splat(simd, black_box(0.5));
    let mut chains = black_box([half; CHAINS]);
    for _ in 0..TRIAL_VECTORS / CHAINS {
        for chain in &mut chains {
            *chain = chain.mul_add(half, half);
        }
    }
    black_box(chains);
    TRIAL_VECTORS * S::f32s::LEN
}

/// Reading a buffer of `bytes` again and again.
pub fn loads_per_ns(bytes: usize) -> f64 {
    let floats = bytes / size_of::<f32>();
    let buffer = vec![1.0_f32; floats + LANES];
    let aligned = &buffer[buffer.as_ptr().align_offset(VECTOR_BYTES)..][..floats];
    let level = Level::new();
    peak_per_ns(|| dispatch!(level, simd => read(simd, aligned)))
}

#[inline(always)]
fn read<S: Simd>(simd: S, buffer: &[f32]) -> usize {
    /// Enough that no addition waits for the one before it.
    const CHAINS: usize = 8;
    let width = S::f32s::LEN;
    let mut chains = [S::f32s::splat(simd, 0.0); CHAINS];
    let mut floats = 0;
    while floats < TRIAL_VECTORS * LANES {
        let runs = black_box(buffer).chunks_exact(CHAINS * width);
        floats += runs.len() * CHAINS * width;
        for run in runs {
            for (index, chain) in chains.iter_mut().enumerate() {
                *chain += S::f32s::from_slice(simd, &run[index * width..][..width]);
            }
        }
    }
    black_box(chains);
    floats
}
