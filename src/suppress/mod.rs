//! Suppresses the echo that the filters leave, and fills the gaps with the room's own noise.

mod comfort;
mod features;
mod network;
mod noise;
mod powers;
#[cfg(feature = "unstable-training")]
mod recorder;
mod suppressor;

#[cfg(feature = "unstable-training")]
pub use recorder::Recorder;
pub use suppressor::Suppressor;
