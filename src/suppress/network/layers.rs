//! The layers that both networks are made of. Their fields are in the order of the weights' file.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{i16x32, i32x16, prelude::*};

use crate::simd::{LANES, Lanes, Real, splat};

/// A 16-bit input counts in steps of one over this, and so must lie within ±16.
const INPUT_STEPS: f32 = 2048.0;
pub const WEIGHT_STEPS: f32 = 4096.0;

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

/// For each of 16 outputs, the weights of two inputs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Tile(pub [i16; 2 * LANES]);

impl Tile {
    #[inline(always)]
    fn times<S: Simd>(&self, simd: S, pair: [i16; 2]) -> i32x16<S> {
        let weights = if cfg!(target_endian = "little") {
            i16x32::load_array_ref(simd, &self.0)
        } else {
            i16x32::load_array(simd, self.0.map(i16::from_le))
        };
        let pairs: i16x32<S> = i32x16::splat(simd, bytemuck::cast::<_, i32>(pair)).bitcast();
        weights.pairwise_dot_product(pairs)
    }
}

/// A fully connected layer in 16-bit fixed point, which halves the memory that each frame reads.
/// It has `BLOCKS · WIDTH` vectors of outputs, and a block's sums stay in registers. Each of the
/// `ROWS` takes a pair of inputs, but the first, which adds up to the bias.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Dense<const BLOCKS: usize, const ROWS: usize, const WIDTH: usize>(
    pub [[[Tile; WIDTH]; ROWS]; BLOCKS],
);

/// The rows of a [`Dense`] with this many inputs.
pub const fn rows(inputs: usize) -> usize {
    1 + inputs / 2
}

/// The inputs of a [`Dense`], in fixed point.
pub struct Inputs<const ROWS: usize>([[i16; 2]; ROWS]);

impl<const ROWS: usize> Inputs<ROWS> {
    /// Takes `parts`, one after the other.
    #[inline(always)]
    pub fn of<const PARTS: usize>(parts: [&[f32]; PARTS]) -> Self {
        // Adding this leaves a float no room for a fraction, so its low bits are the rounded value.
        const ROUNDER: f32 = (3 << 22) as f32;
        let mut pairs = [[0; 2]; ROWS];
        pairs[0] = [INPUT_STEPS as i16; 2];
        let mut rest = pairs[1..].as_flattened_mut();
        for part in parts {
            let steps;
            (steps, rest) = rest.split_at_mut(part.len());
            for (steps, value) in steps.iter_mut().zip(part) {
                *steps = (value * INPUT_STEPS + ROUNDER).to_bits() as i16;
            }
        }
        Self(pairs)
    }
}

impl<const BLOCKS: usize, const ROWS: usize, const WIDTH: usize> Dense<BLOCKS, ROWS, WIDTH> {
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, inputs: &Inputs<ROWS>) -> [[Lanes; WIDTH]; BLOCKS] {
        /// Rows between two looks at the loop's counter.
        const UNROLLED: usize = 8;
        let mut outputs = [[Lanes::ZERO; WIDTH]; BLOCKS];
        for (block, outputs) in self.0.iter().zip(&mut outputs) {
            let mut sums = [i32x16::splat(simd, 0); WIDTH];
            let (last_rows, row_runs) = block.as_rchunks::<UNROLLED>();
            let (last_pairs, pair_runs) = inputs.0.as_rchunks::<UNROLLED>();
            add_rows(simd, &mut sums, last_rows, last_pairs);
            for (rows, pairs) in row_runs.iter().zip(pair_runs) {
                add_rows(simd, &mut sums, rows, pairs);
            }
            for (output, sum) in outputs.iter_mut().zip(sums) {
                output.set(sum.to_float::<Real<S>>() * (1.0 / (INPUT_STEPS * WEIGHT_STEPS)));
            }
        }
        outputs
    }
}

#[inline(always)]
fn add_rows<S: Simd, const WIDTH: usize>(
    simd: S,
    sums: &mut [i32x16<S>; WIDTH],
    rows: &[[Tile; WIDTH]],
    pairs: &[[i16; 2]],
) {
    for (row, &pair) in rows.iter().zip(pairs) {
        for (sum, tile) in sums.iter_mut().zip(row) {
            *sum += tile.times(simd, pair);
        }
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

/// Adds each of `inputs` times its weight to the `sums` of its first cells.
#[inline(always)]
pub fn add_weighted<S: Simd, const GROUPS: usize, const ALL: usize, const INPUTS: usize>(
    simd: S,
    sums: &mut [Real<S>; GROUPS],
    weights: &[Float; INPUTS],
    inputs: &[[Lanes; ALL]; INPUTS],
) {
    const { assert!(INPUTS <= 16) };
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
    add!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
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
