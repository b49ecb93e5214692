//! The gains above 8 kHz, which the network does not hear.
//!
//! Speech reaches there only with the sibilants and bursts that it also has just under 8 kHz. So the
//! network's highest gains say when to open, and a Wiener gain against the hiss says in which bands.

use fearless_simd::prelude::*;

use crate::{
    config::Plan,
    neural::{CELL_HZ, CELLS},
    reset::{Buffer, impl_reset},
    simd::{LANES, Lanes, POWER_FLOOR, Real, blur, splat},
};

pub struct Highs {
    /// The lowest band above the cells. There may be none.
    first_band: usize,
    /// From that band's group on: the recent power, and that of the hiss.
    powers: Buffer<[Lanes; 2]>,
}
impl_reset!(Highs: resets [powers], keeps [first_band]);

impl Highs {
    pub fn new(plan: &Plan) -> Self {
        let is_high = |&band: &usize| plan.band_hz(band) > CELLS as f32 * CELL_HZ;
        let first_band = (0..plan.shape.bands).find(is_high);
        let first_band = first_band.unwrap_or(plan.groups() * LANES);
        Self {
            first_band,
            powers: Buffer::new([Lanes::SILENCE; 2], plan.groups() - first_band / LANES),
        }
    }

    /// Takes a frame's `powers`, by group, and the gains of the highest cells. Writes the high
    /// bands' gains for both halves of the frame.
    #[inline(always)]
    pub fn set_gains<'a, S: Simd>(
        &mut self,
        powers: impl Iterator<Item = &'a Lanes>,
        top_gains: Real<S>,
        absence: f32,
        gains: &mut [Vec<Lanes>],
    ) {
        let (simd, first_group) = (top_gains.simd, self.first_band / LANES);
        let top_gain = top_gains.reduce_sum() / LANES as f32;
        let groups = self.powers.iter_mut().zip(powers.skip(first_group));
        for (group, ([recent, hiss], power)) in (first_group..).zip(groups) {
            // Two frames keep a burst sharp, and ten steady the hiss.
            let recent = recent.follow(blur(power.get(simd)) + POWER_FLOOR, 0.5);
            let hiss = hiss.follow(recent, 0.1 * absence * (1.0 - top_gain));
            let gain = (splat(simd, 1.0) - hiss / recent).max(0.0) * top_gain;
            let low_lanes = self.first_band.saturating_sub(group * LANES);
            for half in &mut *gains {
                half[group].0[low_lanes..].copy_from_slice(&gain.as_slice()[low_lanes..]);
            }
        }
    }
}
