//! Suppresses the echo that the filters leave, and fills the gaps with the room's own noise.

mod comfort;
mod gain;
mod leak;
mod noise;
mod suppressor;
mod talk;

pub use comfort::ComfortNoise;
pub use suppressor::Suppressor;
