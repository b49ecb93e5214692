use std::{collections::VecDeque, thread};

use super::{plan, ramp};
use crate::split::{
    queue::{Reader, Writer},
    queue_for,
};

pub fn push(writer: &mut Writer, samples: &[f32], tail: &[f32]) {
    writer.write(samples);
    writer.publish(tail);
}

fn take(reader: &mut Reader, most: usize) -> Vec<f32> {
    reader.refresh(|_| {});
    let samples = reader.samples().take(most.min(reader.frames())).collect();
    reader.skip(most);
    samples
}

#[test]
fn it_behaves_as_a_plain_queue_that_can_be_cleared() {
    let (mut writer, mut reader) = queue_for(&plan());
    let (mut model, capacity) = (VecDeque::new(), writer.free_frames());
    let (mut random, mut next) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..5_000 {
        match random.u8(..10) {
            0 => {
                writer.discard();
                model.clear();
            }
            1..5 => {
                let frames = random.usize(..1_500).min(writer.free_frames());
                push(&mut writer, &ramp(next..next + frames), &[-1.0; 64]);
                model.extend(ramp(next..next + frames));
                next += frames;
            }
            _ => {
                let most = random.usize(..700);
                let expected: Vec<_> = model.drain(..most.min(model.len())).collect();
                assert_eq!(take(&mut reader, most), expected);
            }
        }
        assert_eq!(reader.queued_frames(), model.len());
        assert_eq!(writer.free_frames(), capacity - model.len());
    }
}

#[test]
fn a_queue_that_is_filled_after_a_discard_leaves_the_frames_at_the_cut() {
    let (mut writer, mut reader) = queue_for(&plan());
    push(&mut writer, &ramp(0..1_000), &[]);
    take(&mut reader, 300);
    writer.discard();
    let full = vec![-1.0; writer.free_frames()];
    push(&mut writer, &full, &[-2.0; 80]);
    let mut at_cut = Vec::new();
    reader.refresh(|queue| at_cut.extend(queue.samples().take(160)));
    assert_eq!(at_cut, ramp(300..460));
    assert_eq!(take(&mut reader, usize::MAX), full);
}

#[test]
fn a_full_queue_leaves_a_hop_to_step_back_over() {
    let (mut writer, mut reader) = queue_for(&plan());
    push(&mut writer, &ramp(0..500), &[]);
    take(&mut reader, 500);
    let end = 500 + writer.free_frames();
    push(&mut writer, &ramp(500..end), &[-1.0; 80]);
    reader.step_back(80);
    assert_eq!(take(&mut reader, usize::MAX), ramp(420..end));
}

#[test]
fn frames_pass_between_threads_whole_and_in_order() {
    const FRAMES: usize = 100_000;
    let (mut writer, mut reader) = queue_for(&plan());
    let writing = thread::spawn(move || {
        let (mut random, mut next) = (fastrand::Rng::with_seed(1), 0);
        while next < FRAMES {
            let end = (next + random.usize(..=writer.free_frames())).min(FRAMES);
            push(&mut writer, &ramp(next..end), &[-1.0; 64]);
            next = end;
            thread::yield_now();
        }
    });
    let mut read = Vec::new();
    while !writing.is_finished() {
        read.extend(take(&mut reader, 1_000));
        thread::yield_now();
    }
    writing.join().unwrap();
    read.extend(take(&mut reader, usize::MAX));
    assert!(read == ramp(0..FRAMES));
}
