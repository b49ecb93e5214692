//! Predicts the power of the echo that the filters leave, as a sum of causes.
//!
//! Each cause has a known course in time and an unknown size, its leak. The leaks differ from band
//! to band and from device to device, and are learned while the local talker is silent.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    exchange::BandMeasurements,
    simd::{Lanes, POWER_FLOOR, Real, blur, splat},
};

/// What a cause's leak starts at, and the limits it is learned within.
struct Leak {
    first: f32,
    least: f32,
    most: f32,
}

/// The weights' own error. The filter's figure for it is right to within a few decibels.
const MISADJUSTMENT: Leak = Leak {
    first: 1.0,
    least: 0.2,
    most: 3.0,
};
/// A path that moves leaves a share of the echo in the same band. Real devices leave -10 to -20 dB.
const MOVEMENT: Leak = of_echo(0.05);
/// Reverberation past the tail.
const LATE: Leak = of_echo(0.002);
/// Distortion spreads the echo of all bands into each...
const DISTORTION: Leak = of_echo(0.01);
/// ...and an overdriven loudspeaker does so far more at its loudest.
const OVERDRIVE: Leak = of_echo(0.01);
const CAUSES: [Leak; 5] = [MISADJUSTMENT, MOVEMENT, LATE, DISTORTION, OVERDRIVE];

/// From -50 dB, which is under the filterbank's own limit, to all of the echo.
const fn of_echo(first: f32) -> Leak {
    Leak {
        first,
        least: 1e-5,
        most: 1.0,
    }
}

/// A poor device's leaks of `MOVEMENT`, `LATE` and `DISTORTION`. What exceeds them is a talker.
const WORST_LEAKS: [f32; 3] = [0.1, 0.2, 0.02];
/// Bridges the dips that the estimate has and the true echo has not.
const HOLD_S: f32 = 0.025;
/// The decay of a room with a reverberation time of two seconds.
const LATE_S: f32 = 0.15;
/// The loudest that the loudspeaker has been is remembered over a few sentences.
const PEAK_S: f32 = 10.0;
/// Within a word, a leak is learned.
const LEARN_S: f32 = 0.15;
/// A hop counts as at most this many times louder than expected. It may be the talker's first.
const MAX_SURPRISE: f32 = 4.0;

/// The echo over all the bands of speech.
#[derive(Clone, Copy)]
pub struct Broadband {
    echo: f32,
    /// Grows as the square of the far end's power, as a loudspeaker's distortion does.
    overdrive: f32,
    far_peak: f32,
    echo_peak: f32,
    hold: f32,
    peak_hold: f32,
    late_rate: f32,
    learn_rate: f32,
}

impl Broadband {
    pub fn new(plan: &Plan) -> Self {
        Self {
            echo: 0.0,
            overdrive: 0.0,
            far_peak: 0.0,
            echo_peak: 0.0,
            hold: 1.0 - plan.hop_rate(HOLD_S),
            peak_hold: 1.0 - plan.hop_rate(PEAK_S),
            late_rate: plan.hop_rate(LATE_S),
            learn_rate: plan.hop_rate(LEARN_S),
        }
    }

    /// Both powers must be above zero.
    #[inline(always)]
    pub fn observe(&mut self, far_power: f32, echo_power: f32) {
        self.echo = echo_power.max(self.echo * self.hold);
        self.echo_peak = echo_power.max(self.echo_peak * self.peak_hold);
        self.far_peak = far_power.max(self.far_peak * self.peak_hold);
        let loudness = (far_power / self.far_peak).max(1e-6);
        let overdrive = (loudness * loudness).mul_add(self.echo_peak, POWER_FLOOR);
        self.overdrive = overdrive.max(self.overdrive * self.hold);
    }
}

/// Both in the order of `CAUSES`.
#[derive(Clone, Copy)]
pub struct Leaks {
    leaks: [Lanes; 5],
    causes: [Lanes; 5],
}

impl Leaks {
    pub const CAUTIOUS: Self = Self {
        leaks: [
            Lanes::all(MISADJUSTMENT.first),
            Lanes::all(MOVEMENT.first),
            Lanes::all(LATE.first),
            Lanes::all(DISTORTION.first),
            Lanes::all(OVERDRIVE.first),
        ],
        causes: [Lanes::SILENCE; 5],
    };

    #[inline(always)]
    pub fn predict<S: Simd>(
        &mut self,
        simd: S,
        residual: &BandMeasurements,
        broadband: &Broadband,
    ) -> Real<S> {
        let [misadjustment, echo, late, distortion, overdrive] = &mut self.causes;
        *misadjustment = residual.misadjustment;
        let echo = echo.hold_peak(blur(residual.echo_power.get(simd)), broadband.hold);
        late.follow(echo, broadband.late_rate);
        distortion.set(splat(simd, broadband.echo));
        overdrive.set(splat(simd, broadband.overdrive));
        weighted_sum(simd, &self.causes, &self.leaks)
    }

    /// The echo's power if nothing at all is cancelled, and its timing is unsure.
    #[inline(always)]
    pub fn whole_echo<S: Simd>(&self, simd: S) -> Real<S> {
        self.causes[2].get(simd)
    }

    #[inline(always)]
    pub fn worst_case<S: Simd>(&self, simd: S) -> Real<S> {
        weighted_sum(simd, &self.causes[1..], &WORST_LEAKS.map(Lanes::all))
    }

    /// Moves each leak by its share of the blame for `heard` not being `expected`. Hearing less is
    /// always proof. Hearing more counts by `trust`, the belief that the local talker is silent.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        broadband: &Broadband,
        heard: Real<S>,
        expected: Real<S>,
        trust: f32,
    ) {
        let (simd, inverse) = (heard.simd, expected.recip());
        let surprise = (heard * inverse).min(MAX_SURPRISE) - 1.0;
        let push = surprise.min(surprise * trust) * inverse * broadband.learn_rate;
        for ((cause, leak), limits) in self.causes.iter().zip(&mut self.leaks).zip(CAUSES) {
            let old = leak.get(simd);
            let new = (push * old * cause.get(simd)).mul_add(old, old);
            leak.set(new.max(limits.least).min(limits.most));
        }
    }
}

#[inline(always)]
fn weighted_sum<S: Simd>(simd: S, causes: &[Lanes], leaks: &[Lanes]) -> Real<S> {
    let mut total = splat(simd, 0.0);
    for (cause, leak) in causes.iter().zip(leaks) {
        total = cause.get(simd).mul_add(leak.get(simd), total);
    }
    total
}
