//! A paper's claim beside our figures, as a row of the table in `docs/experiments.md`.

use ndarray::{Array2, ArrayView1};

pub const TABLE_HEADER: &str =
    "| paper | claim | our figures | verdict |\n| --- | --- | --- | --- |";
/// The papers give whole decibels, so a figure this far short still rounds to theirs.
pub const ROUNDING_DB: f64 = 0.5;

/// A claim, as one seed's run found it.
pub struct Claim {
    statement: String,
    figures: Vec<(String, f64)>,
    holds: bool,
    documented_as_reproduced: bool,
}

impl Claim {
    /// A claim that the docs call reproduced: the run fails unless it `holds` on every seed.
    pub fn reproduced(
        statement: impl ToString,
        figures: impl IntoIterator<Item = (impl ToString, f64)>,
        holds: bool,
    ) -> Self {
        let figures = figures.into_iter();
        Self {
            statement: statement.to_string(),
            figures: figures
                .map(|(label, value)| (label.to_string(), value))
                .collect(),
            holds,
            documented_as_reproduced: true,
        }
    }

    /// A claim that the docs say fails on some seeds or all. It is measured, and never fails the run.
    pub fn not_reproduced(
        statement: impl ToString,
        figures: impl IntoIterator<Item = (impl ToString, f64)>,
        holds: bool,
    ) -> Self {
        Self::reproduced(statement, figures, holds).documented_as(false)
    }

    /// Says ahead of the statement what it was tried on.
    pub fn about(mut self, subject: &str) -> Self {
        self.statement = format!("{subject}: {}", self.statement);
        self
    }

    pub fn documented_as(mut self, reproduced: bool) -> Self {
        self.documented_as_reproduced = reproduced;
        self
    }
}

/// One claim on every seed.
pub struct Verdict<'a>(pub Vec<&'a Claim>);

impl Verdict<'_> {
    pub fn failed(&self) -> bool {
        self.0[0].documented_as_reproduced && self.0.iter().any(|claim| !claim.holds)
    }

    pub fn table_row(&self, paper: &str) -> String {
        let (first, seeds) = (self.0[0], self.0.len());
        let held = self.0.iter().filter(|claim| claim.holds).count();
        let verdict = match held {
            _ if self.failed() => format!("FAILED on {} of {seeds} seeds", seeds - held),
            _ if first.documented_as_reproduced => "reproduced".into(),
            0 => "not reproduced".into(),
            _ => format!("holds on {held} of {seeds} seeds"),
        };
        let values = Array2::from_shape_fn((first.figures.len(), seeds), |(figure, seed)| {
            self.0[seed].figures[figure].1
        });
        let figures: Vec<_> = (first.figures.iter().zip(values.rows()))
            .map(|((label, _), values)| format!("{label} {}", range(values)))
            .collect();
        let (statement, figures) = (&first.statement, figures.join("; "));
        format!("| {paper} | {statement} | {figures} | {verdict} |")
    }
}

/// From the least to the greatest.
fn range(values: ArrayView1<f64>) -> String {
    let least = values.fold(f64::INFINITY, |least, &value| least.min(value));
    let most = values.fold(f64::NEG_INFINITY, |most, &value| most.max(value));
    // Adding zero drops the sign of −0.
    let [least, most] = [least, most].map(|value| (value * 10.0).round() / 10.0 + 0.0);
    if least == most {
        least.to_string()
    } else {
        format!("{least} to {most}")
    }
}

#[cfg(test)]
pub fn assert_none_failed(claims: impl IntoIterator<Item = Claim>) {
    for claim in claims {
        let verdict = Verdict(vec![&claim]);
        assert!(!verdict.failed(), "{}", verdict.table_row(""));
    }
}

#[test]
fn one_seed_that_fails_is_enough() {
    let claim = |lead: f64| Claim::reproduced("It leads", [("by", lead)], lead > 0.0);
    let (good, bad) = (claim(2.04), claim(-0.5));
    assert!(!Verdict(vec![&good, &good]).failed());
    let mixed = Verdict(vec![&good, &bad]);
    assert!(mixed.failed());
    let row = "| Us | It leads | by -0.5 to 2 | FAILED on 1 of 2 seeds |";
    assert_eq!(mixed.table_row("Us"), row);
}
