//! The C interface of hushband. `include/hushband.h` is generated from this crate, so the doc
//! comments of public items are written for C, and the header's opening states what every function
//! asks of its pointers.
//!
//! Compiled programs rely on every number, signature and field here. Add, and never change.

#![expect(
    clippy::missing_safety_doc,
    reason = "one contract, at the top of the header, covers all functions"
)]

pub mod audio;
mod buffers;
mod chunk;
pub mod error;
pub mod handle;
mod pointers;
pub mod render;
pub mod settings;
pub mod stats;
#[cfg(test)]
mod tests;
pub mod version;
