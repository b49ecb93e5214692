//! The summary for scripts. Fields may be added, but none may change its name or meaning.

use anyhow::Result;
use serde_json::{Value, json};

use super::Summary;
use crate::args::Files;
use crate::output::Destination;

/// The JSON object for one job.
pub fn of(files: &Files, summary: &Summary) -> Value {
    let reduction = summary.reduction;
    let warnings: Vec<Value> = (summary.warnings.iter())
        .map(|warning| json!({ "code": warning.code(), "message": warning.to_string() }))
        .collect();
    json!({
        "mic_file": files.mic.to_string_lossy(),
        "far_file": files.far.as_ref().map(|far| far.to_string_lossy()),
        "out_file": files.out.to_string_lossy(),
        "duration_s": thousandths(summary.audio_seconds),
        "echo_removed_median_db": reduction.map(|found| found.median_db),
        "echo_removed_best_tenth_db": reduction.map(|found| found.best_tenth_db),
        "delay_ms": summary.delay_ms.map(|delay_ms| thousandths(delay_ms.into())),
        "drift_ppm": summary.delay_ms.map(|_| summary.drift_ppm),
        "far_shift_ms": summary.far_shift_ms,
        "gain_db": summary.gain_db.map(|gain_db| thousandths(gain_db.into())),
        "elapsed_s": thousandths(summary.elapsed_seconds),
        "warnings": warnings,
    })
}

pub fn write(destination: &mut Destination, report: &Value) -> Result<()> {
    destination.write(format!("{report:#}\n").as_bytes())
}

fn thousandths(figure: f64) -> f64 {
    (figure * 1e3).round() / 1e3
}
