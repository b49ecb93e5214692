//! An oversampled, odd-stacked DFT filterbank in polyphase form.
//!
//! Band `k` of `K` is the input through the filter `h[m]·e^(jωm)`, with `ω = π(k + ½)/K`, kept once
//! a hop. Odd stacking makes every band complex, with no special case at 0 Hz or the Nyquist rate.

mod analysis;
mod history;
mod prototype;
mod refit;
mod synthesis;
#[cfg(test)]
mod tests;
mod transform;

pub use analysis::Analysis;
pub use history::SampleHistory;
pub use prototype::Shape;
pub use synthesis::Synthesis;
