//! Each paper's rule must beat the best fixed step in the same frame, and by its own idea.
//!
//!     cargo test --lib ablation -- --nocapture    # prints the table of `docs/algorithms.md`

#[path = "../../../tests/common/mod.rs"]
mod common;

use std::cell::Cell;

use common::{Call, Checks, Scene};

use super::{FixedStep, Rule};
use crate::Algorithm;

const LEAD_DB: f32 = 1.0;
const MOST_BEHIND_KALMAN_DB: f32 = 2.0;
const FIXED_STEPS: [f32; 5] = [0.1, 0.2, 0.3, 0.45, 0.7];

#[derive(Clone, Copy)]
enum Change {
    None,
    FixedStep(f32),
    IdeaOff,
}

thread_local! {
    /// What is done to the rules that this thread builds.
    static CHANGE: Cell<Change> = const { Cell::new(Change::None) };
}

pub fn altered(mut rule: Rule) -> Rule {
    match (CHANGE.get(), &mut rule) {
        (Change::FixedStep(step), _) => return Rule::Nlms(FixedStep { step }),
        // ρ = 0.
        (Change::IdeaOff, Rule::Inlms(rule)) => rule.rate = 0.0,
        // Nonstationary noise counts for nothing.
        (Change::IdeaOff, Rule::Sugiyama(rule)) => rule.nonstationary_weight = 0.0,
        // The whole error is taken for echo: σᵥ² = 0.
        (Change::IdeaOff, Rule::Npvss(rule)) => rule.residual_weight = 1e12,
        _ => {}
    }
    rule
}

/// A talker from 6 dB under the echo to 6 dB over it, at the start or later, in quiet and in noise.
fn calls() -> Vec<Call> {
    let talkers = [0.0..4.0, 2.0..6.0, 4.0..8.0];
    let levels = [(-36.0, -55.0), (-30.0, -75.0), (-24.0, -65.0)];
    let scenes = talkers.into_iter().flat_map(|near_s| {
        levels.map(|(near_db, noise_db)| Scene {
            near_s: near_s.clone(),
            near_db,
            noise_db,
            ..Scene::default()
        })
    });
    let call = |(seed, scene)| Scene { seed, ..scene }.call();
    (1..).zip(scenes).map(call).collect()
}

#[test]
fn each_rule_leads_the_best_fixed_step_by_its_own_idea() {
    let (checks, calls) = (Checks::default(), calls());
    let erle_db = |algorithm, change| {
        CHANGE.set(change);
        let erle = |call: &Call| {
            let out = call.cancel(call.linear_config().algorithm(algorithm));
            call.erle_db(&out, 4.0..8.0)
        };
        let sum: f32 = calls.iter().map(erle).sum();
        CHANGE.set(Change::None);
        sum / calls.len() as f32
    };
    let fixed = FIXED_STEPS.map(|step| erle_db(Algorithm::Nlms, Change::FixedStep(step)));
    let kalman = erle_db(Algorithm::Kalman, Change::None);
    println!("fixed steps of {FIXED_STEPS:?}: {fixed:.1?}\nkalman: {kalman:.1}");
    let best_fixed = fixed.into_iter().fold(f32::MIN, f32::max);
    let [smallest, .., largest] = fixed;
    assert!(smallest.max(largest) < best_fixed, "try more steps");
    for algorithm in [
        Algorithm::Inlms,
        Algorithm::Sugiyama,
        Algorithm::Npvss,
        Algorithm::NpvssIpnlms,
    ] {
        let least = (best_fixed + LEAD_DB).max(kalman - MOST_BEHIND_KALMAN_DB);
        checks.at_least(algorithm, erle_db(algorithm, Change::None), least);
        let without = erle_db(algorithm, Change::IdeaOff);
        checks.at_most(format!("{algorithm} without its idea"), without, best_fixed);
    }
}
