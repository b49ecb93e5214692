//! What the benchmarks share.

#![allow(dead_code, reason = "each benchmark uses a part")]

mod call;

pub use call::*;

/// The repository's root.
const ROOT: &str = env!("CARGO_MANIFEST_DIR");
