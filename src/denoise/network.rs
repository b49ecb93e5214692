//! The network of `training/denoiser/model.py`.

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use fearless_simd::prelude::*;

use super::{
    enhancer::{CORRELATIONS, Correlations, TAPS, Taps},
    features::{FEATURES, Features},
};
use crate::{
    neural::{
        Activation::{Linear, Relu, Relu6},
        CELL_GROUPS, CELLS, Cells, Dense, Float, InEachCell, Inputs, Lstm, Sparse, dense_tiles,
        gain_of, relu6, sigmoid, sparse_tiles,
    },
    simd::{LANES, Lanes, SIGNED_FLOOR, splat},
};

/// What each cell tells the recurrent layer, what a low one tells it besides, and what each hears.
const CODES: usize = 3;
const LOW_CODES: usize = 4;
const ADVICE: usize = 4;
const UNITS: usize = 128;
const HEAD_UNITS: usize = 16;
const CELL_MEMORIES: usize = 8;
const LOW_UNITS: usize = 24;
/// A frame has a gain for each of its halves.
pub const HALVES: usize = 2;

/// As `training/denoiser/export.py` writes them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Weights {
    summary: Dense<{ UNITS / LANES }, { dense_tiles(CODES * CELLS + LOW_CODES * LANES) }>,
    lstm: Dense<{ 3 * UNITS / LANES }, { dense_tiles(2 * UNITS) }>,
    advice: Dense<{ ADVICE * CELL_GROUPS }, { dense_tiles(UNITS) }>,
    talker: Sparse<1, { sparse_tiles(UNITS / 2) }>,
    encoder: InEachCell<FEATURES, CODES>,
    low_encoder: InEachCell<{ CORRELATIONS + FEATURES }, LOW_CODES>,
    head: InEachCell<{ FEATURES + ADVICE }, HEAD_UNITS>,
    memory: InEachCell<HEAD_UNITS, { 2 * CELL_MEMORIES }>,
    judge: InEachCell<{ HEAD_UNITS + CELL_MEMORIES }, HEAD_UNITS>,
    gains: InEachCell<HEAD_UNITS, HALVES>,
    low: InEachCell<{ CORRELATIONS + HEAD_UNITS }, LOW_UNITS>,
    taps: InEachCell<LOW_UNITS, { TAPS + HALVES }>,
    padding: [Float; 13],
}

static WEIGHTS: Weights = bytemuck::must_cast(*include_bytes!("weights.bin"));

/// What the network makes of a frame.
#[derive(Clone, Copy, Default)]
pub struct Verdict {
    /// From 0 to 1.
    pub gains: [Cells; HALVES],
    pub taps: Taps,
    pub talker_probability: f32,
}

/// Every state is a running mean of bounded values, so it is bounded whatever the weights.
#[derive(Clone, Copy)]
pub struct Network {
    lstm: Lstm<{ UNITS / LANES }>,
    /// Each cell's first layer, and then its memories.
    head: [Cells; HEAD_UNITS + CELL_MEMORIES],
}

/// Room for the layers' values, too large to set up for every frame.
#[derive(Default)]
pub struct Scratch {
    /// Each cell's features, and then its advice.
    told: [Cells; FEATURES + ADVICE],
    hidden: [Cells; HEAD_UNITS],
    /// The correlations, and then what else a layer hears of the low cells.
    low: [[Lanes; 1]; CORRELATIONS + HEAD_UNITS],
    low_hidden: [[Lanes; 1]; LOW_UNITS],
}

impl Scratch {
    pub fn features(&mut self) -> &mut Features {
        bytemuck::from_bytes_mut(cast_slice_mut(&mut self.told[..FEATURES]))
    }
}

impl Network {
    pub const NEW: Self = Self {
        lstm: Lstm::EMPTY,
        head: [[Lanes::ZERO; CELL_GROUPS]; HEAD_UNITS + CELL_MEMORIES],
    };

    /// Takes a frame, whose features are in `scratch`.
    #[inline(always)]
    pub fn step<S: Simd>(
        &mut self,
        simd: S,
        correlations: &Correlations,
        scratch: &mut Scratch,
        verdict: &mut Verdict,
    ) {
        // Hidden from the compiler, which would otherwise copy weights into the code.
        let weights = std::hint::black_box(&WEIGHTS);
        scratch.low[..CORRELATIONS].copy_from_slice(cast_slice(correlations));
        verdict.talker_probability = self.advise(simd, weights, scratch);

        let (told, hidden, low) = (&scratch.told, &mut scratch.hidden, &mut scratch.low);
        weights.head.apply(simd, told, Relu, &mut self.head);
        weights.memory.apply(simd, &self.head, Linear, hidden);
        let (values, rates) = hidden.as_flattened().split_at(CELL_MEMORIES * CELL_GROUPS);
        let memories = self.head[HEAD_UNITS..].as_flattened_mut().iter_mut();
        for ((memory, value), rate) in memories.zip(values).zip(rates) {
            memory.follow(value.get(simd) + SIGNED_FLOOR, sigmoid(rate.get(simd)));
        }
        weights.judge.apply(simd, &self.head, Relu, hidden);
        (weights.gains).apply(simd, hidden, Linear, &mut verdict.gains);

        copy_low_cells(hidden, low);
        weights.low.apply(simd, low, Relu, &mut scratch.low_hidden);
        weights.taps.apply(simd, &scratch.low_hidden, Linear, low);
        verdict.taps.copy_from_slice(low[..TAPS].as_flattened());
        for (gains, [correction]) in verdict.gains.iter_mut().zip(&low[TAPS..]) {
            gains[0].accumulate(correction.get(simd));
            for gains in gains {
                gains.set(gain_of(gains.get(simd)));
            }
        }
    }

    /// The layers that hear all cells. Writes their advice, and returns the talker's probability.
    #[inline(always)]
    fn advise<S: Simd>(&mut self, simd: S, weights: &Weights, scratch: &mut Scratch) -> f32 {
        let (codes, low_codes) = (&mut scratch.hidden, &mut scratch.low_hidden);
        weights.encoder.apply(simd, &scratch.told, Relu6, codes);
        copy_low_cells(&scratch.told[..FEATURES], &mut scratch.low);
        (weights.low_encoder).apply(simd, &scratch.low, Relu6, low_codes);

        let mut inputs = Inputs::ZERO;
        let (codes, low_codes) = (&codes[..CODES], &low_codes[..LOW_CODES]);
        let heard = inputs.set([cast_slice(codes), cast_slice(low_codes)]);
        let mut summary = weights.summary.apply(simd, heard);
        for lanes in &mut summary {
            lanes.set(relu6(lanes.get(simd)));
        }
        let now_and_before = inputs.set([cast_slice(&summary), cast_slice(&self.lstm.outputs)]);
        (self.lstm).step(simd, &weights.lstm.apply(simd, now_and_before));
        for (lanes, memory) in summary.iter_mut().zip(&self.lstm.outputs) {
            lanes.accumulate(memory.get(simd));
        }
        let known = inputs.set([cast_slice(&summary)]);
        let advice = weights.advice.apply(simd, known);
        scratch.told[FEATURES..].copy_from_slice(cast_slice(&advice));
        sigmoid(splat(simd, weights.talker.apply(simd, known)[0].0[0]))[0]
    }
}

/// Puts the lowest group of each of `cells` after the correlations in `low`.
#[inline(always)]
fn copy_low_cells(cells: &[Cells], low: &mut [[Lanes; 1]]) {
    for ([low], cells) in low[CORRELATIONS..].iter_mut().zip(cells) {
        *low = cells[0];
    }
}
