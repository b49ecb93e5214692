//! Changing the suppression, the bypass and the other modes in mid-call.

use hushband::{Canceller, Suppression};

use crate::common::{Call, Checks, Log, Scene, Source, assert_same};

/// Runs the call, with `change` before each 10 ms.
fn run(call: &Call, start: Suppression, change: impl FnMut(usize, &mut Canceller)) -> Log {
    let mut canceller = Canceller::new(call.config().suppression(start)).unwrap();
    call.log_with(&mut canceller, &call.mic(), change)
}

/// A loudspeaker that distorts, so that each strength leaves something else.
fn distorted() -> Call {
    let mut call = Scene {
        near_s: 5.0..7.0,
        ..Scene::default()
    }
    .call();
    call.echo
        .edit(0.0..8.0, |sample| (8.0 * sample).tanh() / 8.0);
    call
}

fn difference_db(one: &Log, other: &Log) -> f32 {
    let mut difference = one.out.clone();
    difference.edit(0.0..8.0, |sample| -sample);
    difference.add(&other.out);
    difference.level_db(5.0..7.9) - other.out.level_db(5.0..7.9)
}

#[test]
fn a_new_strength_gives_what_it_would_have_from_the_start() {
    let (checks, call) = (Checks::default(), distorted());
    for &to in Suppression::ALL {
        let expected = run(&call, to, |_, _| {});
        for &from in Suppression::ALL.iter().filter(|&&from| from != to) {
            let changed = run(&call, from, |chunk, canceller| {
                if chunk == 400 {
                    canceller.set_suppression(to);
                }
            });
            let difference = difference_db(&changed, &expected);
            // While off, the network and the comfort noise rest, so they have another past.
            let most = if from == Suppression::Off {
                -27.0
            } else {
                -60.0
            };
            checks.at_most(format!("{from} to {to}"), difference, most);
            let unchanged = run(&call, from, |_, _| {});
            assert!(difference_db(&unchanged, &expected) > -40.0);
        }
    }
}

#[test]
fn bypass_gives_the_microphone_and_the_filters_go_on_learning() {
    let call = distorted();
    let plain = run(&call, Suppression::Moderate, |_, _| {});
    let bypassed = run(&call, Suppression::Moderate, |chunk, canceller| {
        canceller.set_bypass(chunk < 400);
    });
    let as_talker = Call {
        near: call.mic(),
        ..call
    };
    assert!(as_talker.talker_db(&bypassed.out, 1.0..3.9) > 40.0);
    let [after, expected] = [&bypassed, &plain].map(|log| log.out.during(4.1..8.0));
    assert_same(after, expected, "after the bypass");
}

/// Two low tones leave the upper spectrum empty, and a click would fill it.
#[test]
fn no_change_clicks() {
    let checks = Checks::default();
    let mut call = Scene {
        far: Source::Tones(310.0, 470.0),
        noise: Source::Silence,
        ..Scene::default()
    }
    .call();
    call.echo
        .edit(0.0..8.0, |sample| sample + 3.0 * sample * sample);
    type Change = fn(&mut Canceller, bool);
    let changes: [(&str, Change); 6] = [
        ("echo cancelling", Canceller::set_echo_cancellation),
        ("high-pass", |canceller, on| {
            canceller.set_echo_cancellation(false);
            canceller.set_high_pass(on);
        }),
        ("noise suppression", |canceller, on| {
            canceller.set_noise_suppression(Suppression::ALL[3 * usize::from(on)]);
        }),
        ("bypass", Canceller::set_bypass),
        ("off", |canceller, on| {
            canceller.set_suppression(if on {
                Suppression::Off
            } else {
                Suppression::Strong
            });
        }),
        ("gentle", |canceller, on| {
            canceller.set_suppression(if on {
                Suppression::Gentle
            } else {
                Suppression::Strong
            });
        }),
    ];
    for (name, change) in changes {
        let log = run(&call, Suppression::Strong, |chunk, canceller| {
            change(canceller, chunk / 13 % 2 == 1);
        });
        let splatter = log.out.band_db(3.0..7.0, 1_500.0..8_000.0);
        let tones = call.echo.band_db(3.0..7.0, 0.0..1_500.0);
        checks.at_most(name, splatter - tones, -70.0);
    }
}

#[test]
fn a_bypass_fades_over_some_30_ms() {
    let call = Scene {
        far: Source::WhiteNoise,
        ..Scene::default()
    }
    .call();
    let log = run(&call, Suppression::Moderate, |chunk, canceller| {
        canceller.set_bypass(chunk >= 400);
    });
    let [out, mic] = [&log.out, &call.mic()].map(|track| track.levels_db(3.9..4.1, 0.001));
    let is_fading = |(out, mic): &(&f32, &f32)| (-20.0..-1.0).contains(&(*out - *mic));
    let fading_ms = out.iter().zip(&mic).filter(is_fading).count();
    assert!((18..=35).contains(&fading_ms), "{fading_ms} ms");
}
