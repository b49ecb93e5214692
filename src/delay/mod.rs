//! Keeps the far end lined up with its echo: finds the delay, follows its jumps, undoes drift.

mod activity;
mod controller;
mod drift;
mod jump;
mod search;
mod trust;

pub use controller::DelayController;
