//! The least gain of each band, which rises with the talker's lead over the noise.
//!
//! Noise that lies far under the talker is harmless, and removing it can only harm the voice. So a
//! faint, steady hush is left, the same whatever the room or the far end does.

use fearless_simd::prelude::*;

use super::features::RECENT_RATE;
use crate::{
    Suppression,
    config::Plan,
    neural::DB,
    reset::{Buffer, Resettable, impl_reset},
    simd::{Lanes, POWER_FLOOR, Real, blur},
};

/// The frames of speech in which the talker's level follows a louder frame, and a quieter one. So it
/// stays near that of their vowels.
const RISE_FRAMES: f32 = 10.0;
const FALL_FRAMES: f32 = 200.0;
/// A frame of a pause lowers it too, by this share as much, so that no level is kept for good.
const PAUSE_SHARE: f32 = 0.05;
/// The least gain at first, when a quiet room cannot be told from a loud one, and the share of it that
/// each frame keeps. Starting deeper would make a quiet room's background jump up at the first word.
const OPENING_GAIN: f32 = 0.15;
const OPENING_KEEP: f32 = 0.995;

/// How far a level of suppression goes. Both parts only ever lower a gain as the level grows.
#[derive(Clone, Copy)]
pub struct Depth {
    least_gain: f32,
    /// The power of the hush against the talker's.
    hush_share: f32,
}

impl Depth {
    pub fn of(suppression: Suppression) -> Option<Self> {
        let (least_gain, hush_share) = match suppression {
            Suppression::Off => return None,
            Suppression::Gentle => (0.25, 1e-4),
            Suppression::Moderate => (0.03, 1e-4),
            Suppression::Strong => (0.003, 1e-6),
        };
        Some(Self {
            least_gain,
            hush_share,
        })
    }
}

pub struct Floor {
    /// By group: the spectrum of the hush. It falls as speech does, and has unit mean.
    shape: Vec<Lanes>,
    talker: Resettable<Talker>,
    /// By group: the power of what comes in, over the last hops.
    powers: Buffer<Lanes>,
}
impl_reset!(Floor: resets [talker, powers], keeps [shape]);

#[derive(Clone, Copy)]
struct Talker {
    level: f32,
    power: f32,
    /// What is left of the opening's least gain. A talker ends it within a syllable.
    opening_gain: f32,
}

impl Floor {
    pub fn new(plan: &Plan) -> Self {
        // Flat up to 550 Hz, and then 6 dB less with each octave.
        let shape = |band| 10.0 / (1.0 + (plan.band_hz(band) / 550.0).powi(2));
        let groups = 0..plan.groups();
        Self {
            shape: groups.map(|group| Lanes::of_group(group, shape)).collect(),
            talker: Resettable::new(Talker {
                level: POWER_FLOOR.log10() * 10.0 * DB,
                power: POWER_FLOOR,
                opening_gain: OPENING_GAIN,
            }),
            powers: Buffer::new(Lanes::SILENCE, plan.groups()),
        }
    }

    /// Takes the level of a frame without its noise.
    pub fn follow_talker(&mut self, level: f32, probability: f32) {
        let talker = &mut *self.talker;
        // Between words the network leaves nothing at all, which must not weigh more than a pause.
        let step = (level - talker.level).max(-30.0 * DB);
        talker.level += if step > 0.0 {
            step * probability / RISE_FRAMES
        } else {
            step * probability.max(PAUSE_SHARE) / FALL_FRAMES
        };
        let keep = OPENING_KEEP - 2.0 * probability.powi(2) / RISE_FRAMES;
        talker.opening_gain = talker.opening_gain * keep + POWER_FLOOR;
        talker.power = 10.0_f32.powf(talker.level / (10.0 * DB));
    }

    /// Takes the `power` that comes in for a hop of a group, and returns its least gains.
    #[inline(always)]
    pub fn gains<S: Simd>(&mut self, group: usize, power: Real<S>, depth: Depth) -> Real<S> {
        let recent = self.powers[group].follow(blur(power) + POWER_FLOOR, RECENT_RATE);
        let hush = self.shape[group].get(power.simd) * (self.talker.power * depth.hush_share);
        let least_gain = depth.least_gain.max(self.talker.opening_gain);
        (hush / recent).sqrt().max(least_gain).min(1.0)
    }
}
