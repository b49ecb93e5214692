//! Figures over time, in the same memory however long the recording is.

use std::iter::zip;

/// The most columns kept: about the width of a panel in pixels. Even, so that all can be paired.
const MAX_COLUMNS: usize = 1024;

/// Figures summed over equal spans of time. When the columns are full, neighbours are joined.
pub struct Columns {
    /// Indexed by column, then by figure.
    sums: Vec<Vec<f32>>,
    entries: u64,
    entries_per_column: u64,
}

impl Columns {
    pub fn new(height: usize) -> Self {
        Self {
            sums: vec![vec![0.0; height]; MAX_COLUMNS],
            entries: 0,
            entries_per_column: 1,
        }
    }

    /// Adds the figures of the next moment.
    pub fn push(&mut self, figures: impl IntoIterator<Item = f32>) {
        if self.entries == MAX_COLUMNS as u64 * self.entries_per_column {
            let join = |pair: &[Vec<f32>]| zip(&pair[0], &pair[1]).map(|(a, b)| a + b).collect();
            self.sums = self.sums.chunks(2).map(join).collect();
            self.sums.resize(MAX_COLUMNS, vec![0.0; self.sums[0].len()]);
            self.entries_per_column *= 2;
        }
        let column = (self.entries / self.entries_per_column) as usize;
        for (sum, figure) in zip(&mut self.sums[column], figures) {
            *sum += figure;
        }
        self.entries += 1;
    }

    /// The means at `share` of the way from start to end. `None` if nothing was pushed.
    pub fn means_at(&self, share: f64) -> Option<Vec<f32>> {
        let entry = ((share * self.entries as f64) as u64).min(self.entries.checked_sub(1)?);
        let column = entry / self.entries_per_column;
        let entries =
            (self.entries - column * self.entries_per_column).min(self.entries_per_column);
        let sums = &self.sums[column as usize];
        Some(sums.iter().map(|sum| sum / entries as f32).collect())
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn a_long_ramp_keeps_its_shape_as_columns_are_joined() {
        for entries in [1, 1024, 1025, 100_001] {
            let mut columns = Columns::new(2);
            (0..entries)
                .for_each(|entry| columns.push([(entry as f32 + 0.5) / entries as f32, 7.0]));
            for share in [0.0, 0.3, 0.5, 1.0] {
                let means = columns.means_at(share).unwrap();
                let tolerance = 0.002 + 0.5 / entries as f32;
                assert_abs_diff_eq!(means[0], share as f32, epsilon = tolerance);
                assert_eq!(means[1], 7.0);
            }
        }
    }
}
