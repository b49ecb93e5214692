//! The adaptive filters, sixteen bands at a time with one band a lane.

mod filter;
mod fit;
mod group;
mod kernels;
mod probe;
mod rules;
mod selector;
mod taps;

pub use group::Group;
