//! A call without echo cancelling.

use hushband::{Canceller, Status};

use crate::common::{Call, Checks, Scene, Source, assert_same};

fn call() -> Call {
    Scene {
        near: Source::Voice,
        near_s: 4.0..8.0,
        ..Scene::default()
    }
    .call()
}

#[test]
fn the_microphone_passes_whatever_the_far_end() {
    let mut call = call();
    let log = call.log(call.config().echo_cancellation(false));
    assert_eq!(log.statuses(0.0..8.0), [Status::Disabled]);
    assert_eq!((log.last().delay_ms(), log.last().erl_db()), (None, None));
    let as_talker = Call {
        near: call.mic(),
        ..call.clone()
    };
    Checks::default().at_least("microphone", as_talker.talker_db(&log.out, 1.0..7.9), 40.0);
    call.far.edit(0.0..8.0, |_| 0.0);
    let without = call.log(call.config().echo_cancellation(false));
    assert_same(&without.out.samples, &log.out.samples, "without a far end");
}

#[test]
fn the_talker_is_still_heard_and_nobody_need_push() {
    let mut call = call();
    call.echo.edit(0.0..8.0, |_| 0.0);
    let canceller = Canceller::new(call.config().echo_cancellation(false)).unwrap();
    let (_render, mut capture) = canceller.split();
    let mut active = Vec::new();
    for chunk in call.mic().samples.chunks_mut(160) {
        capture.process_in_place(chunk).unwrap();
        assert_eq!(capture.stats().status(), Status::Disabled);
        active.push(f32::from(capture.stats().near_end_active()));
    }
    let checks = Checks::default();
    checks.at_most(
        "% before they speak",
        active[200..400].iter().sum::<f32>() / 2.0,
        1.0,
    );
    checks.at_least(
        "% while they speak",
        active[400..].iter().sum::<f32>() / 4.0,
        75.0,
    );
}

#[test]
fn switched_on_in_mid_call_it_learns_the_new_loudspeaker() {
    let scene = Scene {
        seconds: 10.0,
        ..Scene::default()
    };
    let moved = Scene {
        position: 1,
        delay_ms: 150.0,
        ..scene.clone()
    };
    let call = scene.call().then(3.5, &moved.call());
    let mut canceller = Canceller::new(call.config()).unwrap();
    let log = call.log_with(&mut canceller, &call.mic(), |chunk, canceller| {
        canceller.set_echo_cancellation(!(301..503).contains(&chunk));
    });
    let checks = Checks::default();
    checks.near("while off", call.erle_db(&log.out, 3.2..4.9), 0.0, 0.1);
    checks.at_least("on again", call.erle_db(&log.out, 6.0..9.9), 30.0);
    checks.near("delay", log.last().delay_ms().unwrap(), 150.0, 10.0);
}
