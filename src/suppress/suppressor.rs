//! One microphone's suppressor: every 10 ms, from what the filters measured to a gain a band.

use fearless_simd::{Level, dispatch, prelude::*};

use super::{
    comfort::ComfortNoise,
    features::{FeatureTracker, Features},
    network::{DETECTOR_GROUPS, Detector, Network},
    noise::{Noise, NoiseClock},
    powers::FramePowers,
};
use crate::{
    Suppression,
    config::Plan,
    exchange::{HopContext, Measurements},
    fade::Fade,
    neural::{CELL_GROUPS, Cells, FrameClock, Grid, gain_of, sigmoid},
    reset::{Buffer, Reset, Resettable, impl_reset},
    simd::{ComplexLanes, Lanes, splat},
};

/// Taken from every logit while all that is heard counts as echo. It outweighs any of the network's.
const ALL_ECHO_LOGIT: f32 = 20.0;
/// The time in which the gains return to 1, once there can be no echo.
const RELEASE_S: f32 = 0.05;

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

/// What to make of the error in one group of bands.
#[derive(Clone, Copy)]
struct BandGains {
    /// From 0 to 1.
    gain: Lanes,
    /// The RMS of the comfort noise that fills what the gain takes of the room's own.
    comfort: Lanes,
}

pub struct Suppressor {
    level: Level,
    grid: Grid,
    state: Resettable<State>,
    mode: Resettable<ModeState>,
    powers: FramePowers,
    noise: Buffer<Noise>,
    /// While off they stay as they were, to be faded out.
    gains: Buffer<BandGains>,
    features: Features,
    band_gains: Vec<Lanes>,
}
impl_reset!(Suppressor:
    resets [state, mode, powers, noise, gains],
    keeps [level, grid, features, band_gains]
);

#[derive(Clone, Copy)]
struct State {
    /// None while off. Then only the detector runs, on its own cells, and every second frame is skipped.
    strength: Option<Strength>,
    /// From the filters' error to what the gains make of it.
    fade: Fade,
    clock: FrameClock,
    tracker: FeatureTracker,
    comfort: ComfortNoise,
    talker_probability: f32,
}

/// What is kept up only while on, or only while off, and so starts afresh at each switch.
#[derive(Clone, Copy)]
struct ModeState {
    network: Network,
    noise_clock: NoiseClock,
    detector: Detector,
    skips_frame: bool,
}

impl Suppressor {
    /// `noise_gain` is that of the synthesis. Each `channel` gets comfort noise of its own.
    pub fn new(plan: &Plan, noise_gain: f32, channel: usize) -> Self {
        let strength = Strength::of(plan.suppression).filter(|_| plan.echo_cancellation);
        let transparent = BandGains {
            gain: Lanes::all(1.0),
            comfort: Lanes::ZERO,
        };
        Self {
            level: plan.level,
            grid: Grid::new(plan),
            state: Resettable::new(State {
                strength,
                fade: Fade::new(plan, strength.is_some()),
                clock: FrameClock::new(plan),
                tracker: FeatureTracker::NEW,
                comfort: ComfortNoise::new(noise_gain, channel),
                talker_probability: 0.0,
            }),
            mode: Resettable::new(ModeState {
                network: Network::NEW,
                noise_clock: NoiseClock::NEW,
                detector: Detector::NEW,
                skips_frame: false,
            }),
            powers: FramePowers::new(plan),
            noise: Buffer::new(Noise::UNKNOWN, plan.groups()),
            gains: Buffer::new(transparent, plan.groups()),
            features: Features::default(),
            band_gains: vec![Lanes::ZERO; plan.groups()],
        }
    }

    pub fn set_strength(&mut self, suppression: Suppression) {
        let state = &mut *self.state;
        state.strength = Strength::of(suppression);
        if state.fade.is_on != state.strength.is_some() {
            state.fade.is_on = state.strength.is_some();
            state.tracker.seed_groups_from(DETECTOR_GROUPS);
            self.mode.reset();
            self.noise.reset();
        }
    }

    pub fn talker_probability(&self) -> f32 {
        self.state.talker_probability
    }

    /// What the newest hop's error was multiplied by, by group.
    #[inline(always)]
    pub fn gains(&self) -> impl Iterator<Item = Lanes> {
        let share = self.state.fade.share();
        (self.gains.iter()).map(move |it| Lanes(it.gain.0.map(|gain| gain * share + (1.0 - share))))
    }

