//! What a finished job tells the user.

use std::fmt;

use super::Warning;
use super::meter::Reduction;

/// The echo removed over the recording, the last delay, drift and gain, and the time taken.
#[derive(Debug)]
pub struct Summary {
    pub cancels_echo: bool,
    pub reduction: Option<Reduction>,
    pub delay_ms: Option<f32>,
    /// The clock drift. It is whole, so that one just below zero is not shown as "-0".
    pub drift_ppm: i32,
    pub far_shift_ms: i32,
    /// `None` without gain control.
    pub gain_db: Option<f32>,
    pub warnings: Vec<Warning>,
    pub audio_seconds: f64,
    pub elapsed_seconds: f64,
}

impl Summary {
    /// Each figure about the recording, with its label.
    pub fn figures(&self) -> Vec<(&'static str, String)> {
        let removed = match self.reduction {
            Some(Reduction {
                median_db,
                best_tenth_db,
            }) => format!(
                "{median_db:.1} dB (median while the far end plays; best tenth {best_tenth_db:.1} dB)"
            ),
            None if self.cancels_echo => "not measured".to_owned(),
            None => "none (echo cancelling is off)".to_owned(),
        };
        let mut figures = vec![("echo removed", removed)];
        match self.delay_ms {
            Some(delay_ms) => figures.extend([
                ("delay", format!("{delay_ms:.1} ms")),
                ("clock drift", format!("{} ppm", self.drift_ppm)),
            ]),
            None if self.cancels_echo => figures.push(("delay", "not found".to_owned())),
            None => {}
        }
        if self.far_shift_ms != 0 {
            figures.push(("far end moved", format!("{:+} ms", self.far_shift_ms)));
        }
        if let Some(gain_db) = self.gain_db {
            figures.push(("gain", format!("{gain_db:+.1} dB at the end")));
        }
        figures
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (label, figure) in self.figures() {
            writeln!(f, "{label:13} {figure}")?;
        }
        let speed = speed(self.audio_seconds, self.elapsed_seconds);
        write!(f, "speed         {speed}")
    }
}

/// The real-time factor, in words.
pub fn speed(audio_seconds: f64, elapsed_seconds: f64) -> String {
    let ratio = audio_seconds / elapsed_seconds;
    format!("{ratio:.0}x real time ({audio_seconds:.1} s of audio in {elapsed_seconds:.2} s)")
}
