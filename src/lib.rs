//! Removes loudspeaker echo from a microphone signal.
//!
//! # Real-time contract
//!
//! [`Canceller::new`] and [`Canceller::split`] allocate all that a call needs. After them, no method
//! of [`Canceller`], [`Render`] or [`Capture`] allocates, locks, prints or panics, whatever the
//! samples, and the output is always finite. The exceptions are [`Render::set_format`], and
//! [`Canceller::process_recording`] and `Canceller::process_parallel`, which are for recordings.
//!
//! ```
//! use hushband::{Canceller, Config};
//!
//! let mut aec = Canceller::new(Config::new(16_000))?;
//! // What the microphone heard in the last 10 ms, and what the loudspeaker was sent.
//! let (mic, far) = ([0.0_f32; 160], [0.0; 160]);
//! let mut out = [0.0; 160];
//! aec.process(&mic, &far, &mut out)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! With playback and capture on separate threads, see [`Canceller::split`]. For line echo and system
//! identification, the filters in [`adaptive`] work alone.
//!
//! # Features
//!
//! | feature | default | adds |
//! | --- | --- | --- |
//! | `parallel` | yes | `Canceller::process_parallel`, on `rayon` |
//! | `cli` | yes | The `hushband` program. A library user needs none of it |

#![forbid(unsafe_code)]

// For the tests' call generator, which the unit tests share.
#[cfg(test)]
extern crate self as hushband;

pub mod adaptive;
mod align;
#[cfg(feature = "unstable-bench")]
#[doc(hidden)]
pub mod bench;
mod canceller;
mod config;
mod denoise;
mod error;
mod exchange;
mod fade;
mod filterbank;
mod input;
mod linear;
mod neural;
mod output;
mod pipeline;
mod reset;
mod sample;
mod simd;
mod split;
mod stats;
mod suppress;
#[doc(hidden)]
pub mod unstable_fft;

pub use canceller::Canceller;
#[doc(hidden)]
pub use config::by_name as unstable_settings;
pub use config::{Algorithm, Config, Suppression};
pub use error::{ConfigError, ProcessError};
#[cfg(feature = "unstable-training")]
#[doc(hidden)]
pub use pipeline::{denoiser_inputs, training_records};
pub use sample::Sample;
pub use split::{Capture, Render};
pub use stats::{Stats, Status};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
