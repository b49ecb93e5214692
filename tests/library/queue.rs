//! The two halves, while the far end is late, stops, piles up or runs on another clock.

use std::ops::Range;

use hushband::{Canceller, Config, Status};

use crate::common::{Call, Checks, Log, Scene, Timetable};

const ECHO_DELAYS_MS: [f32; 3] = [20.0, 40.0, 150.0];
const LATENESSES_MS: [f64; 5] = [10.0, 20.0, 50.0, 100.0, 200.0];

fn scene(seconds: f32, delay_ms: f32) -> Scene {
    Scene {
        seconds,
        delay_ms,
        ..Scene::default()
    }
}

/// Holds a call's linear ERLE against that of strict alternation.
struct Comparison<'a> {
    checks: &'a Checks,
    call: &'a Call,
    strict: Log,
}

impl<'a> Comparison<'a> {
    fn new(checks: &'a Checks, call: &'a Call) -> Self {
        let strict = call.log(call.linear_config());
        Self {
            checks,
            call,
            strict,
        }
    }

    fn steady(&self) -> Timetable<'a> {
        Timetable::new(&self.call.far, 10.0)
    }

    fn run(&self, timetable: Timetable) -> Log {
        timetable.run(self.call, self.call.linear_config())
    }

    fn loses_at_most(&self, case: &str, log: &Log, span_s: Range<f32>, most_db: f32) {
        let [erle, strict] =
            [log, &self.strict].map(|log| self.call.erle_db(&log.out, span_s.clone()));
        let what = format!("{case}, ERLE at {span_s:.1?} s");
        self.checks.at_least(what, erle, strict - most_db);
    }
}

/// Whether the far end is still there before its echo.
fn is_in_time(late_ms: f64, delay_ms: f32) -> bool {
    late_ms <= f64::from(delay_ms)
}

#[test]
fn one_late_delivery_is_counted_and_costs_no_more_than_its_moment() {
    let checks = Checks::default();
    for delay_ms in ECHO_DELAYS_MS {
        let call = scene(8.0, delay_ms).call();
        let against = Comparison::new(&checks, &call);
        for late_ms in LATENESSES_MS {
            let log = against.run(against.steady().hold_up(5.0..5.0 + late_ms / 1e3));
            let case = format!("echo after {delay_ms} ms, {late_ms} ms late");
            assert_eq!((log.last().underruns(), log.last().overflows()), (1, 0));
            let from_s = match is_in_time(late_ms, delay_ms) {
                true => 5.0,
                false => 5.5,
            };
            against.loses_at_most(&case, &log, from_s..8.0, 3.0);
        }
    }
}

#[test]
fn late_deliveries_again_and_again() {
    let checks = Checks::default();
    let mut random = fastrand::Rng::with_seed(1);
    for delay_ms in ECHO_DELAYS_MS {
        let call = scene(16.0, delay_ms).call();
        let against = Comparison::new(&checks, &call);
        for late_ms in LATENESSES_MS {
            let late_s = late_ms / 1e3;
            let (mut periodic, mut irregular) = (against.steady(), against.steady());
            for second in (1..12).map(f64::from) {
                periodic = periodic.hold_up(second..second + late_s);
                for at_s in [(); 2].map(|()| second - random.f64()) {
                    irregular = irregular.hold_up(at_s..at_s + late_s * random.f64());
                }
            }
            for (how, timetable) in [("every second", periodic), ("at random", irregular)] {
                let case = format!("echo after {delay_ms} ms, {late_ms} ms late {how}");
                let log = against.run(timetable);
                if is_in_time(late_ms, delay_ms) {
                    against.loses_at_most(&case, &log, 4.0..16.0, 3.0);
                } else {
                    let erle = call.erle_db(&log.out, 4.0..12.0);
                    checks.at_least(format!("{case}, meanwhile"), erle, 3.0);
                    let erle = call.erle_db(&log.out, 14.0..16.0);
                    checks.at_least(format!("{case}, afterwards"), erle, 25.0);
                }
            }
        }
    }
}

