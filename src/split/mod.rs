//! A canceller in two halves, for a playback thread and a capture thread.

mod capture;
mod feed;
mod hiccups;
mod onset;
mod outage;
mod player;
mod queue;
mod render;
mod resampler;
mod surplus;
#[cfg(test)]
mod tests;
mod timeline;
mod vector;

use std::{cell::Cell, marker::PhantomData};

pub use capture::Capture;
pub use render::Render;

use crate::Canceller;

/// Keeps a half from promising `Sync`: it belongs to one thread at a time.
type NotSync = PhantomData<Cell<()>>;

pub(crate) fn split(canceller: Canceller) -> (Render, Capture) {
    let plan = canceller.pipeline.plan;
    let (writer, reader) = queue::queue(&plan);
    (Render::new(&plan, writer), Capture::new(canceller, reader))
}
