//! A canceller in two halves, for a playback thread and a capture thread.
//!
//! It works out from the calls what was played and when, and says so to a
//! [`RenderSink`](crate::exchange::RenderSink). It changes no stage itself.

mod capture;
mod feed;
mod hiccups;
mod outage;
mod player;
mod queue;
mod render;
mod resampler;
mod surplus;
#[cfg(test)]
mod tests;
mod vector;

use std::{cell::Cell, marker::PhantomData, sync};

pub use capture::Capture;
pub(crate) use feed::Feed;
pub use render::Render;

use crate::{Canceller, config::Plan};

/// A twentieth is added to the queue, so that the longest utterance fits behind the end of another.
const SLACK_DIVISOR: usize = 20;
/// The queue's guard. It lets the reader step back, and finish a chunk during a discard.
const GUARD_S: f32 = 0.05;

/// Keeps a half from promising `Sync`: it belongs to one thread at a time.
type NotSync = PhantomData<Cell<()>>;

pub(crate) fn split(canceller: Canceller) -> (Render, Capture) {
    let plan = canceller.pipeline.plan;
    let (writer, reader) = queue_for(&plan);
    (Render::new(&plan, writer), Capture::new(canceller, reader))
}

fn queue_for(plan: &Plan) -> (queue::Writer, queue::Reader) {
    let capacity = plan.render_queue + plan.render_queue / SLACK_DIVISOR + plan.shape.hop;
    let guard = plan.frames(GUARD_S).max(2 * plan.shape.hop);
    queue::queue(plan.far_channels, capacity, guard)
}
