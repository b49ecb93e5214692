use approx::assert_abs_diff_eq;
use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

use super::{Group, far_history::FarHistory, gain::GainTracker, kernels::Sums, weights::Weights};
use crate::{
    Config,
    config::{BLOCK_TAPS, MAX_CHANNELS, Plan},
    exchange::{BandMeasurements, FilterCommand, HopInput, Placement, Room},
    simd::{ComplexLanes, LANES, Lanes, levels::levels, splat},
};

fn plan() -> Plan {
    Plan::new(&Config::new(16_000).tail_ms(60)).unwrap()
}

fn band(lanes: &ComplexLanes, lane: usize) -> Complex32 {
    Complex32::new(lanes.re.0[lane], lanes.im.0[lane])
}

#[test]
fn deferred_steps_give_the_estimate_of_steps_taken_at_once() {
    for level in levels() {
        let (plan, mut random) = (plan(), fastrand::Rng::with_seed(1));
        let (mut weights, mut far) = (Weights::new(&plan), [FarHistory::new(&plan)]);
        for variance in weights.settled(&far).paths()[0].variances.iter_mut() {
            *variance = Lanes::of_group(0, |lane| 0.01 * (lane + 1) as f32);
            variance.0.rotate_left(random.usize(..LANES));
        }
        let variances = weights.paths()[0].variances.clone();
        let mut plain = vec![[Complex32::ZERO; LANES]; plan.taps];
        let mut past = vec![ComplexLanes::ZERO; plan.taps + 1];
        for hop in 1..=4 * plan.round_hops {
            let [newest, step, predictor] = [(); 3].map(|()| ComplexLanes::random(&mut random));
            past.insert(0, newest);
            let sums = dispatch!(level, simd => {
                            far[0].push(simd, &newest);
                            let mut sums = Sums::default();
            let lesson = weights.predict(simd, &far, &mut sums);
                            weights.learn(lesson, step.get(simd), predictor.get(simd), splat(simd, 0.0));
                            if hop % plan.round_hops == 0 {
                                weights.settled(&far);
                            }
                            sums
                        });
            for lane in 0..LANES {
                let (mut estimate, mut energy) = (Complex32::ZERO, 0.0);
                for (tap, weight) in plain.iter_mut().enumerate() {
                    let (now, before) = (band(&past[tap], lane), band(&past[tap + 1], lane));
                    let variance = variances[tap / BLOCK_TAPS].0[lane];
                    estimate += weight[lane] * now;
                    energy += variance * now.norm_sqr();
                    let direction = now + band(&predictor, lane) * before;
                    weight[lane] += band(&step, lane) * variance * direction.conj();
                }
                assert_abs_diff_eq!(band(&sums.background, lane), estimate, epsilon = 1e-4);
                assert_abs_diff_eq!(sums.energy.0[lane], energy, epsilon = 1e-4);
            }
        }
    }
}

/// The gain in each hop, for an echo at each of `gains` under a talker of amplitude `talker`.
fn tracked(gains: impl Iterator<Item = f32>, talker: f32) -> Vec<f32> {
    let (mut tracker, mut random) = (GainTracker::new(&plan()), fastrand::Rng::with_seed(1));
    let track = |gain: f32| {
        let [estimate, voice] = [(); 2].map(|()| ComplexLanes::random(&mut random));
        dispatch!(Level::new(), simd => {
            let mic = estimate.get(simd).decayed(gain) + voice.get(simd).decayed(talker);
            tracker.track(mic, estimate.get(simd), splat(simd, talker * talker), 1.0)
        })
    };
    gains.map(track).collect()
}

#[test]
fn the_gain_follows_a_mute_and_its_end_within_four_hops() {
    let gains = tracked((0..120).map(|hop| f32::from(hop / 40 != 1)), 0.01);
    assert!(gains[44..80].iter().all(|&gain| gain < 0.02), "{gains:?}");
    assert!(gains[84..].iter().all(|&gain| gain > 0.98), "{gains:?}");
}

#[test]
fn a_talker_does_not_move_the_gain() {
    let gains = tracked(std::iter::repeat_n(1.0, 400), 3.0);
    let errors = gains.iter().map(|gain| (gain - 1.0).powi(2));
    assert!(errors.sum::<f32>() / 400.0 < 0.01, "{gains:?}");
}

/// The error that is left in the end, of a proven echo that equals the far end. One hop holds `odd`.
fn last_error(is_clipped: bool, odd: f32) -> f32 {
    let (plan, mut random) = (plan(), fastrand::Rng::with_seed(1));
    let mut group = Group::new(&plan, 0);
    let mut spectra = vec![ComplexLanes::ZERO; plan.spectra()];
    let mut measured = [BandMeasurements::default()];
    for hop in 1..=100 * plan.round_hops {
        spectra.fill(ComplexLanes::random(&mut random));
        if hop == 99 {
            spectra[0].re.0[3] = odd;
        }
        let input = HopInput {
            ends_round: hop % plan.round_hops == 0,
            is_clipped: [is_clipped; MAX_CHANNELS],
            ..HopInput::default()
        };
        group.step(&plan, &[input], &spectra, &mut measured);
        if input.ends_round {
            let placement = Placement {
                peak_tap: None,
                is_found: false,
                is_proven: true,
                far_level: 1.0,
            };
            group.end_round(
                &plan,
                &[(FilterCommand::Stay, placement)],
                &[Room::new(&plan)],
            );
        }
    }
    band(&measured[0].error, 3).norm() / band(&measured[0].mic, 3).norm()
}

#[test]
fn a_number_that_runs_away_is_forgotten() {
    for garbage in [f32::NAN, f32::INFINITY, 1e30] {
        assert!(last_error(false, garbage) < 0.03, "{garbage}");
    }
}

#[test]
fn a_microphone_that_always_clips_is_still_learned() {
    let left = last_error(true, 0.0);
    assert!(left < 0.5, "{left}");
}
