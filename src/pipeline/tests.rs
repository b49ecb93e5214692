use super::Pipeline;
use crate::{Algorithm, Config, config::Plan, simd::levels::levels};

const RATE: usize = 16_000;

/// Bursts of noise and their echo. The delay jumps after 2 s, and someone talks from 3 to 3.5 s.
fn call() -> (Vec<f32>, Vec<f32>) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut burst = |at: usize, period: usize| {
        0.2 * (random.f32() - 0.5) * (0.01 + (at % period) as f32 / period as f32)
    };
    let far: Vec<f32> = (0..4 * RATE).map(|at| burst(at, 3_100)).collect();
    let heard = |at: usize| {
        let delay = if at < 2 * RATE { 1_700 } else { 2_150 };
        let played = |late: usize| at.checked_sub(delay + late).map_or(0.0, |at| far[at]);
        let local = if at / (RATE / 2) == 6 { 0.5 } else { 0.001 };
        0.5 * played(0) - 0.2 * played(130) + local * burst(at, 1_900)
    };
    ((0..far.len()).map(heard).collect(), far)
}

fn energy(samples: impl Iterator<Item = f32>) -> f32 {
    samples.map(|sample| sample * sample).sum()
}

#[test]
fn a_whole_call_comes_out_alike_at_every_instruction_set() {
    let (mic, far) = call();
    for &algorithm in Algorithm::ALL {
        let plan = Plan::new(&Config::new(RATE as u32).algorithm(algorithm)).unwrap();
        let cancel = |level| {
            let mut out = vec![0.0; mic.len()];
            Pipeline::new(Plan { level, ..plan }).process(&mic, &mut far.as_slice(), &mut out);
            out
        };
        let outs: Vec<_> = levels().into_iter().map(cancel).collect();
        let after_jump = 5 * RATE / 2..3 * RATE;
        let echo = energy(mic[after_jump.clone()].iter().copied());
        for (level, out) in levels().into_iter().zip(&outs) {
            let left = energy(out[after_jump.clone()].iter().copied());
            assert!(left < 0.01 * echo, "{algorithm}, {level:?}");
            let difference = energy(out.iter().zip(&outs[0]).map(|(ours, best)| ours - best));
            assert!(difference < 1e-4 * echo, "{algorithm}, {level:?}");
        }
    }
}
