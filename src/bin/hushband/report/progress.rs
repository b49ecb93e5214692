//! The progress bar. It is drawn only where standard error is a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// How long a run lasts before the bar appears. A shorter one would only make it flicker.
const SHOWN_AFTER: Duration = Duration::from_millis(300);

/// The steps of a whole run.
const STEPS: f64 = 1e6;

/// How far a job has come.
#[derive(Clone, Copy)]
pub struct Done {
    pub seconds: f64,
    /// The share of the whole, from 0 to 1. `None` where the length is not known.
    pub share: Option<f64>,
}

/// A progress bar. Dropping it clears its line.
pub struct Progress {
    bar: ProgressBar,
    is_quiet: bool,
}

impl Progress {
    pub fn new(is_quiet: bool) -> Self {
        let bar = ProgressBar::with_draw_target(Some(STEPS as u64), ProgressDrawTarget::hidden());
        let bar = bar.with_finish(ProgressFinish::AndClear);
        Self { bar, is_quiet }
    }

    pub fn show(&self, Done { seconds, share }: Done) {
        match share {
            Some(share) => self.bar.set_position((share * STEPS) as u64),
            None => self.bar.set_message(format!("{:.0} min", seconds / 60.0)),
        }
        self.reveal(share.is_some());
    }

    /// Adds a share of the whole, from any thread.
    pub fn add(&self, share: f64) {
        self.bar.inc((share * STEPS).round() as u64);
        self.reveal(true);
    }

    /// Takes the bar away while `print` writes a line.
    pub fn above(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }

    fn reveal(&self, has_length: bool) {
        if self.is_quiet || !self.bar.is_hidden() || self.bar.elapsed() < SHOWN_AFTER {
            return;
        }
        let (terminal, template) = match ProgressDrawTarget::stderr() {
            target if target.is_hidden() => return,
            target if has_length => (target, "{wide_bar} {percent:>3}%, {eta} left"),
            target => (target, "{spinner} {msg} of audio done"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates are valid");
        self.bar.set_style(style);
        self.bar.set_draw_target(terminal);
    }
}
