use super::{plan, queue::push, ramp};
use crate::{
    exchange::{RenderEvent, RenderSink},
    split::{player::Player, queue::Writer, queue_for},
};

/// All that is thought to have been played.
impl RenderSink for Vec<f32> {
    fn play(&mut self, samples: &[f32]) {
        self.extend(samples);
    }

    fn tell(&mut self, event: RenderEvent) {
        if let RenderEvent::Withdrawn { frames } = event {
            self.truncate(self.len() - frames);
        }
    }
}

/// One that is playing a push of 200 frames, which ends in a tail of two.
fn playing() -> (Writer, Player) {
    let (mut writer, reader) = queue_for(&plan());
    let mut player = Player::new(&plan(), reader, 1_000, 0);
    push(&mut writer, &ramp(0..200), &[0.5, 0.25]);
    player.refresh(0);
    player.start_stream(0);
    (writer, player)
}

fn play(player: &mut Player, frames: usize) -> Vec<f32> {
    let mut played = Vec::new();
    player.play(frames, &mut played);
    played
}

#[test]
fn a_stream_ends_with_its_tail_and_the_next_does_not_open_with_it() {
    let (mut writer, mut player) = playing();
    let expected = [ramp(0..200), vec![0.5, 0.25, 0.0, 0.0]].concat();
    assert_eq!(play(&mut player, 204), expected);
    assert_eq!(player.underruns(), 1);
    // The converter adds the old tail to what it is given next.
    push(&mut writer, &[7.5, 7.25, 7.0], &[]);
    player.refresh(0);
    player.start_stream(2);
    assert_eq!(play(&mut player, 5), [0.0, 0.0, 7.0, 7.0, 7.0]);
}

#[test]
fn a_gap_that_is_taken_back_leaves_no_trace() {
    let (mut writer, mut player) = playing();
    let mut played = play(&mut player, 320);
    push(&mut writer, &ramp(200..400), &[]);
    player.refresh(0);
    player.take_back_gap(160, &mut played);
    player.play(240, &mut played);
    assert_eq!(played, ramp(0..400));
}

#[test]
fn a_discard_plays_out_what_the_microphone_has_heard_and_is_no_underrun() {
    let (mut writer, mut player) = playing();
    play(&mut player, 80);
    writer.discard();
    assert!(player.refresh(30));
    // One more frame was inside the converter.
    let expected = [ramp(80..111), vec![0.0; 49]].concat();
    assert_eq!(play(&mut player, 80), expected);
    assert_eq!(player.underruns(), 0);
}

#[test]
fn frames_that_are_passed_over_are_in_the_past_however_many() {
    let (_writer, mut player) = playing();
    let mut played = Vec::new();
    player.pass_over(150, &mut played);
    assert_eq!(played, ramp(0..150));
    player.pass_over(usize::MAX, &mut played);
    assert_eq!(played[150..], [0.0; 1_000]);
    assert_eq!(player.queue.frames(), 0);
}
