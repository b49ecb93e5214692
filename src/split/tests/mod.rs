//! Each part of the path from a push to the timeline, alone.

mod outage;
#[cfg(target_os = "linux")]
mod paging;
mod player;
mod queue;
mod resampler;
mod surplus;

use crate::{Config, config::Plan};

/// 16 kHz, hops of 80 frames, and room for 1,760 frames in the queue.
fn plan() -> Plan {
    Plan::new(&Config::new(16_000).render_queue_ms(100)).unwrap()
}

/// Frames that tell their own number.
fn ramp(numbers: std::ops::Range<usize>) -> Vec<f32> {
    numbers.map(|number| number as f32).collect()
}
