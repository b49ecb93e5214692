//! The large layers, which run in 16-bit fixed point.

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

impl Tile {
    #[inline(always)]
    fn as_biases(&self) -> [i32; LANES] {
        bytemuck::must_cast::<_, [i32; LANES]>(*self).map(i32::from_le)
    }
}

/// NEON multiplies and accumulates in one instruction, but only lane by lane. So there the products
/// of a pair's two inputs are added up apart.
const SUMS_APART: bool = cfg!(target_arch = "aarch64");

/// The running sums of 16 outputs.
#[derive(Clone, Copy)]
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

    /// Adds a tile times its pair of inputs.
    #[inline(always)]
    fn add(&mut self, tile: &Tile, pair: [i16; 2]) {
        let simd = self.whole.simd;
        let weights = if cfg!(target_endian = "little") {
            i16x32::load_array_ref(simd, &tile.0)
        } else {
            i16x32::load_array(simd, tile.0.map(i16::from_le))
        };
        let pairs: i16x32<S> = i32x16::splat(simd, bytemuck::cast(pair)).bitcast();
        if SUMS_APART {
            let (low, high) = weights.widening_mul(pairs);
            self.apart = (self.apart.0 + low, self.apart.1 + high);
        } else {
            self.whole += weights.pairwise_dot_product(pairs);
        }
    }

    /// Adds each of `tiles` times the pair of `inputs` that `pairs` names.
    #[inline(always)]
    fn add_each(&mut self, tiles: &[Tile], pairs: &[u8], inputs: &Inputs) {
        for (tile, &pair) in tiles.iter().zip(pairs) {
            self.add(tile, inputs.0[usize::from(pair)]);
        }
    }

    #[inline(always)]
    fn total(self) -> Real<S> {
        let mut total = self.whole;
        if SUMS_APART {
            let (firsts, seconds) = self.apart.0.deinterleave(self.apart.1);
            total += firsts + seconds;
        }
        total.to_float::<Real<S>>() * (1.0 / (INPUT_STEPS * WEIGHT_STEPS))
    }
}

/// A layer in 16-bit fixed point, with `VECTORS · 16` outputs. Each vector listens only to the pairs
/// of inputs that training has left it. Its `TILES` hold the numbers of those pairs, a byte each, then
/// its biases in 32 bits, and then a tile for each pair.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Sparse<const VECTORS: usize, const TILES: usize>(pub [[Tile; TILES]; VECTORS]);

/// The tiles that a vector of a [`Sparse`] takes if it hears this many pairs of inputs.
pub const fn sparse_tiles(pairs: usize) -> usize {
    assert!(pairs <= size_of::<Tile>());
    2 + pairs
}

/// The inputs of a layer, in fixed point. There is a pair for every byte, so none is out of range.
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

impl<const VECTORS: usize, const TILES: usize> Sparse<VECTORS, TILES> {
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
                sums.add_each(tiles, pairs, inputs);
            }
            sums.add_each(last_tiles, last_pairs, inputs);
            output.set(sums.total());
        }
        outputs
    }
}

/// Of a vector of a [`Sparse`]: the numbers of its pairs, its biases, and its tiles.
#[inline(always)]
pub fn parts<const TILES: usize>(vector: &[Tile; TILES]) -> (&[u8], [i32; LANES], &[Tile]) {
    let pairs = &bytemuck::bytes_of(&vector[0])[..TILES - 2];
    (pairs, vector[1].as_biases(), &vector[2..])
}

/// A layer with `VECTORS · 16` outputs that all hear every input. Each few vectors are summed at
/// once, so their tiles lie side by side: first the biases, then those of each pair of inputs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Dense<const VECTORS: usize, const TILES: usize>([[Tile; TILES]; VECTORS]);

/// The tiles that a vector of a [`Dense`] takes with this many inputs.
pub const fn dense_tiles(inputs: usize) -> usize {
    1 + inputs / 2
}

impl<const VECTORS: usize, const TILES: usize> Dense<VECTORS, TILES> {
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, inputs: &Inputs) -> [Lanes; VECTORS] {
        /// Vectors whose sums fill half the registers of AVX2.
        const AT_ONCE: usize = 4;
        /// Pairs between two looks at the loop's counter.
        const UNROLLED: usize = 4;
        const { assert!(VECTORS.is_multiple_of(AT_ONCE) && TILES % UNROLLED == 1) };
        let mut outputs = [Lanes::ZERO; VECTORS];
        let blocks = self.0.as_flattened().as_chunks::<AT_ONCE>().0;
        for (block, outputs) in blocks
            .chunks_exact(TILES)
            .zip(outputs.chunks_exact_mut(AT_ONCE))
        {
            let mut sums = [Sums::new(simd, [0; LANES]); AT_ONCE];
            for (sums, biases) in sums.iter_mut().zip(&block[0]) {
                *sums = Sums::new(simd, biases.as_biases());
            }
            let (runs, pairs) = (
                block[1..].as_chunks::<UNROLLED>(),
                inputs.0.as_chunks::<UNROLLED>(),
            );
            for (tiles, pairs) in runs.0.iter().zip(pairs.0) {
                for (tiles, &pair) in tiles.iter().zip(pairs) {
                    for (sums, tile) in sums.iter_mut().zip(tiles) {
                        sums.add(tile, pair);
                    }
                }
            }
            for (output, sums) in outputs.iter_mut().zip(sums) {
                output.set(sums.total());
            }
        }
        outputs
    }
}
