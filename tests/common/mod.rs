//! Seeded calls for the tests, and measures of what a canceller makes of them.
//!
//! A [`Scene`] describes a call, and its [`Call`] keeps far end, echo, talker and noise apart. A
//! fault is an edit to those parts, or a [`Call::then`] from one scene to another:
//!
//! ```ignore
//! let before = Scene::default();
//! let after = Scene { delay_ms: 200.0, ..before.clone() };
//! let call = before.call().then(4.0, &after.call());
//! let checks = Checks::default();
//! checks.trial("jump", &call).cancels(6.0..8.0, 20.0).suppresses(6.0..8.0, 30.0);
//! ```
//!
//! `cargo test --test library -- --nocapture` prints every figure beside its limit.

#![allow(dead_code, reason = "each test binary uses a part")]

mod call;
mod log;
mod measure;
pub mod room;
mod scene;
mod signal;
mod timetable;
mod trial;

#[allow(unused_imports, reason = "each test binary uses a part")]
pub use {
    call::{Call, Track},
    log::Log,
    measure::{assert_same, level_db, to_i16},
    scene::{Scene, distorted},
    signal::{Source, extremes, gain},
    timetable::Timetable,
    trial::{Checks, Trial},
};
