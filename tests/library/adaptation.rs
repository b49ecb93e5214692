//! Every algorithm, through the faults of real devices. Most faults come 4 s into the call.

use hushband::Algorithm;

use crate::common::{Call, Checks, Scene, Source, Trial, gain, level_db};

/// What the filters alone should remove, 3 s after a fault that they must learn anew.
const CANCELLED_DB: f32 = 15.0;
/// What should be gone by then with the suppressor.
const SUPPRESSED_DB: f32 = 30.0;
/// How far a talker whom nothing echoes over should stand above all else.
const CLEAR_TALKER_DB: f32 = 20.0;

struct Subject {
    algorithm: Algorithm,
    checks: Checks,
}

impl Subject {
    fn trial<'a>(&'a self, case: impl ToString, call: &'a Call) -> Trial<'a> {
        let config = call.config().algorithm(self.algorithm);
        self.checks.trial_with(case.to_string(), call, config)
    }

    fn linear_erle_db(&self, call: &Call, span_s: std::ops::Range<f32>) -> f32 {
        call.erle_db(
            &call.cancel(call.linear_config().algorithm(self.algorithm)),
            span_s,
        )
    }
}

/// Makes a test of `$fault` for each algorithm.
macro_rules! every_algorithm {
    ($fault:ident) => {
        mod $fault {
            use super::*;

            fn run(algorithm: Algorithm) {
                $fault(&Subject {
                    algorithm,
                    checks: Checks::default(),
                });
            }

            #[test]
            fn kalman() {
                run(Algorithm::Kalman)
            }
            #[test]
            fn inlms() {
                run(Algorithm::Inlms)
            }
            #[test]
            fn sugiyama() {
                run(Algorithm::Sugiyama)
            }
            #[test]
            fn npvss() {
                run(Algorithm::Npvss)
            }
            #[test]
            fn npvss_ipnlms() {
                run(Algorithm::NpvssIpnlms)
            }
            #[test]
            fn nlms() {
                run(Algorithm::Nlms)
            }
        }
    };
}

fn scene() -> Scene {
    Scene {
        seconds: 9.0,
        ..Scene::default()
    }
}

every_algorithm!(double_talk_from_the_first_sample);
fn double_talk_from_the_first_sample(subject: &Subject) {
    let call = Scene {
        near_s: 0.0..6.0,
        ..scene()
    }
    .call();
    let trial = subject.trial("until 6 s", &call);
    // A fixed step cannot learn in double talk. It must still recover.
    if subject.algorithm != Algorithm::Nlms {
        trial.cancels(4.0..6.0, 8.0).keeps_talker(4.0..6.0, 6.0);
    }
    trial
        .cancels(8.0..9.0, CANCELLED_DB)
        .suppresses(7.0..9.0, SUPPRESSED_DB);
}

every_algorithm!(double_talk_after_learning);
fn double_talk_after_learning(subject: &Subject) {
    let call = Scene {
        near_s: 4.0..7.0,
        near_db: -24.0,
        ..scene()
    }
    .call();
    let trial = subject.trial("6 dB above the echo", &call);
    if subject.algorithm != Algorithm::Nlms {
        trial.cancels(4.0..7.0, 12.0).keeps_talker(4.0..7.0, 12.0);
    }
    trial.suppresses(7.2..9.0, SUPPRESSED_DB);
}

every_algorithm!(moved_device);
fn moved_device(subject: &Subject) {
    let call = scene().call().then(
        4.0,
        &Scene {
            position: 1,
            ..scene()
        }
        .call(),
    );
    subject
        .trial("moved", &call)
        .suppresses(5.0..7.0, 20.0)
        .cancels(7.0..9.0, CANCELLED_DB)
        .suppresses(7.0..9.0, SUPPRESSED_DB);
}

fn volume_steps(subject: &Subject, echo_gain_db: f32, steps_db: [f32; 2]) {
    let steady = Scene {
        echo_gain_db,
        noise_db: -95.0,
        ..scene()
    }
    .call();
    for step_db in steps_db {
        let mut call = steady.clone();
        call.echo.amplify(4.0..9.0, step_db);
        subject
            .trial(format!("{step_db:+} dB"), &call)
            .suppresses(5.0..7.0, 20.0)
            .cancels(7.0..9.0, CANCELLED_DB)
            .suppresses(7.0..9.0, SUPPRESSED_DB);
    }
}

every_algorithm!(volume_up);
fn volume_up(subject: &Subject) {
    volume_steps(subject, -30.0, [10.0, 30.0]);
}

