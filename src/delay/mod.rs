//! Keeps the far end lined up with its echo: finds the delay, follows its jumps, undoes drift.

mod activity;
mod bands;
mod controller;
mod correlator;
mod drift;
mod envelope;
mod lateness;
mod matcher;
mod residual;
mod state;
#[cfg(test)]
mod tests;
mod window;

pub use controller::{DelayController, LearnedPath};
