//! The levels of far end, microphone and output, over the last moments in which the far end alone
//! was heard.
//!
//! A window, since a decaying mean would remember the first second's echo for a quarter of a minute.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    exchange::Measurements,
    simd::{ComplexLanes, Lanes},
};

/// Energies are summed in blocks of this length.
const BLOCK_S: f32 = 0.1;
/// The blocks in the window: two seconds, or a sentence.
const BLOCKS: usize = 20;
/// A talker who starts under the echo is noticed within this many. Until then they do not count.
const PENDING_BLOCKS: usize = 5;
/// For this long after a talker, quiet syllables may be hidden under the echo.
const TALKER_HANGOVER_S: f32 = 0.5;

/// Of far end, microphone and output.
type Energies = [f32; 3];

#[derive(Clone, Copy)]
pub struct EchoLosses {
    /// The echo return loss, from far end to microphone.
    pub erl_db: f32,
    /// Its enhancement, from microphone to output.
    pub erle_db: f32,
}

#[derive(Clone, Copy)]
pub struct Meter {
    block_hops: usize,
    hangover_hops: usize,
    state: State,
}

#[derive(Clone, Copy, Default)]
struct State {
    sums: [Lanes; 3],
    hops: usize,
    /// Newest first, as are the blocks that count.
    pending: [Option<Energies>; PENDING_BLOCKS],
    blocks: [Energies; BLOCKS],
    hangover_hops_left: usize,
    losses: Option<EchoLosses>,
}

impl Meter {
    pub fn new(plan: &Plan) -> Self {
        Self {
            block_hops: plan.hops(BLOCK_S),
            hangover_hops: plan.hops(TALKER_HANGOVER_S),
            state: State::default(),
        }
    }

    /// Takes a hop of one microphone, unless a talker has ruled it out already.
    #[inline(always)]
    pub fn observe<S: Simd>(
        &mut self,
        simd: S,
        measurements: Measurements<'_>,
        output: &[ComplexLanes],
    ) {
        if self.state.hangover_hops_left > 1 {
            return;
        }
        let [far, mic, out] = &mut self.state.sums;
        for (measured, bands) in measurements.iter().zip(output) {
            far.accumulate(measured.far_power.get(simd));
            mic.accumulate(measured.mic.get(simd).floored_power());
            out.accumulate(bands.get(simd).floored_power());
        }
    }

    pub fn end_hop(&mut self, far_may_echo: bool, hears_talker: bool) {
        let state = &mut self.state;
        state.hangover_hops_left = state.hangover_hops_left.saturating_sub(1);
        if hears_talker {
            (state.hangover_hops_left, state.pending) = (self.hangover_hops, Default::default());
        }
        state.hops += 1;
        if !far_may_echo || state.hangover_hops_left > 0 {
            (state.sums, state.hops) = Default::default();
        } else if state.hops >= self.block_hops {
            let block = state.sums.map(|sum| sum.0.iter().sum());
            (state.sums, state.hops) = Default::default();
            state.pending.rotate_right(1);
            if let Some(block) = state.pending[0].replace(block) {
                state.blocks.copy_within(..BLOCKS - 1, 1);
                state.blocks[0] = block;
                let [far, mic, out]: Energies =
                    std::array::from_fn(|at| state.blocks.iter().map(|block| block[at]).sum());
                state.losses = Some(EchoLosses {
                    erl_db: 10.0 * (far / mic).log10(),
                    erle_db: 10.0 * (mic / out).log10(),
                });
            }
        }
    }

    pub fn losses(&self) -> Option<EchoLosses> {
        self.state.losses
    }
}
