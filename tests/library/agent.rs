//! The two halves as a voice agent drives them: replies pushed ahead, cut off, or played late.

use std::ops::Range;

use hushband::{Canceller, Capture, Render, Stats};

use crate::common::{Call, Checks, Log, Scene, Timetable, Track};

/// The microphone's frames in a tick of 10 ms. Times here are in ticks.
const TICK: usize = 160;
const TURNS: [Range<usize>; 4] = [20..420, 503..803, 911..1_211, 1_300..1_600];

fn seconds(ticks: &Range<usize>) -> Range<f32> {
    ticks.start as f32 / 100.0..ticks.end as f32 / 100.0
}

fn part(track: &Track, ticks: Range<usize>) -> &[f32] {
    let tick = track.rate as usize / 100 * track.channels;
    &track.samples[ticks.start * tick..ticks.end * tick]
}

/// A call whose far end plays only in the `turns`.
fn call_of(turns: &[Range<usize>]) -> Call {
    let scene = Scene {
        seconds: seconds(&turns[turns.len() - 1]).end + 0.5,
        delay_ms: 70.0,
        ..Scene::default()
    };
    scene.call_with(|far| {
        for (at, sample) in far.samples.iter_mut().enumerate() {
            *sample *= f32::from(turns.iter().any(|turn| turn.contains(&(at / TICK))));
        }
    })
}

/// Runs the linear canceller. `act` comes before each tick, and says whether that is captured.
fn drive(
    call: &Call,
    render_rate: u32,
    mut act: impl FnMut(usize, &mut Render, &mut Capture) -> bool,
) -> Log {
    let config = call.linear_config().render_rate(render_rate);
    let (mut render, mut capture) = Canceller::new(config).unwrap().split();
    let latency = capture.latency_samples();
    Log::record(&call.mic(), TICK, latency, |frames, mic, out| {
        if act(frames.start / TICK, &mut render, &mut capture) {
            capture.process(mic, out).unwrap();
        }
        capture.stats()
    })
}

/// Holds the ERLE over some ticks against that of `Canceller::process`.
fn loses_at_most(case: &str, call: &Call, log: &Log, ticks: Range<usize>, most_db: f32) {
    let strict = call.cancel(call.linear_config());
    let [erle, strict] = [&log.out, &strict].map(|out| call.erle_db(out, seconds(&ticks)));
    Checks::default().at_least(format!("{case}, ERLE at {ticks:?}"), erle, strict - most_db);
}

#[test]
fn an_interruption_costs_neither_the_echo_of_what_was_played_nor_the_next_reply() {
    for (render_rate, pause) in [(16_000, 0), (16_000, 150), (24_000, 0), (44_100, 150)] {
        let (cut, next) = (617, 617 + pause..917 + pause);
        let turns = [TURNS[0].clone(), 503..cut, next.clone()];
        let call = call_of(&turns);
        let far = call.far.upsampled(render_rate);
        let log = drive(&call, render_rate, |now, render, _| {
            if now == cut {
                render.discard_queued();
            }
            if let Some(turn) = turns.iter().find(|turn| turn.start == now) {
                render.push(part(&far, turn.clone())).unwrap();
                if turn.end == cut {
                    render.push(part(&far, 100..400)).unwrap();
                }
            }
            true
        });
        let case = format!("{render_rate} Hz, the next reply after {pause} ticks");
        loses_at_most(&case, &call, &log, next.start + 20..next.end, 3.0);
        let erle = call.erle_db(&log.out, seconds(&(cut..cut + 20)));
        Checks::default().at_least(format!("{case}, ERLE at the cut"), erle, 20.0);
    }
}

#[test]
fn a_reply_longer_than_the_queue_is_streamed_as_there_is_room() {
    let call = Scene {
        seconds: 12.0,
        ..Scene::default()
    }
    .call();
    let far = call.far.upsampled(44_100);
    let mut unsent = &far.samples[..];
    let log = drive(&call, far.rate, |_, render, _| {
        let fitting = unsent.split_off(..render.free_frames().min(unsent.len()));
        render.push(fitting.unwrap()).unwrap();
        true
    });
    assert_eq!((log.last().overflows(), log.at(11.9).underruns()), (0, 0));
    // A full queue is no backlog. To drain it would move the delay, and the next reply would jump.
    let delay_ms = log.last().delay_ms().unwrap();
    Checks::default().near("delay", delay_ms, 40.0, 5.0);
    loses_at_most("streamed", &call, &log, 300..1_190, 3.0);
}

#[test]
fn a_streamed_reply_that_overflows_keeps_what_fitted() {
    let call = Scene::default().call();
    let log = drive(&call, 16_000, |now, render, _| {
        if now < 100 {
            render.push(part(&call.far, 8 * now..8 * now + 8)).unwrap();
        }
        true
    });
    assert!(log.last().overflows() > 0);
    loses_at_most("overflowing", &call, &log, 200..500, 1.0);
}

