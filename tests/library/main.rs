//! The library through its public interface. One binary, since each costs time to link.

#[path = "../common/mod.rs"]
mod common;

mod adaptation;
mod agent;
mod alignment;
mod allocation;
mod bad_samples;
mod cancelling;
mod channels;
mod chunking;
mod comfort_noise;
mod delay;
mod diagnosis;
mod drift;
mod echo_path;
mod errors;
mod faults;
mod formats;
mod gain_control;
mod halves;
mod headset;
mod high_pass;
mod latency;
mod layouts;
mod modes;
mod noise_suppression;
mod opening;
#[cfg(feature = "parallel")]
mod parallel;
mod properties;
mod queue;
mod random_calls;
mod rates;
mod reset;
mod settings;
mod stereo;
mod suppressor;
