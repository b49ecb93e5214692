use super::plan;
use crate::{
    exchange::Verdict::{self, *},
    split::outage::Outage,
};

/// The frames that are found lost over chunks of two hops, which leave the queue at these levels
/// after it has stood at 100.
fn lost(levels: impl IntoIterator<Item = (usize, Verdict)>) -> usize {
    let (plan, mut outage) = (plan(), Outage::default());
    let chunk = |(level, verdict)| {
        outage.begin_chunk(&plan, 160, 160, level);
        outage.end_hop(&plan, verdict) + outage.end_hop(&plan, verdict)
    };
    let steady = [(100, Cancels); 30];
    steady.into_iter().chain(levels).map(chunk).sum()
}

#[test]
fn a_leap_that_stands_while_the_echo_is_not_cancelled_was_lost() {
    assert_eq!(lost([(8_100, Unexplained); 3]), 8_000);
    let after_a_silence = [(8_100, Unclear); 50].into_iter();
    assert_eq!(lost(after_a_silence.chain([(8_100, Unexplained)])), 8_000);
}

#[test]
fn capture_that_catches_up_under_a_talker_has_lost_nothing() {
    assert_eq!(
        lost((0..=50).rev().map(|n| (100 + 160 * n, Unexplained))),
        0
    );
}

#[test]
fn a_sender_that_moves_ahead_keeps_its_lead_when_a_talker_comes() {
    let levels = [[(8_100, Cancels); 15], [(8_100, Unexplained); 15]];
    assert_eq!(lost(levels.into_iter().flatten()), 0);
}
