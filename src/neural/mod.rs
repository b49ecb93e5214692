//! What the echo network and the denoiser are both built from.

mod fixed;
mod grid;
mod layers;
mod levels;

pub use fixed::{Dense, Inputs, Sparse, dense_tiles, sparse_tiles};
#[cfg(test)]
pub use fixed::{INPUT_STEPS, WEIGHT_STEPS, parts};
pub use grid::{CELL_GROUPS, CELL_HZ, CELLS, Cells, FRAME_S, FrameClock, Grid};
pub use layers::{Activation, Float, InEachCell, Lstm, add_weighted, gain_of, relu6, sigmoid};
#[cfg(test)]
pub use levels::FEATURE_LIMIT;
pub use levels::{DB, level, limited};
