//! Finds a known echo again after its delay has changed, to a fraction of a sample.
//!
//! The undelayed far end goes through the strongest part of the learned path, the template. That
//! matches the microphone in the phase of every band at once, so a single round can show the delay.

use fearless_simd::prelude::*;

use super::{
    bands::{FarHop, SearchBands, phase},
    correlator::{Correlator, HEARD_HOPS, withdraw},
};
use crate::{
    config::Plan,
    exchange::Room,
    reset::{Buffer, Resettable, impl_reset},
    simd::{Complex, ComplexLanes, LANES, Lanes, SIGNED_FLOOR, history::History},
};

/// The template's length: the direct sound and the early reflections.
const TEMPLATE_S: f32 = 0.08;
/// The correlations' memory. Short, as it still holds what came before the change.
const MATCH_MEMORY_S: f32 = 0.2;
/// A match's squared size against chance. One round of echo alone can give 64.
const MATCH_RATIO: f32 = 30.0;
/// What it must have over the match at the present delay.
const MATCH_MARGIN: f32 = 15.0;
/// The hops on each side of a candidate in which a match is looked for.
const REACH_HOPS: usize = 3;

/// Where the template is heard.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heard {
    Nowhere,
    AtPresentLag,
    /// Clearly better at this one.
    At(f64),
}

#[derive(Clone)]
pub struct Matcher {
    /// By far-end channel.
    paths: Vec<Path>,
    correlator: Correlator,
    /// What a correlation is multiplied by to try delays across a hop, one a lane. By block of
    /// trials, then the lag before or after them, then band.
    trials: Vec<[[ComplexLanes; LANES]; 2]>,
    /// What those trials gave.
    sizes: Vec<Lanes>,
    /// The match of the filters' own estimate, over the correlations' memory.
    estimate_size: Resettable<f32>,
}
impl_reset!(Matcher: resets [paths, correlator, estimate_size], keeps [trials, sizes]);

#[derive(Clone)]
struct Path {
    template: Buffer<ComplexLanes>,
    far: History<ComplexLanes>,
}
impl_reset!(Path: resets [template, far], keeps []);

impl Matcher {
    pub fn new(plan: &Plan, bands: SearchBands) -> Self {
        let taps = plan.hops(TEMPLATE_S).clamp(1, plan.taps);
        let radians_per_hop =
            |band| plan.shape.frequency(bands.first + band) * plan.shape.hop as f32;
        // One for each radian that the highest band turns, and one past each end for the parabola.
        let blocks = (radians_per_hop(LANES - 1) as usize + 3).div_ceil(LANES);
        let trials_per_hop = blocks * LANES - 2;
        // Between two lags the correlation is interpolated, with each band's carrier taken out.
        let turns = |block: usize, side: usize, band: usize| {
            let hops = |trial: usize| (trial as f32 - 1.0) / trials_per_hop as f32 - side as f32;
            let part = |wave: fn(f32) -> f32| {
                Lanes::of_group(block, |trial| {
                    (1.0 - hops(trial).abs()) * wave(radians_per_hop(band) * hops(trial))
                })
            };
            ComplexLanes {
                re: part(f32::cos),
                im: part(|angle| -angle.sin()),
            }
        };
        let path = Path {
            template: Buffer::new(ComplexLanes::ZERO, taps),
            far: History::new(taps),
        };
        Self {
            paths: vec![path; plan.far_channels],
            correlator: Correlator::new(plan, plan.max_delay, MATCH_MEMORY_S),
            trials: (0..blocks)
                .map(|block| {
                    [0, 1].map(|side| std::array::from_fn(|band| turns(block, side, band)))
                })
                .collect(),
            sizes: vec![Lanes::ZERO; blocks],
            estimate_size: Resettable::new(0.0),
        }
    }

    /// See [`Correlator::follow_reference`].
    pub fn follow_far(&mut self, hops: isize) {
        for path in &mut self.paths {
            withdraw(&mut path.far, hops);
        }
        self.correlator.follow_reference(hops);
    }

    /// Takes the room's taps from `first` on, which start `later` by some hops than the last template.
    #[inline(always)]
    pub fn renew_template<S: Simd>(
        &mut self,
        simd: S,
        bands: SearchBands,
        room: &Room,
        first: usize,
        later: isize,
    ) {
        if later != 0 {
            self.correlator.advance_reference(later);
        }
        for (channel, path) in self.paths.iter_mut().enumerate() {
            let [low, high] = bands
                .groups()
                .map(|group| &room.path(group, channel)[first..]);
            path.template.fill(ComplexLanes::ZERO);
            for (tap, (low, high)) in path.template.iter_mut().zip(low.iter().zip(high)) {
                tap.set(bands.gather(simd, [low, high]));
            }
        }
    }

