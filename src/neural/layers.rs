//! The layers that run in floats.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;

use crate::simd::{Lanes, Real, splat};

/// A float in the file, which is little-endian on every machine.
#[derive(Clone, Copy)]
#[repr(transparent)]
#[derive(Pod, Zeroable)]
pub struct Float([u8; 4]);

impl Float {
    #[inline(always)]
    pub fn get(self) -> f32 {
        f32::from_le_bytes(self.0)
    }
}

/// The state of an LSTM of `VECTORS · 16` units. Its input gate is one less its forget gate, so a
/// cell is a running mean of values within ±1, and is bounded whatever the weights.
#[derive(Clone, Copy)]
pub struct Lstm<const VECTORS: usize> {
    pub outputs: [Lanes; VECTORS],
    pub cells: [Lanes; VECTORS],
}

impl<const VECTORS: usize> Lstm<VECTORS> {
    pub const EMPTY: Self = Self {
        outputs: [Lanes::ZERO; VECTORS],
        cells: [Lanes::ZERO; VECTORS],
    };

    /// `gates` are the forget gates, the candidates and the output gates.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, gates: &[Lanes]) {
        for at in 0..VECTORS {
            let forget = sigmoid(gates[at].get(simd));
            // The offset keeps a cell that only decays out of the subnormal range.
            let new = tanh(gates[VECTORS + at].get(simd)) + 1e-9;
            let cell = self.cells[at].set(forget.mul_add(self.cells[at].get(simd) - new, new));
            self.outputs[at].set(sigmoid(gates[2 * VECTORS + at].get(simd)) * tanh(cell));
        }
    }
}

#[derive(Clone, Copy)]
pub enum Activation {
    Linear,
    Relu,
    Relu6,
}

/// A layer that every cell runs for itself, with the same weights.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct InEachCell<const INPUTS: usize, const OUTPUTS: usize> {
    pub weights: [[Float; INPUTS]; OUTPUTS],
    pub biases: [Float; OUTPUTS],
}

impl<const INPUTS: usize, const OUTPUTS: usize> InEachCell<INPUTS, OUTPUTS> {
    /// Reads the first of `inputs`, and writes the first of `outputs`.
    #[inline(always)]
    pub fn apply<S: Simd, const GROUPS: usize, const READ: usize, const WRITTEN: usize>(
        &self,
        simd: S,
        inputs: &[[Lanes; GROUPS]; READ],
        activation: Activation,
        outputs: &mut [[Lanes; GROUPS]; WRITTEN],
    ) {
        const { assert!(OUTPUTS <= WRITTEN) };
        // The compiler lends no field of a packed struct whose size is generic.
        let floats: &[Float] = bytemuck::cast_slice(std::slice::from_ref(self));
        let (weights, biases) = floats.split_at(INPUTS * OUTPUTS);
        let weights = weights.as_chunks::<INPUTS>().0;
        for ((weights, bias), output) in weights.iter().zip(biases).zip(outputs) {
            let mut sums = [splat(simd, bias.get()); GROUPS];
            add_weighted(simd, &mut sums, weights, inputs);
            for (output, sum) in output.iter_mut().zip(sums) {
                output.set(match activation {
                    Activation::Linear => sum,
                    Activation::Relu => sum.max(0.0),
                    Activation::Relu6 => relu6(sum),
                });
            }
        }
    }
}

/// Adds each of `inputs` times its weight to the `sums` of its first cells.
#[inline(always)]
pub fn add_weighted<
    S: Simd,
    const GROUPS: usize,
    const ALL: usize,
    const INPUTS: usize,
    const READ: usize,
>(
    simd: S,
    sums: &mut [Real<S>; GROUPS],
    weights: &[Float; INPUTS],
    inputs: &[[Lanes; ALL]; READ],
) {
    const { assert!(INPUTS <= 28 && INPUTS <= READ) };
    // Written out, since the compiler keeps a loop, and a third of its instructions only count.
    macro_rules! add {
        ($($at:literal)*) => {$(
            if let (Some(weight), Some(input)) = (weights.get($at), inputs.get($at)) {
                let weight = splat(simd, weight.get());
                for (sum, input) in sums.iter_mut().zip(input) {
                    *sum = input.get(simd).mul_add(weight, *sum);
                }
            }
        )*};
    }
    add!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27);
}

#[inline(always)]
pub fn relu6<S: Simd>(x: Real<S>) -> Real<S> {
    x.max(0.0).min(6.0)
}

/// Lambert's continued fraction, to within 1e-4. It reaches ±1 just past the limit.
#[inline(always)]
fn tanh<S: Simd>(x: Real<S>) -> Real<S> {
    let x = x.max(-4.96).min(4.96);
    let square = x * x;
    let above = (square + 378.0).mul_add(square, 17_325.0);
    let below = square.mul_add(28.0, 3_150.0).mul_add(square, 62_370.0);
    x * above.mul_add(square, 135_135.0) / below.mul_add(square, 135_135.0)
}

#[inline(always)]
pub fn sigmoid<S: Simd>(x: Real<S>) -> Real<S> {
    tanh(x * 0.5).mul_add(0.5, 0.5)
}

/// A sigmoid never reaches 1, so it is stretched: what a network is sure of is untouched.
#[inline(always)]
pub fn gain_of<S: Simd>(logits: Real<S>) -> Real<S> {
    const SIGMOID_STRETCH: f32 = 1.05;
    (sigmoid(logits) * SIGMOID_STRETCH).min(1.0)
}
