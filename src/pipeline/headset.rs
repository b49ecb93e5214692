//! A call without echo cancelling: the microphone's bands go straight to the back half.

use super::Pipeline;
use crate::{exchange::BandMeasurements, reset::Reset};

impl Pipeline {
    #[inline(always)]
    pub fn cancels_echo(&self) -> bool {
        *self.front.cancels_echo
    }

    /// Either way, the echo's stages are then as at the start of a call.
    pub fn set_echo_cancellation(&mut self, is_on: bool) {
        if is_on != self.cancels_echo() {
            self.front.far.aligner.reset();
            self.groups.reset();
            self.rooms.reset();
            (*self.front.cancels_echo, self.position.hops_in_round) = (is_on, 0);
            self.back.set_echo_cancellation(is_on);
        }
    }

    /// Takes the filters' place for a span.
    pub(super) fn pass_microphone(&mut self) {
        let (mics, groups) = (self.plan.mic_channels, self.plan.groups());
        let hops = self.spectra.chunks_exact(self.plan.spectra());
        for (hop, spectra) in hops.enumerate().take(self.spans[0].hops) {
            for (channel, spectrum) in spectra.chunks_exact(groups).enumerate().take(mics) {
                let places = self.measurements[hop * mics + channel..].iter_mut();
                for (place, &mic) in places.step_by(self.plan.round_hops * mics).zip(spectrum) {
                    *place = BandMeasurements {
                        error: mic,
                        mic,
                        ..BandMeasurements::default()
                    };
                }
            }
        }
    }
}
