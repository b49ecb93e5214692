use fearless_simd::{Level, dispatch};

use super::{
    bands::phase,
    correlator::{Correlator, HEARD_HOPS},
    cover::Cover,
    state::{Action, Arrival, EchoTracker, Evidence, transition},
    window::Window,
};
use crate::{
    Config, Status,
    config::Plan,
    exchange::{EchoState, Verdict},
    simd::{ComplexLanes, levels::levels},
};

fn plan() -> Plan {
    Plan::new(&Config::new(16_000)).unwrap()
}

fn evidence(verdict: Verdict, arrival: Option<Arrival>) -> Evidence {
    Evidence {
        far_is_active: true,
        is_corroborated: true,
        verdict,
        arrival,
        ..Evidence::default()
    }
}

#[test]
fn each_state_answers_its_evidence() {
    use {Action::*, Arrival::*, EchoState::*, Verdict::*};
    #[rustfmt::skip]
    let table = [
        // State     verdict  arrival          proof        next        action
        (Searching,  Unclear, None,            Some(false), Searching,  Stay),
        (Searching,  Cancels, None,            Some(true),  Searching,  Stay),
        (Searching,  Unclear, Some(Elsewhere), None,        Converging, Acquire),
        (Converging, Helps,   Some(Known),     None,        Converging, Stay),
        (Converging, Cancels, Some(Known),     Some(true),  Cancelling, Stay),
        (Converging, Helps,   Some(Beside),    None,        Converging, Widen),
        (Converging, Unclear, Some(Elsewhere), None,        Converging, Acquire),
        (Converging, Cancels, Some(Elsewhere), None,        Converging, Stay),
        (Converging, Unclear, None,            Some(false), Searching,  Stay),
        (Cancelling, Cancels, None,            Some(true),  Cancelling, Save),
        (Cancelling, Unclear, None,            None,        Cancelling, Stay),
        (Cancelling, Cancels, Some(Beside),    Some(true),  Cancelling, Widen),
        (Cancelling, Helps,   Some(Elsewhere), None,        Cancelling, Stay),
        (Cancelling, Missing, None,            Some(true),  Lost,       Stay),
        (Cancelling, Unclear, Some(Elsewhere), Some(false), Lost,       Stay),
        (Lost,       Missing, None,            Some(false), Lost,       Stay),
        (Lost,       Cancels, None,            Some(true),  Cancelling, Stay),
        (Lost,       Missing, Some(Beside),    None,        Converging, Acquire),
        (Lost,       Unclear, Some(Elsewhere), Some(false), Converging, Acquire),
    ];
    for (state, verdict, arrival, proof, next, action) in table {
        let evidence = evidence(verdict, arrival);
        let case = format!("{state:?}, {evidence:?}, {proof:?}");
        assert_eq!(
            transition(state, &evidence, proof),
            (next, action),
            "{case}"
        );
        let heard = Evidence {
            saved_path_is_heard: true,
            ..evidence
        };
        let next = match (state, verdict) {
            (Cancelling, Cancels) => Cancelling,
            _ => Lost,
        };
        assert_eq!(transition(state, &heard, proof), (next, Restore), "{case}");
    }
}

#[test]
fn levels_aim_the_filters_only_while_no_delay_is_known() {
    use EchoState::*;
    let evidence = Evidence {
        envelope_is_elsewhere: true,
        ..Evidence::default()
    };
    for state in [Searching, Converging, Cancelling, Lost] {
        let (next, action) = transition(state, &evidence, None);
        assert_eq!((next, action == Action::Aim), (state, state == Searching));
    }
}

#[test]
fn a_chance_peak_is_dropped_and_a_working_one_believed() {
    for (verdict, status) in [
        (Verdict::Unclear, Status::NoEchoFound),
        (Verdict::Cancels, Status::Cancelling),
    ] {
        let mut tracker = EchoTracker::default();
        tracker.update(&evidence(Verdict::Unclear, Some(Arrival::Elsewhere)));
        assert_eq!(tracker.status(), Status::Converging);
        for _ in 0..50 {
            tracker.update(&evidence(verdict, None));
        }
        assert_eq!(tracker.status(), status);
        assert_eq!(tracker.is_proven(), verdict == Verdict::Cancels);
    }
}

