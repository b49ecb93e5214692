use super::plan;
use crate::{
    exchange::{EchoReport, EchoState, Verdict},
    split::surplus::{Remedy, Surplus},
};

const HOPS_PER_S: usize = 200;

/// Far-end speech whose echo is cancelled, or is not.
fn speech(is_cancelling: bool) -> EchoReport {
    EchoReport {
        spare_hops: 0,
        spare_taps: 0,
        can_lead: true,
        far_may_echo: true,
        echo: EchoState::Cancelling,
        verdict: [Verdict::Unexplained, Verdict::Cancels][usize::from(is_cancelling)],
    }
}

/// The hops that are read ahead and that are dropped, while pushes keep the queue at `queued`.
fn remedies(
    surplus: &mut Surplus,
    queued: usize,
    seconds: usize,
    report: EchoReport,
) -> [usize; 2] {
    let (plan, mut read_ahead, mut dropped) = (plan(), 0, 0);
    for _ in 0..seconds * HOPS_PER_S {
        match surplus.observe(&plan, queued - read_ahead - dropped, report) {
            Some(Remedy::ReadAhead(hops)) => read_ahead += hops,
            Some(Remedy::Drop(hops)) => dropped += hops,
            None => {}
        }
    }
    [read_ahead, dropped]
}

#[test]
fn what_stands_in_the_queue_while_no_echo_is_cancelled_is_dropped() {
    assert_eq!(
        remedies(&mut Surplus::default(), 400, 3, speech(false)),
        [0, 400]
    );
}

#[test]
fn a_lead_with_which_the_echo_was_cancelled_outlasts_a_mute() {
    let mut surplus = Surplus::default();
    assert_eq!(remedies(&mut surplus, 400, 3, speech(true)), [0, 0]);
    assert_eq!(remedies(&mut surplus, 400, 10, speech(false)), [0, 0]);
}

#[test]
fn what_a_fast_clock_adds_is_read_ahead() {
    let mut surplus = Surplus::default();
    remedies(&mut surplus, 100, 2, speech(true));
    assert_eq!(remedies(&mut surplus, 103, 5, speech(true)), [3, 0]);
}

#[test]
fn an_utterance_that_runs_out_is_left_alone() {
    let (plan, mut surplus) = (plan(), Surplus::default());
    for queued in (0..5 * HOPS_PER_S).rev() {
        let remedy = surplus.observe(&plan, queued, speech(false));
        assert!(matches!(remedy, None | Some(Remedy::ReadAhead(0))));
    }
}
