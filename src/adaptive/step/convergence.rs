//! Sugiyama's convergence detector, (18) and (19): the weights have stopped growing.

/// L, in filter lengths (Table 1): the block over which growth is added up.
pub const WINDOW_LENGTHS: usize = 8;
/// Table 1's Δ̄₀ of 1 / 16N a sample, over a block: the relative growth that counts as none.
pub const SETTLED_GROWTH: f64 = WINDOW_LENGTHS as f64 / 16.0;
/// An input 20 dB above the one that the verdict rests on shows that it was only line noise.
const LOUDER_INPUT_RATIO: f64 = 100.0;

#[derive(Clone, Debug, Default)]
pub(super) struct ConvergenceDetector {
    block_samples: usize,
    samples_in_block: usize,
    growth: f64,
    previous_weight_energy: f64,
    /// The input's peak energy when convergence was declared.
    converged_at_peak: Option<f64>,
}

impl ConvergenceDetector {
    pub fn new(taps: usize) -> Self {
        Self {
            block_samples: WINDOW_LENGTHS * taps,
            ..Self::default()
        }
    }

    /// Call only while the input is active: weights also stand still in silence.
    pub fn update(&mut self, weight_energy: f64, input_peak: f64) -> bool {
        self.converged_at_peak
            .take_if(|peak| input_peak > LOUDER_INPUT_RATIO * *peak);
        if self.converged() || weight_energy == 0.0 {
            return self.converged();
        }
        // The floor keeps one collapse of the weights from outweighing a whole block.
        self.growth += (1.0 - self.previous_weight_energy / weight_energy).max(-1.0); // (18), (19)
        self.previous_weight_energy = weight_energy;
        self.samples_in_block += 1;
        if self.samples_in_block == self.block_samples {
            self.converged_at_peak = (self.growth.abs() < SETTLED_GROWTH).then_some(input_peak);
            (self.samples_in_block, self.growth) = (0, 0.0);
        }
        self.converged()
    }

    pub fn converged(&self) -> bool {
        self.converged_at_peak.is_some()
    }

    pub fn reset(&mut self) {
        *self = Self {
            block_samples: self.block_samples,
            ..Self::default()
        };
    }
}