#[test]
fn filters_that_cancel_prove_nothing_without_a_second_witness() {
    let mut tracker = EchoTracker::default();
    for _ in 0..50 {
        tracker.update(&Evidence {
            is_corroborated: false,
            ..evidence(Verdict::Cancels, None)
        });
    }
    assert_eq!(tracker.status(), Status::NoEchoFound);
}

#[test]
fn the_window_starts_before_the_first_arrival_and_keeps_the_later() {
    let mut window = Window::new(&plan());
    let (_, tap) = window.acquire(100);
    assert_eq!((window.lag_of(tap), tap), (100.0, 6));
    assert_eq!(window.classify(101), Arrival::Known);
    assert_eq!(window.classify(80), Arrival::Beside);
    assert_eq!(window.classify(20), Arrival::Elsewhere);
    assert_eq!(window.widen(80), (-20, 6));
    assert_eq!(window.lag_of(window.peak_tap.unwrap()), 100.0);
}

#[test]
fn the_window_reaches_into_the_future_only_for_a_delay_near_zero() {
    for (lag, start) in [(0, -2), (3, -1), (4, 0), (8, 2)] {
        let mut window = Window::new(&plan());
        window.acquire(lag);
        assert_eq!(window.start(), start, "lag {lag}");
    }
}

/// The peak after two seconds of noise, of which the microphone hears the share `echo` at `lag`.
fn peak_of(level: Level, lag: usize, echo: f32) -> Option<usize> {
    let (plan, mut random) = (plan(), fastrand::Rng::with_seed(1));
    let mut correlator = Correlator::new(&plan, plan.max_delay, 1.0);
    let mut far = vec![ComplexLanes::ZERO; lag];
    let mut heard = [ComplexLanes::ZERO; HEARD_HOPS];
    for _ in 0..50 {
        for hop in 0..plan.round_hops {
            far.push(ComplexLanes::random(&mut random));
            let (played, noise) = (far[far.len() - 1 - lag], ComplexLanes::random(&mut random));
            dispatch!(level, simd => {
                correlator.push(phase(far[far.len() - 1].get(simd), 0.0));
                if hop % (plan.round_hops / HEARD_HOPS) == 0 {
                    heard.rotate_right(1);
                    heard[0].set(phase(noise.get(simd) + played.get(simd).decayed(echo), 0.0));
                }
            });
        }
        dispatch!(level, simd => correlator.correlate(simd, &heard, 0..usize::MAX));
    }
    correlator.peak().lag
}

#[test]
fn the_correlator_finds_an_echo_under_noise_and_nothing_in_noise_alone() {
    for level in levels() {
        for lag in [0, 1, 37, 200] {
            assert_eq!(peak_of(level, lag, 0.5), Some(lag));
        }
        assert_eq!(peak_of(level, 37, 0.0), None);
    }
}

/// The hops that are covered in an utterance's first second, if its echo is cancelled from `found` on.
fn covered(cover: &mut Cover, before: EchoState, echo: EchoState, found: usize) -> usize {
    cover.start(before);
    let verdict = |hop| [Verdict::Unexplained, Verdict::Cancels][usize::from(hop >= found)];
    (0..200)
        .filter(|&hop| cover.covers_hop(echo, verdict(hop), true))
        .count()
}

#[test]
fn starts_are_covered_only_from_a_jump_until_the_player_is_trusted_again() {
    use EchoState::{Cancelling, Lost};
    let mut cover = Cover::new(&plan());
    let echoes = [
        Cancelling, Lost, Cancelling, Cancelling, Cancelling, Cancelling,
    ];
    let hops = echoes.map(|echo| covered(&mut cover, Cancelling, echo, 20));
    assert_eq!(hops, [0, 29, 29, 29, 29, 0]);
}

#[test]
fn a_headset_is_covered_once_and_briefly() {
    use EchoState::{Cancelling, Lost};
    let mut cover = Cover::new(&plan());
    let hops = [Cancelling, Lost].map(|before| covered(&mut cover, before, Lost, usize::MAX));
    assert_eq!(hops, [140, 0]);
}