#[test]
fn callbacks_that_swap_their_order() {
    let checks = Checks::default();
    let mut random = fastrand::Rng::with_seed(1);
    for (callback_ms, delay_ms) in [(10.0, 20.0), (10.0, 40.0), (20.0, 60.0), (40.0, 150.0)] {
        let call = scene(10.0, delay_ms).call();
        let against = Comparison::new(&checks, &call);
        let steady = Timetable::new(&call.far, callback_ms).capture_ms(callback_ms);
        let turn_s = f64::from(callback_ms) / 1e3;
        let late_from = |from_s: f64| move |at_s| at_s + turn_s * f64::from(at_s > from_s);
        let at_random = |at_s| at_s + turn_s * f64::from(random.bool());
        for (how, timetable) in [
            ("at once", steady.clone().retime(late_from(0.02))),
            ("in mid-call", steady.clone().retime(late_from(5.0))),
            ("at random", steady.retime(at_random)),
        ] {
            let case = format!("{callback_ms} ms callbacks, echo after {delay_ms} ms, {how}");
            let log = against.run(timetable);
            against.loses_at_most(&case, &log, 5.0..10.0, 3.0);
            // With no time to spare, the far end is patched in after every callback.
            if delay_ms - callback_ms > 10.0 {
                checks.at_most(case, log.last().underruns() as f32, 5.0);
            }
        }
    }
}

#[test]
fn short_gaps_in_playback() {
    let checks = Checks::default();
    for delay_ms in ECHO_DELAYS_MS {
        for gap_s in [0.01, 0.02, 0.05, 0.2, 0.5] {
            let call =
                scene(9.0, delay_ms).call_with(|far| far.edit(5.0..5.0 + gap_s as f32, |_| 0.0));
            let against = Comparison::new(&checks, &call);
            let log = against.run(against.steady().leave_out(5.0..5.0 + gap_s));
            assert!(log.last().underruns() > 0);
            // A gap of one callback cannot be told from a late one, and acts as a jump of the delay.
            let (from_s, most_db) = if gap_s > 0.01 {
                (5.0, 3.0)
            } else {
                (7.0, 10.0)
            };
            let case = format!("echo after {delay_ms} ms, gap of {gap_s} s");
            against.loses_at_most(&case, &log, from_s..9.0, most_db);
        }
    }
}

#[test]
fn playback_stops_for_minutes_and_resumes() {
    let checks = Checks::default();
    let call = Scene {
        near_s: 60.0..64.0,
        ..scene(130.0, 100.0)
    }
    .call_with(|far| far.edit(5.0..125.0, |_| 0.0));
    let against = Comparison::new(&checks, &call);
    let log = against.steady().leave_out(5.0..125.0);
    let suppressed = log.run(&call, call.config());
    let talker = call.talker_db(&suppressed.out, 60.0..64.0);
    checks.at_least("talker meanwhile", talker, 30.0);
    let log = against.run(log);
    assert_eq!(log.statuses(5.3..125.0), [Status::FarEndStarved]);
    assert_eq!(log.statuses(125.2..130.0), [Status::Cancelling]);
    assert_eq!(log.last().underruns(), 1);
    against.loses_at_most("resumed", &log, 125.0..127.0, 3.0);
}

#[test]
fn playback_starts_after_capture() {
    let checks = Checks::default();
    let call = scene(8.0, 40.0).call_with(|far| far.edit(0.0..2.0, |_| 0.0));
    let against = Comparison::new(&checks, &call);
    let log = against.run(against.steady().leave_out(0.0..2.0));
    assert_eq!(log.at(1.0).status(), Status::FarEndStarved);
    assert_eq!(log.last().underruns(), 0);
    against.loses_at_most("late start", &log, 2.0..8.0, 1.0);
}

