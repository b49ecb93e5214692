//! Holding a call's figures against their limits.

use std::{
    cell::{OnceCell, RefCell},
    fmt::Display,
    ops::Range,
    thread,
};

use hushband::{Canceller, Config, Stats, Suppression};

use super::{Call, Track};

/// Output below this level is not heard, however quiet the microphone.
const AUDIBLE_DB: f32 = -60.0;
/// By how much a quarter second of output may exceed the microphone.
const MAX_BURST_DB: f32 = 3.0;
const SMEAR_S: f32 = 0.02;

/// Prints each figure, and fails the test when dropped, so that one miss does not hide the next.
#[derive(Default)]
pub struct Checks {
    misses: RefCell<Vec<String>>,
}

impl Checks {
    pub fn at_least(&self, what: impl Display, figure: f32, limit: f32) {
        self.record(
            figure >= limit,
            format!("{what}: {figure:.1}, at least {limit:.1}"),
        );
    }

    pub fn at_most(&self, what: impl Display, figure: f32, limit: f32) {
        self.record(
            figure <= limit,
            format!("{what}: {figure:.1}, at most {limit:.1}"),
        );
    }

    pub fn near(&self, what: impl Display, figure: f32, target: f32, margin: f32) {
        let line = format!("{what}: {figure:.1}, within {margin:.1} of {target:.1}");
        self.record(approx::abs_diff_eq!(figure, target, epsilon = margin), line);
    }

    /// A trial with the default settings.
    pub fn trial<'a>(&'a self, case: impl Display, call: &'a Call) -> Trial<'a> {
        self.trial_with(case, call, call.config())
    }

    pub fn trial_with<'a>(
        &'a self,
        case: impl Display,
        call: &'a Call,
        config: Config,
    ) -> Trial<'a> {
        Trial {
            checks: self,
            case: case.to_string(),
            call,
            mic: call.mic(),
            config,
            linear: OnceCell::new(),
            suppressed: OnceCell::new(),
        }
    }

    fn record(&self, is_met: bool, line: String) {
        println!("{line}");
        if !is_met {
            self.misses.borrow_mut().push(line);
        }
    }
}

impl Drop for Checks {
    fn drop(&mut self) {
        let misses = self.misses.get_mut();
        assert!(
            misses.is_empty() || thread::panicking(),
            "\nmissed {}",
            misses.join("\nmissed ")
        );
    }
}

/// One call, run without and with the suppressor as its checks need. Each output is also checked
/// for being audibly louder than the microphone. Limits are in dB.
#[must_use]
pub struct Trial<'a> {
    checks: &'a Checks,
    case: String,
    call: &'a Call,
    mic: Track,
    config: Config,
    linear: OnceCell<(Track, Stats)>,
    suppressed: OnceCell<(Track, Stats)>,
}

impl Trial<'_> {
    pub fn linear(&self) -> &Track {
        &self.linear_run().0
    }

    pub fn suppressed(&self) -> &Track {
        &self
            .suppressed
            .get_or_init(|| self.run("suppressed", self.config.clone()))
            .0
    }

    /// The filters alone remove this much echo.
    pub fn cancels(&self, span_s: Range<f32>, least: f32) -> &Self {
        let erle = self.call.erle_db(self.linear(), span_s.clone());
        self.at_least("linear ERLE", span_s, erle, least)
    }

    /// With the suppressor, this much echo is gone.
    pub fn suppresses(&self, span_s: Range<f32>, least: f32) -> &Self {
        let erle = self.call.erle_db(self.suppressed(), span_s.clone());
        self.at_least("suppressed ERLE", span_s, erle, least)
    }

    /// With the suppressor, the local talker is this far above echo, noise and distortion.
    pub fn keeps_talker(&self, span_s: Range<f32>, least: f32) -> &Self {
        let talker = self.call.talker_db(self.suppressed(), span_s.clone());
        self.at_least("talker", span_s, talker, least)
    }

    /// The delay reported at the end is right to within two hops.
    pub fn finds_delay(&self, delay_ms: f32) -> &Self {
        let found = self.linear_run().1.delay_ms().unwrap_or(f32::NAN);
        self.checks
            .near(format!("{}, delay", self.case), found, delay_ms, 10.0);
        self
    }

    /// The drift reported at the end is right to within 10 ppm and 5%.
    pub fn finds_drift(&self, drift_ppm: f64) -> &Self {
        let (found, target) = (self.linear_run().1.drift_ppm(), drift_ppm as f32);
        let margin = 10.0 + 0.05 * target.abs();
        self.checks
            .near(format!("{}, drift", self.case), found, target, margin);
        self
    }

    fn at_least(&self, what: &str, span_s: Range<f32>, figure: f32, least: f32) -> &Self {
        self.checks.at_least(
            format!("{}, {what} at {span_s:.1?} s", self.case),
            figure,
            least,
        );
        self
    }

    fn linear_run(&self) -> &(Track, Stats) {
        let config = self.config.clone().suppression(Suppression::Off);
        self.linear.get_or_init(|| self.run("linear", config))
    }

    fn run(&self, name: &str, config: Config) -> (Track, Stats) {
        let mut canceller = Canceller::new(config).unwrap();
        let out = self.call.run(&mut canceller, &self.mic);
        let seconds = (out.samples.len() / out.channels) as f32 / out.rate as f32;
        let [after, before] = [&out, &self.mic].map(|track| track.levels_db(0.0..seconds, 0.25));
        // The filterbank smears a sudden change over its window, for less time than the ear would notice.
        let excess = |at: usize| {
            let span_s = (at as f32 * 0.25 - SMEAR_S).max(0.0)
                ..((at + 1) as f32 * 0.25 + SMEAR_S).min(seconds);
            after[at] - before[at].max(self.mic.level_db(span_s))
        };
        let audible = (0..after.len()).filter(|&at| after[at] > AUDIBLE_DB);
        if let Some(at) = audible.max_by(|&a, &b| excess(a).total_cmp(&excess(b))) {
            let (at_s, level) = (at as f32 * 0.25, after[at]);
            let what = format!("{}, {name} burst at {at_s} s ({level:.0} dBFS)", self.case);
            self.checks.at_most(what, excess(at), MAX_BURST_DB);
        }
        (out, canceller.stats())
    }
}
