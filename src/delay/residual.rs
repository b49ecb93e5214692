//! Judges each hop that is listened to by what the filters have left of it.

use crate::exchange::Residual;

/// A microphone under this share of the echo's usual power tells nothing.
const QUIET_SHARE: f32 = 0.03;
/// Of the mean that gives that power: about half a second of echo.
const ECHO_RATE: f32 = 0.02;

#[derive(Clone, Default)]
pub struct ResidualJudge {
    echo_power: f32,
    pub latest: Residual,
}

impl ResidualJudge {
    #[inline(always)]
    pub fn observe(&mut self, mic_power: f32, error_power: f32) {
        self.latest = if mic_power > 2.0 * error_power {
            self.echo_power += ECHO_RATE * (mic_power - self.echo_power);
            Residual::Cancelled
        } else if mic_power > QUIET_SHARE * self.echo_power && self.echo_power > 0.0 {
            Residual::Unexplained
        } else {
            Residual::Unclear
        };
    }
}
