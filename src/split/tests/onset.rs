use super::{plan, surplus::speech};
use crate::{
    exchange::{EchoState, RenderSlack, Residual},
    split::onset::Onset,
};

/// The hops that are covered in an utterance's first second, if its echo is cancelled from `found` on.
fn covered(onset: &mut Onset, before: EchoState, echo: EchoState, found: usize) -> usize {
    onset.start(&plan(), before);
    let slack = |hop| RenderSlack {
        echo,
        residual: [Residual::Unexplained, Residual::Cancelled][usize::from(hop >= found)],
        ..speech(true)
    };
    (0..200)
        .filter(|&hop| onset.covers_hop(&plan(), slack(hop)))
        .count()
}

#[test]
fn starts_are_covered_only_from_a_jump_until_the_player_is_trusted_again() {
    use EchoState::{Cancelling, Lost};
    let mut onset = Onset::default();
    let echoes = [
        Cancelling, Lost, Cancelling, Cancelling, Cancelling, Cancelling,
    ];
    let hops = echoes.map(|echo| covered(&mut onset, Cancelling, echo, 20));
    assert_eq!(hops, [0, 30, 30, 30, 30, 0]);
}

#[test]
fn a_headset_is_covered_once_and_briefly() {
    use EchoState::{Cancelling, Lost};
    let mut onset = Onset::default();
    let hops = [Cancelling, Lost].map(|before| covered(&mut onset, before, Lost, usize::MAX));
    assert_eq!(hops, [140, 0]);
}