every_algorithm!(volume_down);
fn volume_down(subject: &Subject) {
    volume_steps(subject, 0.0, [-10.0, -30.0]);
}

every_algorithm!(muted_microphone);
fn muted_microphone(subject: &Subject) {
    for (case, noise_change_db) in [("zeros", f32::NEG_INFINITY), ("faint noise", -15.0)] {
        let mut call = scene().call();
        call.echo.edit(4.0..7.0, |_| 0.0);
        call.noise.amplify(4.0..7.0, noise_change_db);
        let trial = subject.trial(case, &call);
        // The room is as it was, so there is nothing to learn again. The switch itself clicks.
        trial
            .suppresses(7.02..8.0, 25.0)
            .cancels(7.5..9.0, CANCELLED_DB);
        let level = trial.suppressed().level_db(4.25..6.9);
        subject
            .checks
            .at_most(format!("{case}, dBFS while muted"), level, -80.0);
    }
}

every_algorithm!(muted_loudspeaker);
fn muted_loudspeaker(subject: &Subject) {
    let mut call = Scene {
        seconds: 11.0,
        near_s: 5.0..7.0,
        ..scene()
    }
    .call();
    call.echo.edit(4.0..7.0, |_| 0.0);
    subject
        .trial("from 4 to 7 s", &call)
        // The first new sound may be the far end on another device, and is held back until it is known.
        .keeps_talker(5.0..6.9, 10.0)
        .keeps_talker(5.15..6.9, CLEAR_TALKER_DB)
        .suppresses(7.5..9.0, 20.0)
        .cancels(10.0..11.0, CANCELLED_DB);
}

every_algorithm!(loudspeaker_turned_on_late);
fn loudspeaker_turned_on_late(subject: &Subject) {
    let mut call = scene().call();
    call.echo.edit(0.0..4.0, |_| 0.0);
    subject
        .trial("at 4 s", &call)
        .suppresses(5.0..7.0, 20.0)
        .cancels(7.0..9.0, CANCELLED_DB);
}

every_algorithm!(switch_to_a_headset);
fn switch_to_a_headset(subject: &Subject) {
    let mut call = Scene {
        near_s: 4.0..9.0,
        ..scene()
    }
    .call();
    call.echo.edit(4.0..9.0, |_| 0.0);
    subject
        .trial("while talking", &call)
        .keeps_talker(5.0..7.0, 10.0)
        .keeps_talker(7.0..9.0, CLEAR_TALKER_DB);
}

every_algorithm!(switch_to_a_headset_that_leaks);
fn switch_to_a_headset_that_leaks(subject: &Subject) {
    let loud = Scene {
        seconds: 12.0,
        echo_gain_db: 0.0,
        noise_db: -100.0,
        ..scene()
    };
    let faint = Scene {
        position: 1,
        echo_gain_db: -40.0,
        ..loud.clone()
    };
    let call = loud.call().then(4.0, &faint.call());
    subject
        .trial("40 dB less, by another path", &call)
        .cancels(10.0..12.0, CANCELLED_DB);
}

every_algorithm!(clipping_microphone);
fn clipping_microphone(subject: &Subject) {
    // From 4 to 6 s the far end shouts, and its echo's peaks are far past full scale.
    let scene = Scene {
        far_db: -34.0,
        echo_gain_db: 14.0,
        ..scene()
    };
    let mut call = scene.call_with(|far| far.amplify(4.0..6.0, 14.0));
    call.echo.edit(0.0..9.0, |sample| sample.clamp(-1.0, 1.0));
    subject
        .trial("from 4 to 6 s", &call)
        .suppresses(4.0..6.0, 25.0)
        .cancels(6.5..9.0, CANCELLED_DB)
        .suppresses(6.5..9.0, SUPPRESSED_DB);
}

every_algorithm!(gain_control_on_the_microphone);
fn gain_control_on_the_microphone(subject: &Subject) {
    let mut call = scene().call();
    // Turns loud passages down within 50 ms, and recovers at 6 dB a second.
    let (mic, mut gain_db) = (call.mic(), 0.0_f32);
    for (at, block) in mic.samples.chunks(16).enumerate() {
        let excess_db = level_db(block) + gain_db + 28.0;
        gain_db = (gain_db + 0.006 - excess_db.max(0.0) / 50.0).min(6.0);
        for track in [&mut call.echo, &mut call.noise] {
            let block = &mut track.samples[16 * at..][..16];
            block.iter_mut().for_each(|sample| *sample *= gain(gain_db));
        }
    }
    subject
        .trial("compressor", &call)
        .cancels(4.0..9.0, 10.0)
        .suppresses(4.0..9.0, SUPPRESSED_DB);
}

