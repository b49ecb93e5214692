//! Measures a jump of the delay to a fraction of a sample, so that the filters stay valid.
//!
//! The search's correlations around their peak are a fingerprint of the room. After a jump the same
//! print shows at another lag, with each band turned in proportion to its frequency.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    simd::{Complex, ComplexLanes, LANES, Lanes},
};

const LAGS_BEFORE_PEAK: usize = 1;
const LAGS: usize = 5;
/// Trial shifts for each radian that the highest band turns. A parabola refines the best.
const TRIALS_PER_RADIAN: f32 = 2.0;
/// The correlation, from 0 to 1, above which two prints are of one room.
const SAME_ROOM: f32 = 0.5;

#[derive(Clone)]
pub struct Fingerprint {
    print: [ComplexLanes; LAGS],
    peak: usize,
    hop: f32,
    /// Frames between two trials.
    step: f32,
    /// Trials on each side of zero: enough for half a hop, and one to spare.
    reach: usize,
    first_turn: ComplexLanes,
    step_turn: ComplexLanes,
}

impl Fingerprint {
    pub fn new(plan: &Plan, first_band: usize) -> Self {
        let frequency = |lane: usize| plan.shape.frequency(first_band + lane);
        let step = 1.0 / (TRIALS_PER_RADIAN * frequency(LANES - 1));
        let hop = plan.shape.hop as f32;
        let reach = (hop / 2.0 / step).ceil() as usize + 1;
        let turn = |frames: f32| ComplexLanes {
            re: Lanes::of_group(0, |lane| (frequency(lane) * frames).cos()),
            im: Lanes::of_group(0, |lane| (frequency(lane) * frames).sin()),
        };
        Self {
            print: Default::default(),
            peak: 0,
            hop,
            step,
            reach,
            first_turn: turn(-step * reach as f32),
            step_turn: turn(step),
        }
    }

    pub fn take(&mut self, correlations: &[ComplexLanes], peak: usize) {
        self.print = around(correlations, peak as isize);
        self.peak = peak;
    }

    /// The frames by which the echo now comes later than when the print was taken.
    #[inline(always)]
    pub fn shift<S: Simd>(
        &self,
        simd: S,
        correlations: &[ComplexLanes],
        peak: usize,
    ) -> Option<f32> {
        let mut best = (SAME_ROOM, None);
        for lag in peak as isize - 1..=peak as isize + 1 {
            let (likeness, frames) = self.best_turn(simd, &around(correlations, lag));
            if likeness > best.0 {
                best = (
                    likeness,
                    Some((lag - self.peak as isize) as f32 * self.hop + frames),
                );
            }
        }
        best.1
    }

    /// The shift within a hop that makes `now` most like the print, and how like.
    #[inline(always)]
    fn best_turn<S: Simd>(&self, simd: S, now: &[ComplexLanes; LAGS]) -> (f32, f32) {
        let mut cross = Complex::zero(simd);
        let (mut now_power, mut print_power) = (cross.re, cross.re);
        for (now, print) in now.iter().zip(&self.print) {
            let (now, print) = (now.get(simd), print.get(simd));
            cross = cross.plus_product_conj(now, print);
            now_power += now.floored_power();
            print_power += print.floored_power();
        }
        let mut turned = cross.times(self.first_turn.get(simd));
        let (mut recent, mut best, mut best_trial) = ([0.0; 3], [0.0; 3], 0);
        for trial in 0..=2 * self.reach {
            recent = [recent[1], recent[2], turned.re.reduce_sum()];
            if trial >= 2 && recent[1] > best[1] && recent[1] > recent[0].max(recent[2]) {
                (best, best_trial) = (recent, trial - 1);
            }
            turned = turned.times(self.step_turn.get(simd));
        }
        let [before, top, after] = best;
        let vertex = 0.5 * (after - before) / (2.0 * top - before - after).max(f32::MIN_POSITIVE);
        let likeness = top / (now_power.reduce_sum() * print_power.reduce_sum()).sqrt();
        (
            likeness,
            (best_trial as f32 - self.reach as f32 + vertex) * self.step,
        )
    }
}

fn around(correlations: &[ComplexLanes], peak: isize) -> [ComplexLanes; LAGS] {
    std::array::from_fn(|index| {
        let lag = index.checked_add_signed(peak - LAGS_BEFORE_PEAK as isize);
        lag.and_then(|lag| correlations.get(lag))
            .copied()
            .unwrap_or_default()
    })
}