    /// Takes a hop's measurements, and writes the error without its echo to `spectrum`.
    #[inline(always)]
    pub fn process<S: Simd>(
        &mut self,
        simd: S,
        measurements: Measurements<'_>,
        context: HopContext,
        spectrum: &mut [ComplexLanes],
    ) {
        self.observe(simd, measurements, context);
        let State { fade, comfort, .. } = &mut *self.state;
        fade.advance();
        let (share, inputs) = (fade.share(), measurements.iter().zip(self.gains.iter()));
        for (bands, (measured, gains)) in spectrum.iter_mut().zip(inputs) {
            let error = measured.error.get(simd);
            let mut out = error;
            if share > 0.0 {
                let comfort = comfort.of_rms(gains.comfort.get(simd));
                out = comfort.plus_scaled(error, gains.gain.get(simd));
                if share < 1.0 {
                    out = error.towards(out, splat(simd, share));
                }
            }
            bands.set(out);
        }
    }

    #[inline(always)]
    fn observe<S: Simd>(&mut self, simd: S, measured: Measurements<'_>, context: HopContext) {
        let frames = self.state.clock.tick();
        if !self.mode.skips_frame {
            self.powers.add(simd, measured, frames > 0);
        }
        for _ in 0..frames {
            if !self.mode.skips_frame {
                self.end_frame(context);
            }
            self.mode.skips_frame = self.state.strength.is_none() && !self.mode.skips_frame;
        }
    }

    /// Apart from the hop's kernel, which would otherwise set up this one's large stack frame.
    #[inline(never)]
    fn end_frame(&mut self, context: HopContext) {
        dispatch!(self.level, simd => self.update_gains(simd, context));
    }

    #[inline(always)]
    fn update_gains<S: Simd>(&mut self, simd: S, context: HopContext) {
        let (frames, groups) = match self.state.strength {
            Some(_) => (1.0, CELL_GROUPS),
            None => (2.0, DETECTOR_GROUPS),
        };
        let powers = self.powers.pooled(&self.grid);
        let activity = (self.state.tracker).describe(
            simd,
            powers,
            context,
            (frames, groups),
            &mut self.features,
        );
        // The network is kept off the microphone while there can be no echo. That is not left to training.
        let least_gain = (context.past_echo_s / RELEASE_S).min(1.0);
        let all_echo = ALL_ECHO_LOGIT * f32::from(context.is_all_echo);
        let Some(strength) = self.state.strength else {
            let talker = self.mode.detector.step(simd, &self.features);
            self.state.talker_probability = sigmoid(splat(simd, talker - all_echo))[0];
            return;
        };
        let mut cells = Cells::default();
        let talker = self.mode.network.step(simd, &self.features, &mut cells);
        self.state.talker_probability = sigmoid(splat(simd, talker - all_echo))[0];
        for gains in &mut cells {
            let logits = gains.get(simd) - (strength.offset + all_echo);
            let logits = logits.min(0.0).mul_add(strength.exponent - 1.0, logits);
            gains.set(gain_of(logits).max(least_gain));
        }
        self.grid.spread(&cells, &mut self.band_gains);
        self.update_comfort_noise(simd, activity.mic_is_live, strength.comfort_share);
    }

    /// Tracks the room's noise in what the gains keep, and puts back what they take of it.
    #[inline(always)]
    fn update_comfort_noise<S: Simd>(&mut self, simd: S, mic_is_live: bool, share: f32) {
        self.mode.noise_clock.tick(mic_is_live);
        // A talker masks the holes, and noise would only roughen their voice.
        let share =
            share * self.mode.noise_clock.comfort_share() * (1.0 - self.state.talker_probability);
        let inputs = self.powers.errors().zip(&self.band_gains);
        for ((out, noise), (power, gain)) in
            self.gains.iter_mut().zip(self.noise.iter_mut()).zip(inputs)
        {
            let gain = out.gain.set(gain.get(simd));
            let removed = (-gain).mul_add(gain, 1.0);
            let room = noise.track(&self.mode.noise_clock, power.get(simd), removed);
            out.comfort.set((room * removed * share).sqrt());
        }
    }
}
