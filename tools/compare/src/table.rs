//! Markdown tables, and the statistics in them.

#[macro_export]
macro_rules! row {
    ($($cells:tt)+) => { println!("| {} |", format_args!($($cells)+)) };
}
pub use row;

/// Starts a section with a table. `columns` are separated by ` | `, as are the cells of a [`row!`].
pub fn start(title: &str, method: &str, columns: &str) {
    println!("\n## {title}\n\n{method}\n");
    row!("{columns}");
    row!("---{}", " | ---:".repeat(columns.matches('|').count()));
}

/// The value that the share `share` of `values` does not exceed.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let rank = (share * values.len() as f64).ceil() as usize;
    *values
        .select_nth_unstable_by(rank.max(1) - 1, f64::total_cmp)
        .1
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// Measures the cases in turn, `passes` times over, and returns each one's results.
pub fn in_turns<C, R>(cases: &[C], passes: usize, mut measure: impl FnMut(&C) -> R) -> Vec<Vec<R>> {
    let mut results: Vec<_> = cases.iter().map(|_| Vec::new()).collect();
    for _ in 0..passes {
        for (case, results) in cases.iter().zip(&mut results) {
            results.push(measure(case));
        }
    }
    results
}

pub fn microseconds(work: impl FnOnce()) -> f64 {
    let started = std::time::Instant::now();
    work();
    started.elapsed().as_secs_f64() * 1e6
}
