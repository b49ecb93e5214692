//! The talker's level without their pauses, as gain control needs it: soon, and then steadily.

use crate::{config::Plan, simd::POWER_FLOOR};

/// Speech is measured in blocks of a syllable or so.
const BLOCK_S: f32 = 0.1;
/// So many blocks in a row make an utterance. A clatter or a burst of echo is shorter.
const UTTERANCE_BLOCKS: usize = 4;
/// The recent level is over two seconds of speech, and the settled one over up to fifteen.
const RECENT_BLOCKS: usize = 20;
const SETTLED_BLOCKS: usize = 150;
/// A block with less than this share of the recent mean power is a pause.
const PAUSE_SHARE: f32 = 0.1;
/// Recent speech that is louder or quieter by this ratio of powers is another talker, or one who
/// has moved. One talker's sentences differ by less.
const CHANGE_RATIO: f32 = 5.0;
/// By this ratio the floor may rise with each block: 4 dB a second.
const FLOOR_RISE: f32 = 1.1;
/// A steady sound never lies this ratio over its own floor, whatever the networks take it for.
const STEADY_RATIO: f32 = 2.5;

#[derive(Clone, Copy, Default)]
pub struct SpeechLevel {
    block_hops: usize,
    /// Of the block that is being filled.
    hops: usize,
    sum: f32,
    talker_hops: usize,
    /// The power of the quietest block of late.
    floor: Option<f32>,
    /// The powers of the blocks of the present utterance, newest first, and their number.
    utterance: [f32; UTTERANCE_BLOCKS],
    utterance_blocks: usize,
    /// The powers of the last blocks of any utterance, newest first. Zero where there is none yet.
    recent: [f32; RECENT_BLOCKS],
    settled_power: f32,
    settled_blocks: usize,
}

impl SpeechLevel {
    pub fn new(plan: &Plan) -> Self {
        Self {
            block_hops: plan.hops(BLOCK_S),
            ..Self::default()
        }
    }

    /// Takes a hop's mean power. Returns the talker's while they are in the middle of an utterance.
    pub fn observe(&mut self, power: f32, hears_talker: bool) -> Option<f32> {
        (self.hops, self.sum) = (self.hops + 1, self.sum + power);
        self.talker_hops += usize::from(hears_talker);
        if !hears_talker {
            self.utterance_blocks = 0;
        }
        if self.hops >= self.block_hops {
            let power = self.sum / self.hops as f32;
            if self.is_over_floor(power) && self.talker_hops == self.hops {
                self.end_block(power);
            }
            (self.hops, self.sum, self.talker_hops) = (0, 0.0, 0);
        }
        (self.utterance_blocks == UTTERANCE_BLOCKS && self.settled_blocks > 0)
            .then_some(self.settled_power)
    }

    /// Takes every block.
    fn is_over_floor(&mut self, power: f32) -> bool {
        // Digital silence is a mute, and says nothing about the room.
        if power < POWER_FLOOR {
            return false;
        }
        let floor = self
            .floor
            .map_or(power, |floor| power.min(floor * FLOOR_RISE));
        power > STEADY_RATIO * *self.floor.insert(floor)
    }

    fn end_block(&mut self, power: f32) {
        if self.utterance_blocks == UTTERANCE_BLOCKS {
            return self.count(power);
        }
        self.utterance[self.utterance_blocks] = power;
        self.utterance_blocks += 1;
        if self.utterance_blocks == UTTERANCE_BLOCKS {
            self.utterance
                .into_iter()
                .for_each(|power| self.count(power));
        }
    }

    /// Takes a block of an utterance.
    fn count(&mut self, power: f32) {
        self.recent.rotate_right(1);
        self.recent[0] = power;
        let pause_power = PAUSE_SHARE * self.mean_over(0.0).0;
        if power <= pause_power {
            return;
        }
        self.settled_blocks = (self.settled_blocks + 1).min(SETTLED_BLOCKS);
        self.settled_power += (power - self.settled_power) / self.settled_blocks as f32;
        let (recent_power, blocks) = self.mean_over(pause_power);
        let ratio = recent_power / self.settled_power;
        if ratio.max(ratio.recip()) > CHANGE_RATIO {
            // Until the recent blocks are all the new talker's, they count for little.
            (self.settled_power, self.settled_blocks) =
                (recent_power, blocks.min(UTTERANCE_BLOCKS));
        }
    }

    /// The mean power of the recent blocks that have more than `least`, and their number.
    fn mean_over(&self, least: f32) -> (f32, usize) {
        let louder = self.recent.iter().filter(|&&power| power > least);
        let blocks = louder.clone().count();
        (louder.sum::<f32>() / blocks.max(1) as f32, blocks)
    }
}
