//! What a whole recording was like, gathered from the library's view of each moment.

use hushband::{Stats, Status};

/// The correlation above which the inputs count as copies. It survives a change of level or format,
/// and an echo that has been through a room never reaches it.
const COPY_CORRELATION: f32 = 0.995;

/// The facts behind the summary and the warnings.
#[derive(Default)]
pub struct Findings {
    pub has_far_end_played: bool,
    /// The seconds of the recording in which the microphone clipped.
    pub clipped_s: u64,
    /// The seconds in which the far end came after its echo.
    pub late_s: u64,
    /// Whether an echo was ever known. That of a tone is cancelled though it has no one delay.
    pub has_found_echo: bool,
    /// The last moment at which the echo's delay was known.
    pub last_delay: Option<Stats>,
    /// Whether the inputs are copies of each other. `None` until either input has made a sound.
    pub are_identical: Option<bool>,
}

impl Findings {
    /// Takes the state after each second. The library holds a status for that long.
    pub fn observe(&mut self, stats: Stats) {
        let is_clipping = stats.status() == Status::MicrophoneClipping;
        self.clipped_s += u64::from(is_clipping);
        self.has_far_end_played |=
            stats.far_end_active() || !is_clipping && stats.status() != Status::FarEndSilent;
        self.late_s += u64::from(stats.status() == Status::FarEndLate);
        self.has_found_echo |= stats.status() == Status::Cancelling || stats.delay_ms().is_some();
        if stats.delay_ms().is_some() {
            self.last_delay = Some(stats);
        }
    }

    /// Tests for copies, given the first channel of each input over the same time.
    pub fn compare<'a>(&mut self, pairs: impl Iterator<Item = (&'a f32, &'a f32)>) {
        if self.are_identical == Some(false) {
            return;
        }
        let (mut mic_energy, mut far_energy, mut product) = (0.0_f32, 0.0_f32, 0.0);
        for (mic, far) in pairs {
            mic_energy += mic * mic;
            far_energy += far * far;
            product += mic * far;
        }
        if mic_energy + far_energy > 0.0 {
            let of_a_copy = COPY_CORRELATION * mic_energy.sqrt() * far_energy.sqrt();
            self.are_identical = Some(product > of_a_copy);
        }
    }
}
