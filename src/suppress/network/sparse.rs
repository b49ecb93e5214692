//! The large layers, which run in 16-bit fixed point on the tiles that pruning has left.

use bytemuck::{Pod, Zeroable};
use fearless_simd::{i16x32, i32x16, prelude::*};

use crate::simd::{LANES, Lanes, Real};

/// A 16-bit input counts in steps of one over this, and so must lie within ±16.
pub const INPUT_STEPS: f32 = 2048.0;
pub const WEIGHT_STEPS: f32 = 4096.0;

/// For each of 16 outputs, the weights of two inputs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Tile(pub [i16; 2 * LANES]);

/// NEON multiplies and accumulates in one instruction, but only lane by lane. So there the products
/// of a pair's two inputs are added up apart.
const SUMS_APART: bool = cfg!(target_arch = "aarch64");

/// The running sums of 16 outputs.
struct Sums<S: Simd> {
    whole: i32x16<S>,
    /// Laid out as a tile is.
    apart: (i32x16<S>, i32x16<S>),
}

impl<S: Simd> Sums<S> {
    #[inline(always)]
    fn new(simd: S, biases: [i32; LANES]) -> Self {
        let zero = i32x16::splat(simd, 0);
        Self {
            whole: i32x16::load_array(simd, biases),
            apart: (zero, zero),
        }
    }

    /// Adds each of `tiles` times its pair of `inputs`.
    #[inline(always)]
    fn add(&mut self, tiles: &[Tile], pairs: &[u8], inputs: &Inputs) {
        let simd = self.whole.simd;
        for (tile, &pair) in tiles.iter().zip(pairs) {
            let weights = if cfg!(target_endian = "little") {
                i16x32::load_array_ref(simd, &tile.0)
            } else {
                i16x32::load_array(simd, tile.0.map(i16::from_le))
            };
            let pair: i32 = bytemuck::cast(inputs.0[usize::from(pair)]);
            let pairs: i16x32<S> = i32x16::splat(simd, pair).bitcast();
            if SUMS_APART {
                let (low, high) = weights.widening_mul(pairs);
                self.apart = (self.apart.0 + low, self.apart.1 + high);
            } else {
                self.whole += weights.pairwise_dot_product(pairs);
            }
        }
    }

    #[inline(always)]
    fn total(self) -> Real<S> {
        let mut total = self.whole;
        if SUMS_APART {
            let (firsts, seconds) = self.apart.0.deinterleave(self.apart.1);
            total += firsts + seconds;
        }
        total.to_float()
    }
}

/// A layer in 16-bit fixed point, with `VECTORS · 16` outputs. Each vector listens only to the pairs
/// of inputs that training has left it. Its `ROOM` holds the numbers of those pairs, a byte each, then
/// its biases in 32 bits, and then a tile for each pair.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Sparse<const VECTORS: usize, const ROOM: usize>(pub [[Tile; ROOM]; VECTORS]);

/// The room that a vector of a [`Sparse`] takes with this many tiles.
pub const fn room(tiles: usize) -> usize {
    assert!(tiles <= size_of::<Tile>());
    2 + tiles
}

/// The inputs of a [`Sparse`], in fixed point. There is a pair for every byte, so none is out of range.
pub struct Inputs([[i16; 2]; 256]);

impl Inputs {
    pub const ZERO: Self = Self([[0; 2]; 256]);

    /// Takes `parts`, one after the other.
    #[inline(always)]
    pub fn set<const PARTS: usize>(&mut self, parts: [&[f32]; PARTS]) -> &Self {
        // Adding this leaves a float no room for a fraction, so its low bits are the rounded value.
        const ROUNDER: f32 = (3 << 22) as f32;
        let mut rest = self.0.as_flattened_mut();
        for part in parts {
            let steps;
            (steps, rest) = rest.split_at_mut(part.len());
            for (steps, value) in steps.iter_mut().zip(part) {
                *steps = (value * INPUT_STEPS + ROUNDER).to_bits() as i16;
            }
        }
        self
    }
}

impl<const VECTORS: usize, const ROOM: usize> Sparse<VECTORS, ROOM> {
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, inputs: &Inputs) -> [Lanes; VECTORS] {
        /// Tiles between two looks at the loop's counter.
        const UNROLLED: usize = 8;
        let mut outputs = [Lanes::ZERO; VECTORS];
        for (vector, output) in self.0.iter().zip(&mut outputs) {
            let (pairs, biases, tiles) = parts(vector);
            let mut sums = Sums::new(simd, biases);
            let (pair_runs, last_pairs) = pairs.as_chunks::<UNROLLED>();
            let (tile_runs, last_tiles) = tiles.as_chunks::<UNROLLED>();
            for (tiles, pairs) in tile_runs.iter().zip(pair_runs) {
                sums.add(tiles, pairs, inputs);
            }
            sums.add(last_tiles, last_pairs, inputs);
            output.set(sums.total() * (1.0 / (INPUT_STEPS * WEIGHT_STEPS)));
        }
        outputs
    }
}

/// Of a vector of a [`Sparse`]: the numbers of its pairs, its biases, and its tiles.
#[inline(always)]
pub fn parts<const ROOM: usize>(vector: &[Tile; ROOM]) -> (&[u8], [i32; LANES], &[Tile]) {
    let biases: [i32; LANES] = bytemuck::must_cast(vector[1]);
    let pairs = &bytemuck::bytes_of(&vector[0])[..ROOM - 2];
    (pairs, biases.map(i32::from_le), &vector[2..])
}
