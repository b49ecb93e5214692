//! Tells far-end speech or music from the hiss of an idle line.

use crate::{config::Plan, simd::POWER_FLOOR};

/// The far end plays when it is 15 dB over its own floor. Hiss never is.
const ACTIVE_RATIO: f32 = 30.0;
/// The floor is taken to lie between that of 16-bit audio and -60 dBFS. So hiss after digital
/// silence is not speech, and a tone or a call that opens in mid-word is not hiss.
const FLOORS: (f32, f32) = (1e-10, 1e-6);
/// Short, so that the far end is noticed before its echo comes.
const LEVEL_S: f32 = 0.012;
/// The floor creeps up by a factor of e in this time.
const FLOOR_RISE_S: f32 = 1.0;
/// The usual delays, and the room's ringing.
const ECHO_LASTS_S: f32 = 0.3;
/// Longer than the pauses in a sentence.
const SILENT_S: f32 = 1.0;

#[derive(Clone)]
pub struct Activity {
    level: f32,
    recent_peak: f32,
    floor: f32,
    idle_hops: usize,
    echo_hops: usize,
    silent_hops: usize,
    level_rate: f32,
    floor_rise: f32,
}

impl Activity {
    pub fn new(plan: &Plan) -> Self {
        Self {
            level: 0.0,
            recent_peak: 0.0,
            floor: FLOORS.1,
            idle_hops: usize::MAX,
            echo_hops: plan.hops(ECHO_LASTS_S),
            silent_hops: plan.hops(SILENT_S),
            level_rate: plan.hop_rate(LEVEL_S),
            floor_rise: 1.0 + plan.hop_rate(FLOOR_RISE_S),
        }
    }

    /// Takes the power of a hop of the undelayed far end.
    #[inline(always)]
    pub fn observe(&mut self, power: f32) {
        self.level += self.level_rate * (power + POWER_FLOOR - self.level);
        self.recent_peak = (self.recent_peak / self.floor_rise).max(self.level);
        self.floor = (self.floor * self.floor_rise)
            .min(self.level)
            .clamp(FLOORS.0, FLOORS.1);
        let is_active = self.level > ACTIVE_RATIO * self.floor;
        self.idle_hops = if is_active {
            0
        } else {
            self.idle_hops.saturating_add(1)
        };
    }

    pub fn level(&self) -> f32 {
        self.level
    }

    /// The highest that the level has been in the last second or so.
    pub fn recent_peak(&self) -> f32 {
        self.recent_peak
    }

    pub fn is_active(&self) -> bool {
        self.idle_hops == 0
    }

    pub fn is_silent(&self) -> bool {
        self.idle_hops >= self.silent_hops
    }

    /// Whether the far end has played so lately that its echo may still be heard.
    pub fn may_echo(&self) -> bool {
        self.idle_hops < self.echo_hops
    }
}
