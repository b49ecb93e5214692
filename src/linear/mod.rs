//! The adaptive filters, a group of bands at a time with one band a lane.

mod far_history;
mod filter;
mod fit;
mod gain;
mod group;
mod kernels;
mod probe;
mod profile;
mod rules;
mod selector;
#[cfg(test)]
mod tests;
mod weights;

pub use group::Group;
