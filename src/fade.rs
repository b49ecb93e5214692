//! A switch that moves gradually, for modes that change during a call.

use crate::config::Plan;

/// How long a change takes. Long enough that it cannot click, and short enough to seem immediate.
const FADE_S: f32 = 0.03;

#[derive(Clone, Copy)]
pub struct Fade {
    pub is_on: bool,
    share: f32,
    share_per_hop: f32,
}

impl Fade {
    pub fn new(plan: &Plan, is_on: bool) -> Self {
        Self {
            is_on,
            share: is_on.into(),
            share_per_hop: plan.hop_s() / FADE_S,
        }
    }

    /// Moves on by a hop.
    #[inline(always)]
    pub fn advance(&mut self) {
        let direction = if self.is_on { 1.0 } else { -1.0 };
        self.share = (self.share + direction * self.share_per_hop).clamp(0.0, 1.0);
    }

    /// It is on, or still fading out.
    #[inline(always)]
    pub fn is_active(&self) -> bool {
        self.is_on || self.share > 0.0
    }

    /// From 0, which is off, to 1.
    #[inline(always)]
    pub fn share(&self) -> f32 {
        self.share
    }
}
