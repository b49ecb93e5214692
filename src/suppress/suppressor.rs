//! One microphone's suppressor: every 10 ms, from what the filters measured to a gain a band.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{
    features::{FeatureTracker, Features},
    gate::Gate,
    grid::{CELL_GROUPS, Cells, FrameClock, Grid},
    network::{DETECTOR_GROUPS, Detector, Network, sigmoid},
    noise::{Noise, NoiseClock},
    powers::FramePowers,
};
use crate::{
    Suppression,
    config::Plan,
    exchange::{BandGains, HopContext, Measurements},
    simd::{Lanes, splat},
};

/// A sigmoid never reaches 1, so it is stretched: a talker whom the network is sure of is untouched.
const OVERSHOOT: f32 = 1.05;
/// Taken from every logit while all that is heard counts as echo. It outweighs any of the network's.
const COVER_LOGIT: f32 = 20.0;

/// How a strength bends the network's logits. Both parts only ever lower a gain as they grow.
#[derive(Clone, Copy)]
struct Strength {
    /// A small gain is raised to this power.
    exponent: f32,
    /// Taken from every logit.
    offset: f32,
    /// Of the comfort noise's power.
    comfort_share: f32,
}

impl Strength {
    fn of(suppression: Suppression) -> Option<Self> {
        let (exponent, offset, comfort_share) = match suppression {
            Suppression::Off => return None,
            Suppression::Gentle => (1.0, -1.0, 1.0),
            Suppression::Moderate => (1.6, 0.0, 1.0),
            Suppression::Strong => (2.2, 0.8, 0.6),
        };
        Some(Self {
            exponent,
            offset,
            comfort_share,
        })
    }
}

pub struct Suppressor {
    level: Level,
    grid: Grid,
    clock: FrameClock,
    powers: FramePowers,
    tracker: FeatureTracker,
    features: Features,
    gate: Gate,
    /// None while off. Then only the detector runs, on its own cells, and every second frame is skipped.
    strength: Option<Strength>,
    skips_frame: bool,
    network: Network,
    detector: Detector,
    talker_probability: f32,
    noise: Vec<Noise>,
    noise_clock: NoiseClock,
    band_gains: Vec<Lanes>,
    gains: Vec<BandGains>,
}

impl Suppressor {
    pub fn new(plan: &Plan) -> Self {
        Self {
            level: plan.level,
            grid: Grid::new(plan),
            clock: FrameClock::new(plan),
            powers: FramePowers::new(plan),
            tracker: FeatureTracker::NEW,
            features: Features::default(),
            gate: Gate::new(plan),
            strength: Strength::of(plan.suppression),
            skips_frame: false,
            network: Network::NEW,
            detector: Detector::NEW,
            talker_probability: 0.0,
            noise: vec![Noise::UNKNOWN; plan.groups()],
            noise_clock: NoiseClock::NEW,
            band_gains: vec![Lanes::ZERO; plan.groups()],
            gains: vec![BandGains::TRANSPARENT; plan.groups()],
        }
    }

    pub fn reset(&mut self, suppression: Suppression) {
        self.clock.reset();
        self.powers.reset();
        self.tracker = FeatureTracker::NEW;
        self.gate.reset();
        self.talker_probability = 0.0;
        self.gains.fill(BandGains::TRANSPARENT);
        self.strength = Strength::of(suppression);
        self.restart();
    }

    /// Forgets what is kept up only while on, or only while off.
    fn restart(&mut self) {
        (self.network, self.detector, self.skips_frame) = (Network::NEW, Detector::NEW, false);
        self.noise.fill(Noise::UNKNOWN);
        self.noise_clock = NoiseClock::NEW;
    }

    pub fn set_strength(&mut self, suppression: Suppression) {
        let was_on = self.strength.is_some();
        self.strength = Strength::of(suppression);
        if self.strength.is_some() != was_on {
            self.restart();
            self.tracker.take_up(DETECTOR_GROUPS);
        }
    }

    pub fn talker_probability(&self) -> f32 {
        self.talker_probability
    }

    /// For the newest hop, by group. While off they stay as they were, to be faded out.
    pub fn gains(&self) -> &[BandGains] {
        &self.gains
    }

    /// Takes a hop's measurements.
    #[inline(always)]
    pub fn observe<S: Simd>(&mut self, simd: S, measured: Measurements<'_>, context: HopContext) {
        let frames = self.clock.tick();
        if !self.skips_frame {
            self.powers.add(simd, measured, frames > 0);
        }
        for _ in 0..frames {
            if !self.skips_frame {
                self.end_frame(context);
            }
            self.skips_frame = self.strength.is_none() && !self.skips_frame;
        }
    }

    /// Apart from the hop's kernel, which would otherwise set up this one's large stack frame.
    #[inline(never)]
    fn end_frame(&mut self, context: HopContext) {
        dispatch!(self.level, simd => self.judge(simd, context));
    }

    #[inline(always)]
    fn judge<S: Simd>(&mut self, simd: S, context: HopContext) {
        let (frames, groups) = match self.strength {
            Some(_) => (1.0, CELL_GROUPS),
            None => (2.0, DETECTOR_GROUPS),
        };
        let powers = self.powers.pooled(&self.grid);
        let heard =
            (self.tracker).describe(simd, powers, context, (frames, groups), &mut self.features);
        let least_gain = self.gate.least_gain(context, heard.far_is_loud, frames);
        let cover = COVER_LOGIT * f32::from(context.is_covered);
        let Some(strength) = self.strength else {
            let talker = self.detector.step(simd, &self.features);
            self.talker_probability = sigmoid(splat(simd, talker - cover))[0];
            return;
        };
        let mut cells = Cells::default();
        let talker = self.network.step(simd, &self.features, &mut cells);
        self.talker_probability = sigmoid(splat(simd, talker - cover))[0];
        for gains in &mut cells {
            let logits = gains.get(simd) - (strength.offset + cover);
            let logits = logits.min(0.0).mul_add(strength.exponent - 1.0, logits);
            gains.set((sigmoid(logits) * OVERSHOOT).max(least_gain).min(1.0));
        }
        self.grid.spread(&cells, &mut self.band_gains);
        self.fill(simd, heard.is_live, strength.comfort_share);
    }

    /// Tracks the room's noise in what the gains keep, and puts back what they take of it.
    #[inline(always)]
    fn fill<S: Simd>(&mut self, simd: S, is_live: bool, share: f32) {
        self.noise_clock.tick(is_live);
        // A talker masks the holes, and noise would only roughen their voice.
        let share = share * self.noise_clock.trust() * (1.0 - self.talker_probability);
        let inputs = self.powers.errors().zip(&self.band_gains);
        for ((out, noise), (power, gain)) in self.gains.iter_mut().zip(&mut self.noise).zip(inputs)
        {
            let gain = out.gain.set(gain.get(simd));
            let removed = (-gain).mul_add(gain, 1.0);
            let fill = noise.track(&self.noise_clock, power.get(simd), removed);
            out.comfort.set((fill * removed * share).sqrt());
        }
    }
}
