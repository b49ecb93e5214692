//! What the report is made of: the speech it plays, the cancellers it compares, and its tables.

#[path = "../../../benches/common/call.rs"]
pub mod call;
pub mod contender;
pub mod table;

/// The repository's root.
const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");