    /// Takes a hop of each channel of the undelayed far end.
    #[inline(always)]
    pub fn observe_far<S: Simd>(&mut self, simd: S, channels: &[FarHop]) {
        let mut echo = Complex::zero(simd);
        for (path, hop) in self.paths.iter_mut().zip(channels) {
            path.far.push(&hop.bands);
            if hop.is_wideband {
                for (weight, far) in path.template.iter().zip(path.far.window()) {
                    echo = echo.plus_product(weight.get(simd), far.get(simd));
                }
            }
        }
        self.correlator.push(phase(echo, 0.0));
    }

    /// Takes a round of the microphone's phases, and the sum of their cosines with those of the
    /// filters' estimate. Lags are those of the template's first tap. It is far less work to look
    /// only near the `present` one than `anywhere`.
    #[inline(always)]
    pub fn find<S: Simd>(
        &mut self,
        simd: S,
        (mic, agreement): (&[ComplexLanes; HEARD_HOPS], f32),
        present: f64,
        anywhere: bool,
    ) -> Heard {
        *self.estimate_size = *self.estimate_size * self.correlator.keep + agreement + SIGNED_FLOOR;
        let (first_lag, last) = (
            self.correlator.first_lag as f64,
            self.correlator.scores.len() - 1,
        );
        let around =
            |index: usize| index.saturating_sub(REACH_HOPS)..(index + REACH_HOPS).min(last);
        let position = (present - first_lag).clamp(0.0, last as f64 - 1.0);
        let near = around(position.round() as usize);
        let heard = if anywhere {
            0..last + 1
        } else {
            near.start..near.end + 1
        };
        self.correlator.correlate(simd, mic, heard);

        let chance = self.try_between(simd, position as usize);
        let sizes = self.sizes();
        let trial = 1 + (position.fract() * (sizes.len() - 2) as f64) as usize;
        // The template is a rough copy of the filters. Where they fit, no other lag can fit better.
        let size = sizes[trial].max(sizes[trial + 1]).max(*self.estimate_size);
        let at_present = size.max(0.0).powi(2) / chance;
        let mut best = match at_present > MATCH_RATIO {
            true => (at_present + MATCH_MARGIN, Heard::AtPresentLag),
            false => ((at_present + MATCH_MARGIN).max(MATCH_RATIO), Heard::Nowhere),
        };
        // A vowel scores as high at many lags, so the highest score does not rule out a small jump.
        let highest = around(self.correlator.highest());
        for index in near
            .clone()
            .chain(highest.filter(|index| !near.contains(index)))
        {
            let scores = &self.correlator.scores[index..][..2];
            let bound = scores[0].max(scores[1]) * LANES as f32;
            if bound > best.0 * self.chance_between(index) {
                let chance = self.try_between(simd, index);
                let (size, trial) = summit(self.sizes());
                let fraction = trial / (self.sizes().len() - 2) as f32;
                if size * size > best.0 * chance {
                    best = (
                        size * size / chance,
                        Heard::At(first_lag + index as f64 + f64::from(fraction)),
                    );
                }
            }
        }
        // The next change must not have to outweigh all that came before it.
        if best.1 != Heard::Nowhere {
            self.correlator.clear();
            *self.estimate_size = 0.0;
        }
        best.1
    }

    fn chance_between(&self, index: usize) -> f32 {
        self.correlator.chance[index].max(self.correlator.chance[index + 1]) + 1.0
    }

    fn sizes(&self) -> &[f32] {
        bytemuck::cast_slice(&self.sizes)
    }

    /// Tries the delays between the lag at `index` and the next. Returns their chance square.
    #[inline(always)]
    fn try_between<S: Simd>(&mut self, simd: S, index: usize) -> f32 {
        let correlations = &self.correlator.correlations[index..][..2];
        for (sizes, sides) in self.sizes.iter_mut().zip(&self.trials) {
            let mut sum = Complex::zero(simd);
            for (turns, correlation) in sides.iter().zip(correlations) {
                for (band, turn) in turns.iter().enumerate() {
                    sum.re = turn.re.get(simd).mul_add(correlation.re.0[band], sum.re);
                    sum.im = turn.im.get(simd).mul_add(correlation.im.0[band], sum.im);
                }
            }
            sizes.set(sum.re + sum.im);
        }
        self.chance_between(index)
    }
}

/// The highest local maximum, and its place, counted from the second size.
pub fn summit(sizes: &[f32]) -> (f32, f32) {
    let mut best = (0.0, 0.0);
    for (trial, sizes) in sizes.windows(3).enumerate() {
        let (before, top, after) = (sizes[0], sizes[1], sizes[2]);
        if top > best.0 && top > before && top >= after {
            best = (
                top,
                trial as f32 + 0.5 * (after - before) / (2.0 * top - before - after),
            );
        }
    }
    best
}
