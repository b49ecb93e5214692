//! What the program measures during a job, and how it tells the user: progress, summary,
//! warnings, JSON and plot.

mod findings;
pub mod json;
mod meter;
pub mod plot;
mod progress;
mod summary;
mod warning;

pub use findings::Findings;
pub use meter::Meter;
pub use progress::{Done, Progress};
pub use summary::{Summary, speed};
pub use warning::Warning;
