//! Removes noise from what the echo suppressor leaves. `docs/denoiser.md` describes it.

mod denoiser;
mod enhancer;
mod features;
mod floor;
mod highs;
mod network;
#[cfg(test)]
mod tests;

pub use denoiser::Denoiser;
