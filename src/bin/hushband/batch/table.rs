//! The table that ends a batch.

use super::Row;
use crate::report::{Summary, speed};

const HEADINGS: [&str; 6] = [
    "length s",
    "echo removed dB",
    "best tenth dB",
    "delay ms",
    "drift ppm",
    "gain dB",
];

/// A line for each pair, and one for them all.
pub fn of(rows: &[Row<'_>], elapsed_seconds: f64) -> String {
    let done = rows.iter().filter_map(Row::summary);
    let has_gain = done.clone().any(|summary| summary.gain_db.is_some());
    let headings = &HEADINGS[..HEADINGS.len() - usize::from(!has_gain)];
    let mut lines = vec![("pair", headings.join("  "))];
    for row in rows {
        let cells = (row.summary()).map_or("failed".to_owned(), |it| cells(it, headings));
        lines.push((row.name, cells));
    }
    let widths = lines.iter().map(|(name, _)| name.chars().count());
    let width = widths.max().unwrap_or_default();
    let table: String = lines
        .iter()
        .map(|(name, cells)| format!("{name:width$}  {cells}\n"))
        .collect();

    let audio_seconds = done.clone().fold(0.0, |sum, done| sum + done.audio_seconds);
    let speed = speed(audio_seconds, elapsed_seconds);
    let (done, all) = (done.count(), rows.len());
    format!("{table}\n{done} of {all} pairs done, at {speed}\n")
}

fn cells(summary: &Summary, headings: &[&str]) -> String {
    let tenths = |figure: Option<f64>| figure.map_or("-".to_owned(), |it| format!("{it:.1}"));
    let cells = [
        tenths(Some(summary.audio_seconds)),
        tenths(summary.reduction.map(|found| found.median_db)),
        tenths(summary.reduction.map(|found| found.best_tenth_db)),
        tenths(summary.delay_ms.map(f64::from)),
        (summary.delay_ms).map_or("-".to_owned(), |_| summary.drift_ppm.to_string()),
        tenths(summary.gain_db.map(f64::from)),
    ];
    let padded = (cells.iter().zip(headings))
        .map(|(cell, heading)| format!("{cell:>width$}", width = heading.len()));
    padded.collect::<Vec<_>>().join("  ")
}
