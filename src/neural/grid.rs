//! The networks' grid of 125 Hz by 10 ms, onto which every filterbank is pooled.

use std::ops::Range;

use crate::{
    config::Plan,
    simd::{LANES, Lanes},
};

/// The cells reach 8 kHz. The last one also takes all that lies above.
pub const CELLS: usize = 64;
pub const CELL_GROUPS: usize = CELLS / LANES;
pub const CELL_HZ: f32 = 125.0;
const FRAME_HZ: usize = 100;
pub const FRAME_S: f32 = 1.0 / FRAME_HZ as f32;

/// One value a cell.
pub type Cells = [Lanes; CELL_GROUPS];

/// Counts the frames that end in each hop.
#[derive(Clone, Copy)]
pub struct FrameClock {
    /// In hundredths of a sample.
    elapsed: usize,
    hop: usize,
    frame: usize,
}

impl FrameClock {
    pub fn new(plan: &Plan) -> Self {
        Self {
            elapsed: 0,
            hop: plan.shape.hop * FRAME_HZ,
            frame: plan.sample_rate as usize,
        }
    }

    #[inline(always)]
    pub fn tick(&mut self) -> usize {
        self.elapsed += self.hop;
        let frames = self.elapsed / self.frame;
        self.elapsed %= self.frame;
        frames
    }

    /// The newest hop lies in the second half of the time between two frames.
    #[inline(always)]
    pub fn is_past_half(&self) -> bool {
        2 * self.elapsed >= self.frame
    }
}

/// Which bands make up each cell. At the usual settings a band is a cell and whole groups are
/// copied, so only the exceptions are listed.
pub struct Grid {
    /// A cell and its bands, of which it has none above half the sample rate.
    odd_cells: Vec<(usize, Range<usize>)>,
    /// A band and its cell.
    odd_bands: Vec<(usize, usize)>,
}

impl Grid {
    pub fn new(plan: &Plan) -> Self {
        let bands = plan.shape.bands;
        let cell_of = |band| ((plan.band_hz(band) / CELL_HZ) as usize).min(CELLS - 1);
        let bands_below = |cell| (0..bands).filter(|&band| cell_of(band) < cell).count();
        let bands_of = |cell| {
            let within = bands_below(cell)..bands_below(cell + 1);
            let around = ((cell as f32 + 0.5) * CELL_HZ / (2.0 * plan.band_hz(0))) as usize;
            if within.is_empty() && around < bands {
                around..around + 1
            } else {
                within
            }
        };
        Self {
            odd_cells: (0..CELLS)
                .map(|cell| (cell, bands_of(cell)))
                .filter(|(cell, bands)| *bands != (*cell..cell + 1))
                .filter(|(cell, bands)| !bands.is_empty() || cell / LANES < plan.groups())
                .collect(),
            odd_bands: (0..bands)
                .map(|band| (band, cell_of(band)))
                .filter(|(band, cell)| band != cell)
                .collect(),
        }
    }

    /// The means of `N` quantities over each cell's bands, by group.
    #[inline(always)]
    pub fn pool<'a, const N: usize>(
        &self,
        groups: &'a [[Lanes; N]],
        pooled: &'a mut [[Lanes; N]; CELL_GROUPS],
    ) -> &'a [[Lanes; N]; CELL_GROUPS] {
        if let (true, Some(cells)) = (self.odd_cells.is_empty(), groups.first_chunk()) {
            return cells;
        }
        let shared = groups.len().min(CELL_GROUPS);
        pooled[..shared].copy_from_slice(&groups[..shared]);
        for (cell, bands) in &self.odd_cells {
            let mut sums = [0.0; N];
            for band in bands.clone() {
                for (sum, lanes) in sums.iter_mut().zip(&groups[band / LANES]) {
                    *sum += lanes.0[band % LANES];
                }
            }
            for (lanes, sum) in pooled[cell / LANES].iter_mut().zip(sums) {
                lanes.0[cell % LANES] = sum / bands.len().max(1) as f32;
            }
        }
        pooled
    }

    /// Gives each band the value of its cell.
    #[inline(always)]
    pub fn spread(&self, cells: &Cells, groups: &mut [Lanes]) {
        for (bands, cells) in groups.iter_mut().zip(cells) {
            *bands = *cells;
        }
        for &(band, cell) in &self.odd_bands {
            groups[band / LANES].0[band % LANES] = cells[cell / LANES].0[cell % LANES];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Config;

    fn plans() -> impl Iterator<Item = Plan> {
        let rates = [8_000, 11_025, 16_000, 44_100, 48_000].map(Config::new);
        let bands = [16, 40, 96, 512].map(|bands| Config::new(16_000).bands(bands));
        (rates.into_iter().chain(bands)).map(|config| Plan::new(&config).unwrap())
    }

    #[test]
    fn cells_and_bands_meet_at_the_same_frequency() {
        for plan in plans() {
            let (grid, reach_hz) = (Grid::new(&plan), plan.band_hz(0).max(CELL_HZ / 2.0));
            let centres: Vec<_> = (0..plan.groups())
                .map(|group| [Lanes::of_group(group, |band| plan.band_hz(band))])
                .collect();
            let cell_hz = |cell: usize| (cell as f32 + 0.5) * CELL_HZ;
            let pooled = *grid.pool(&centres, &mut [[Lanes::ZERO]; CELL_GROUPS]);
            for cell in 0..CELLS - 1 {
                let is_heard = cell_hz(cell) < plan.sample_rate as f32 / 2.0;
                let expected = if is_heard { cell_hz(cell) } else { 0.0 };
                assert!((pooled[cell / LANES][0].0[cell % LANES] - expected).abs() <= reach_hz);
            }
            let mut spread = vec![Lanes::ZERO; plan.groups()];
            let cells = std::array::from_fn(|group| Lanes::of_group(group, cell_hz));
            grid.spread(&cells, &mut spread);
            for band in 0..plan.shape.bands {
                let expected = plan.band_hz(band).min(cell_hz(CELLS - 1));
                assert!((spread[band / LANES].0[band % LANES] - expected).abs() <= CELL_HZ / 2.0);
            }
        }
    }

    #[test]
    fn a_second_has_a_hundred_frames_at_any_hop() {
        for plan in plans() {
            let mut clock = FrameClock::new(&plan);
            let frames: usize = (0..plan.sample_rate).map(|_| clock.tick()).sum();
            assert_eq!(frames, FRAME_HZ * plan.shape.hop);
        }
    }
}
