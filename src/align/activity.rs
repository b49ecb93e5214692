//! Answers "is the far end playing?" for every stage. It tells speech or music from an idle line's hiss.

use crate::{
    config::Plan,
    reset::{Buffer, Resettable, impl_reset},
    simd::POWER_FLOOR,
};

/// The power over its own floor at which a channel plays: 15 dB. Hiss never has it.
const ACTIVE_RATIO: f32 = 30.0;
/// The floor is taken to lie between that of 16-bit audio and -60 dBFS. So hiss after digital
/// silence is not speech, and a tone or a call that opens in mid-word is not hiss.
const FLOORS: (f32, f32) = (1e-10, 1e-6);
/// The level's time constant. Short, so that the far end is noticed before its echo comes.
const LEVEL_S: f32 = 0.012;
/// The floor creeps up, and the peak down, by a factor of e in this time.
const FLOOR_RISE_S: f32 = 1.0;
/// How long an echo may outlast the far end: the usual delays, and the room's ringing.
const ECHO_LASTS_S: f32 = 0.3;
/// The shortest that a room is taken to ring where that must not be underrated. A hall rings on past
/// the filters' usual tail.
const LEAST_TAIL_S: f32 = 0.6;
/// The idle time after which the far end is reported silent. Longer than the pauses in a sentence.
const SILENT_S: f32 = 1.0;

pub struct FarActivity {
    echo_hops: usize,
    silent_hops: usize,
    tail_hops: usize,
    max_delay_hops: usize,
    level_rate: f32,
    floor_rise: f32,
    channels: Buffer<Levels>,
    /// Since any channel played.
    idle_hops: Resettable<usize>,
}
impl_reset!(FarActivity:
    resets [channels, idle_hops],
    keeps [echo_hops, silent_hops, tail_hops, max_delay_hops, level_rate, floor_rise]
);

#[derive(Clone, Copy)]
struct Levels {
    now: f32,
    recent_peak: f32,
    floor: f32,
}

impl FarActivity {
    pub fn new(plan: &Plan) -> Self {
        let levels = Levels {
            now: 0.0,
            recent_peak: 0.0,
            floor: FLOORS.1,
        };
        Self {
            echo_hops: plan.hops(ECHO_LASTS_S),
            silent_hops: plan.hops(SILENT_S),
            tail_hops: plan.taps.max(plan.hops(LEAST_TAIL_S)),
            max_delay_hops: plan.max_delay / plan.shape.hop,
            level_rate: plan.hop_rate(LEVEL_S),
            floor_rise: 1.0 + plan.hop_rate(FLOOR_RISE_S),
            channels: Buffer::new(levels, plan.far_channels),
            idle_hops: Resettable::new(usize::MAX),
        }
    }

    /// Takes the power of a hop of the undelayed far end, channel by channel. Returns its level.
    #[inline(always)]
    pub fn observe(&mut self, channel: usize, power: f32) -> f32 {
        let levels = &mut self.channels[channel];
        levels.now += self.level_rate * (power + POWER_FLOOR - levels.now);
        levels.recent_peak = (levels.recent_peak / self.floor_rise).max(levels.now);
        levels.floor = (levels.floor * self.floor_rise)
            .min(levels.now)
            .clamp(FLOORS.0, FLOORS.1);
        *self.idle_hops = match levels.now > ACTIVE_RATIO * levels.floor {
            true => 0,
            false => self.idle_hops.saturating_add(usize::from(channel == 0)),
        };
        levels.now
    }

    /// The highest that a channel's level has been in the last second or so.
    pub fn recent_peak(&self) -> f32 {
        let peaks = self.channels.iter().map(|levels| levels.recent_peak);
        peaks.fold(0.0, f32::max)
    }

    /// What brings each channel's recent peak to the highest. Zero for a quieter one that only hisses.
    #[inline(always)]
    pub fn levelling_gains(&self) -> impl Iterator<Item = f32> {
        let highest = self.recent_peak();
        self.channels.iter().map(move |levels| {
            let counts = levels.recent_peak >= highest.min(ACTIVE_RATIO * levels.floor);
            if counts {
                highest / levels.recent_peak
            } else {
                0.0
            }
        })
    }

    pub fn is_active(&self) -> bool {
        *self.idle_hops == 0
    }

    pub fn is_silent(&self) -> bool {
        *self.idle_hops >= self.silent_hops
    }

    /// Whether the far end has played so lately that its echo may still be heard.
    pub fn may_echo(&self) -> bool {
        *self.idle_hops < self.echo_hops
    }

    /// The hops since the last that any echo could have been heard, of filters that start
    /// `delay_hops` in the past. Unless that delay `is_known`, the echo may also come at any other.
    pub fn hops_past_echo(&self, delay_hops: usize, is_known: bool) -> usize {
        let at_delay = self.echo_hops.max(delay_hops) + self.tail_hops;
        let at_any = self.echo_hops + self.max_delay_hops * usize::from(!is_known);
        self.idle_hops.saturating_sub(at_delay.max(at_any))
    }
}
