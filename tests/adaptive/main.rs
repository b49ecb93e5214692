//! The adaptive filters of `hushband::adaptive`, one sample at a time.

mod behaviour;
mod equations;
mod iir;
