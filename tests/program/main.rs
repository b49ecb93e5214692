//! The `hushband` program, run as a user runs it.

#![cfg(feature = "cli")]

mod batch;
mod cancelling;
mod files;
mod formats;
mod forms;
mod headerless;
mod offsets;
#[cfg(unix)]
mod redirections;
mod refusals;
mod reports;
mod stages;
mod workspace;