every_algorithm!(gaps_in_the_far_end);
fn gaps_in_the_far_end(subject: &Subject) {
    let call = scene().call_with(|far| {
        for lost in 0..20 {
            let start_s = 0.3 + 0.43 * lost as f32;
            far.edit(start_s..start_s + 0.06, |_| 0.0);
        }
    });
    subject
        .trial("lost packets", &call)
        .cancels(5.0..9.0, CANCELLED_DB)
        .suppresses(5.0..9.0, SUPPRESSED_DB);
}

every_algorithm!(talker_over_a_silent_or_hissing_far_end);
fn talker_over_a_silent_or_hissing_far_end(subject: &Subject) {
    for (case, far) in [("zeros", Source::Silence), ("hiss", Source::WhiteNoise)] {
        let line = Scene {
            far,
            far_db: -70.0,
            ..scene()
        }
        .call()
        .far;
        let call = Scene {
            near_s: 4.3..7.5,
            ..scene()
        }
        .call_with(|far| {
            far.edit(4.0..7.5, |_| 0.0);
            far.add(&line);
        });
        subject
            .trial(case, &call)
            .keeps_talker(4.5..7.5, CLEAR_TALKER_DB)
            .cancels(7.5..9.0, CANCELLED_DB)
            .suppresses(7.5..9.0, SUPPRESSED_DB);
    }
}

every_algorithm!(call_that_opens_with_hiss_and_a_talker);
fn call_that_opens_with_hiss_and_a_talker(subject: &Subject) {
    let line = Scene {
        far: Source::WhiteNoise,
        far_db: -70.0,
        ..scene()
    }
    .call()
    .far;
    let call = Scene {
        near_s: 0.0..4.0,
        ..scene()
    }
    .call_with(|far| {
        far.edit(0.0..4.0, |_| 0.0);
        far.add(&line);
    });
    subject
        .trial("until 4 s", &call)
        .keeps_talker(0.0..4.0, CLEAR_TALKER_DB)
        .suppresses(4.0..6.0, 20.0)
        .cancels(7.0..9.0, CANCELLED_DB);
}

every_algorithm!(tones);
fn tones(subject: &Subject) {
    for (case, far, span_s, speech_s) in [
        (
            "ringing first",
            Source::Tones(440.0, 480.0),
            0.0..4.0,
            7.0..9.0,
        ),
        (
            "a key held down",
            Source::Tones(770.0, 1336.0),
            4.0..7.0,
            7.3..9.0,
        ),
    ] {
        let tones = Scene { far, ..scene() }.call().far;
        let call = scene().call_with(|far| {
            let mut tones = tones.samples.iter();
            far.edit(span_s.clone(), |_| *tones.next().unwrap());
        });
        subject
            .trial(case, &call)
            .suppresses(span_s.start + 1.0..span_s.end, SUPPRESSED_DB)
            .suppresses(span_s.end..span_s.end + 2.0, 20.0)
            .cancels(speech_s, CANCELLED_DB)
            .finds_delay(40.0);
    }
}

every_algorithm!(absolute_level);
fn absolute_level(subject: &Subject) {
    let usual = Scene {
        seconds: 5.0,
        near_s: 4.0..5.0,
        ..scene()
    }
    .call();
    let figures = |call: &Call| {
        let out = call.cancel(call.config().algorithm(subject.algorithm));
        [
            ("linear ERLE", subject.linear_erle_db(call, 1.0..4.0)),
            ("suppressed ERLE", call.erle_db(&out, 1.0..4.0)),
            ("talker", call.talker_db(&out, 4.0..5.0)),
        ]
    };
    let expected = figures(&usual);
    for (far_db, mic_db) in [(-40.0, -40.0), (-30.0, 6.0), (6.0, -30.0)] {
        let mut call = usual.clone();
        call.far.amplify(0.0..5.0, far_db);
        for track in [&mut call.echo, &mut call.near, &mut call.noise] {
            track.amplify(0.0..5.0, mic_db);
        }
        for ((what, figure), (_, usual)) in figures(&call).into_iter().zip(expected) {
            let case = format!("far end {far_db:+} dB, microphone {mic_db:+} dB, {what}");
            subject.checks.near(case, figure, usual, 2.0);
        }
    }
}