#[test]
fn capture_starts_late_or_pauses() {
    let checks = Checks::default();
    for delay_ms in [40.0, 150.0] {
        let call = scene(22.0, delay_ms).call();
        for from_s in [0.0, 5.0] {
            for pause_s in [0.02, 0.05, 0.1, 0.5, 3.0, 7.0] {
                let end_s = from_s + pause_s;
                let log = Timetable::new(&call.far, 10.0)
                    .pause_capture(from_s..end_s)
                    .run(&call, call.linear_config());
                let case = format!("echo after {delay_ms} ms, no capture at {from_s}..{end_s} s");
                let erle = call.erle_db(&log.out, end_s + 5.0..end_s + 7.0);
                checks.at_least(&case, erle, 25.0);
                checks.at_most(format!("{case}, queued"), log.last().queued_ms(), 10.0);
                assert_eq!(log.last().overflows() > 0, pause_s > 5.0, "{case}");
            }
        }
    }
}

#[test]
fn a_sender_that_stays_far_ahead_keeps_its_place_through_a_mute() {
    let checks = Checks::default();
    let mut call = scene(18.0, 40.0).call();
    call.echo.edit(5.0..11.0, |_| 0.0);
    call.noise.edit(5.0..11.0, |_| 0.0);
    let against = Comparison::new(&checks, &call);
    let log = against.run(against.steady().retime(|at_s| at_s - 2.0));
    against.loses_at_most("2 s ahead", &log, 12.0..18.0, 3.0);
}

#[test]
fn an_utterance_too_long_for_the_queue_loses_only_its_end() {
    let checks = Checks::default();
    let call = scene(14.0, 40.0).call();
    let against = Comparison::new(&checks, &call);
    let pieces = [0..112_000, 112_000..168_000, 168_000..224_000];
    let log = against.run(Timetable::of_pieces(&call.far, pieces));
    assert_eq!((log.last().overflows(), log.last().underruns()), (1, 1));
    assert_eq!(log.at(6.0).status(), Status::FarEndStarved);
    against.loses_at_most("before", &log, 0.0..5.0, 1.0);
    against.loses_at_most("after", &log, 9.0..14.0, 3.0);
}

#[test]
fn every_push_that_does_not_fit_is_counted() {
    let config = Config::new(16_000).render_queue_ms(100);
    let (mut render, mut capture) = Canceller::new(config).unwrap().split();
    // Eleven fit, since the queue has a little slack.
    for _ in 0..25 {
        render.push(&[0.1; 160]).unwrap();
    }
    assert_eq!(capture.stats().overflows(), 14);
    assert!((100.0..=110.0).contains(&capture.stats().queued_ms()));
    capture.process(&[0.0; 160], &mut [0.0; 160]).unwrap();
    assert_eq!(capture.stats().overflows(), 14);
    assert_eq!(capture.stats().queued_ms(), 100.0);
}

/// In two minutes the clocks part by three times the queue, and by more than the echo's delay.
#[test]
fn clocks_that_drift_apart_neither_fill_nor_drain_the_queue() {
    let checks = Checks::default();
    for drift_ppm in [-1_000.0, 1_000.0] {
        let call = Scene {
            drift_ppm,
            ..scene(121.0, 50.0)
        }
        .call();
        let mut headset = call.clone();
        headset.echo.edit(0.0..110.0, |_| 0.0);
        let mut muted = call.clone();
        muted.echo.edit(60.0..110.0, |_| 0.0);
        for (echo, call, from_s) in [
            ("echo", &call, 15),
            ("a headset at first", &headset, 115),
            ("a long mute", &muted, 115),
        ] {
            for callback_ms in [10.0, 20.0] {
                let log = Timetable::new(&call.far, callback_ms)
                    .capture_ms(callback_ms)
                    .retime(|at_s| at_s / (1.0 - drift_ppm * 1e-6))
                    .run(call, call.linear_config().render_queue_ms(40));
                let case = format!("{drift_ppm} ppm, {callback_ms} ms callbacks, {echo}");
                let erles = (from_s..120)
                    .step_by(5)
                    .map(|at_s| call.erle_db(&log.out, at_s as f32..at_s as f32 + 5.0));
                let worst = erles.fold(f32::INFINITY, f32::min);
                checks.at_least(format!("{case}, worst ERLE"), worst, 20.0);
                let stats = log.last();
                checks.at_most(format!("{case}, overflows"), stats.overflows() as f32, 0.0);
                checks.at_most(format!("{case}, underruns"), stats.underruns() as f32, 26.0);
            }
        }
    }
}
