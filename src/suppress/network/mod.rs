//! The two networks of `training/model.py`, which `docs/model.md` describes.

#[cfg(test)]
mod tests;

use bytemuck::{Pod, Zeroable, cast_slice};
use fearless_simd::prelude::*;

use super::features::{CELL_FEATURES, FRAME_FEATURES, Features};
use crate::{
    neural::{
        Activation::Relu6, CELL_GROUPS, CELLS, Cells, Float, InEachCell, Inputs, Lstm, Sparse,
        add_weighted, relu6, sparse_tiles,
    },
    simd::{LANES, Lanes, Real, splat},
};

/// What each cell tells the recurrent layer, and what it hears back.
const CODES: usize = 4;
const ADVICE: usize = 2;
const UNITS: usize = 96;
const HEAD_UNITS: usize = 16;
/// The detector listens to the cells under 4 kHz.
pub const DETECTOR_GROUPS: usize = 2;
const DETECTOR_CODES: usize = 8;
const DETECTOR_UNITS: usize = 16;

/// The pairs of inputs that pruning has left to each 16 outputs of the large layers.
const SUMMARY_TILES: usize = 40;
const LSTM_TILES: usize = 56;
const ADVICE_TILES: usize = 24;
const DETECTOR_INPUTS: usize = DETECTOR_CODES + FRAME_FEATURES + DETECTOR_UNITS;

/// As `training/export.py` writes them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Weights {
    summary: Sparse<{ UNITS / LANES }, { sparse_tiles(SUMMARY_TILES) }>,
    lstm: Sparse<{ 3 * UNITS / LANES }, { sparse_tiles(LSTM_TILES) }>,
    advice: Sparse<{ (ADVICE * CELLS + HEAD_UNITS) / LANES }, { sparse_tiles(ADVICE_TILES) }>,
    talker: Sparse<1, { sparse_tiles(UNITS / 2) }>,
    detector_lstm: Sparse<{ 3 * DETECTOR_UNITS / LANES }, { sparse_tiles(DETECTOR_INPUTS / 2) }>,
    detector_talker: Sparse<1, { sparse_tiles(DETECTOR_UNITS / 2) }>,
    encoder: InEachCell<CELL_FEATURES, CODES>,
    head: [HeadUnit; HEAD_UNITS],
    gain: [Float; HEAD_UNITS],
    gain_bias: Float,
    detector_encoder: [[Float; CELL_FEATURES]; DETECTOR_CODES],
    detector_encoder_biases: [Float; DETECTOR_CODES],
    padding: [Float; 3],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct HeadUnit {
    features: [Float; CELL_FEATURES],
    advice: [Float; ADVICE],
}

static WEIGHTS: Weights = bytemuck::must_cast(*include_bytes!("weights.bin"));

/// Sets the gains, and tells whether the local talker speaks.
#[derive(Clone, Copy)]
pub struct Network(Lstm<{ UNITS / LANES }>);

impl Network {
    pub const NEW: Self = Self(Lstm::EMPTY);

    /// Takes a frame. Writes the logits of its gains, and returns that of a talker.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, features: &Features, gains: &mut Cells) -> f32 {
        let weights = weights();
        let mut codes = [Cells::default(); CODES];
        (weights.encoder).apply(simd, &features.cells, Relu6, &mut codes);
        let mut inputs = Inputs::ZERO;
        let heard = inputs.set([cast_slice(&codes), &features.frame.0]);
        let mut summary = weights.summary.apply(simd, heard);
        for lanes in &mut summary {
            lanes.set(relu6(lanes.get(simd)));
        }
        let now_and_before = inputs.set([cast_slice(&summary), cast_slice(&self.0.outputs)]);
        self.0.step(simd, &weights.lstm.apply(simd, now_and_before));
        for (lanes, memory) in summary.iter_mut().zip(&self.0.outputs) {
            lanes.accumulate(memory.get(simd));
        }
        let known = inputs.set([cast_slice(&summary)]);
        let advice = weights.advice.apply(simd, known);
        let (advice, biases) = advice.split_at(ADVICE * CELL_GROUPS);
        let advice = bytemuck::from_bytes::<[Cells; ADVICE]>(cast_slice(advice));

        *gains = [Lanes::all(weights.gain_bias.get()); CELL_GROUPS];
        for ((unit, &bias), weight) in weights.head.iter().zip(&biases[0].0).zip(&weights.gain) {
            let mut sums = [splat(simd, bias); CELL_GROUPS];
            add_weighted(simd, &mut sums, &unit.features, &features.cells);
            add_weighted(simd, &mut sums, &unit.advice, advice);
            for (gain, sum) in gains.iter_mut().zip(sums) {
                gain.set(sum.max(0.0).mul_add(weight.get(), gain.get(simd)));
            }
        }
        weights.talker.apply(simd, known)[0].0[0]
    }
}

/// Only tells whether the local talker speaks, from every second frame, for a small part of the work.
#[derive(Clone, Copy)]
pub struct Detector(Lstm<{ DETECTOR_UNITS / LANES }>);

impl Detector {
    pub const NEW: Self = Self(Lstm::EMPTY);

    /// Takes a frame, and returns the logit of a talker.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, features: &Features) -> f32 {
        let weights = weights();
        let mut codes = [0.0; DETECTOR_CODES];
        for (at, code) in codes.iter_mut().enumerate() {
            let bias = splat(simd, weights.detector_encoder_biases[at].get());
            let mut sums = [bias; DETECTOR_GROUPS];
            add_weighted(
                simd,
                &mut sums,
                &weights.detector_encoder[at],
                &features.cells,
            );
            let total: Real<S> = relu6(sums[0]) + relu6(sums[1]);
            *code = total.reduce_sum() / (DETECTOR_GROUPS * LANES) as f32;
        }
        let mut inputs = Inputs::ZERO;
        let heard = inputs.set([&codes, &features.frame.0, cast_slice(&self.0.outputs)]);
        self.0.step(simd, &weights.detector_lstm.apply(simd, heard));
        let memory = inputs.set([cast_slice(&self.0.outputs)]);
        weights.detector_talker.apply(simd, memory)[0].0[0]
    }
}

/// Hidden from the compiler, which would otherwise copy weights into each instruction set's code.
#[inline(always)]
fn weights() -> &'static Weights {
    std::hint::black_box(&WEIGHTS)
}