#[test]
fn a_reported_loss_of_capture_costs_nothing_in_a_reply_that_was_pushed_ahead() {
    let call = call_of(&TURNS[..2]);
    for lost in [600..601, 600..613, 560..700, 400..450] {
        let log = drive(&call, 16_000, |now, render, capture| {
            if let Some(turn) = TURNS[..2].iter().find(|turn| turn.start == now) {
                render.push(part(&call.far, turn.clone())).unwrap();
            }
            if now == lost.end {
                capture.skip(lost.len() * TICK);
            }
            !lost.contains(&now)
        });
        loses_at_most(
            &format!("{lost:?} lost"),
            &call,
            &log,
            lost.end + 5..803,
            6.0,
        );
    }
}

#[test]
fn a_change_of_the_playback_format_keeps_the_room() {
    let call = Scene::default().call();
    let mono = call.far.upsampled(44_100).samples;
    let stereo = Track::interleave(44_100, &[mono.clone(), mono]);
    let before = call.far.upsampled(48_000);
    let log = drive(&call, before.rate, |now, render, _| {
        if now == 500 {
            render.set_format(stereo.rate, stereo.channels).unwrap();
        }
        let far = if now < 500 { &before } else { &stereo };
        render.push(part(far, now..now + 1)).unwrap();
        true
    });
    loses_at_most("48 kHz mono to 44.1 stereo", &call, &log, 530..630, 6.0);
}

#[test]
fn a_player_that_starts_some_time_after_each_push_is_followed_and_not_taken_for_a_talker() {
    let call = call_of(&TURNS);
    let mut lags_s = [0.1, 0.3, 0.0, 0.2].into_iter();
    let pushes = Timetable::of_pieces(&call.far, TURNS.map(|at| at.start * TICK..at.end * TICK))
        .retime(|at_s| at_s - lags_s.next().unwrap());
    let [linear, full] = [call.linear_config(), call.config()].map(|it| pushes.run(&call, it));
    let checks = Checks::default();
    for turn in &TURNS[1..] {
        let erle = call.erle_db(&linear.out, seconds(&(turn.start + 70..turn.end)));
        checks.at_least(format!("linear ERLE late in {turn:?}"), erle, 20.0);
        let erle = call.erle_db(&full.out, seconds(turn));
        checks.at_least(format!("ERLE in all of {turn:?}"), erle, 35.0);
        let percent = full.percent(seconds(turn), Stats::near_end_active);
        checks.at_most(format!("% near end active in {turn:?}"), percent, 5.0);
    }
}

#[test]
fn a_player_that_keeps_leaving_out_a_callback_costs_echo_only_the_first_time() {
    let turns = [20..300, 301..450, 451..600, 601..750];
    let call = call_of(&turns);
    let log = drive(&call, 16_000, |now, render, _| {
        if turns.iter().any(|turn| turn.contains(&now)) {
            render.push(part(&call.far, now..now + 1)).unwrap();
        }
        true
    });
    loses_at_most("after the second gap", &call, &log, 451..750, 3.0);
}

#[test]
fn long_chunks_of_capture_do_not_move_a_turn_that_starts_within_one() {
    let call = call_of(&TURNS);
    let played = TURNS.into_iter().flatten();
    let callbacks = Timetable::of_pieces(&call.far, played.map(|at| at * TICK..(at + 1) * TICK));
    for capture_ms in [100.0, 160.0] {
        let timetable = callbacks.clone().capture_ms(capture_ms);
        let log = timetable.run(&call, call.linear_config());
        loses_at_most(&format!("{capture_ms} ms"), &call, &log, 503..1_600, 3.0);
    }
}

#[test]
fn a_loss_of_capture_that_nobody_reports_is_noticed_at_once_beside_a_playback_callback() {
    let call = Scene::default().call();
    for lost in [400..407, 400..431, 350..500] {
        let callbacks = Timetable::new(&call.far, 10.0).pause_capture(seconds(&lost));
        let log = callbacks.run(&call, call.linear_config());
        loses_at_most(
            &format!("{lost:?} lost"),
            &call,
            &log,
            lost.end + 30..790,
            6.0,
        );
    }
}

#[test]
fn a_sender_that_leaps_ahead_is_not_taken_for_a_loss_of_capture() {
    let call = Scene::default().call();
    let leaping = |at_s: f64| if at_s > 4.0 { at_s - 1.5 } else { at_s };
    let log = (Timetable::new(&call.far, 10.0).retime(leaping)).run(&call, call.linear_config());
    loses_at_most("1.5 s ahead", &call, &log, 400..790, 1.0);
}
