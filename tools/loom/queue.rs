//! Runs the library's own queue under `loom`, which tries the orders that two threads can take, and
//! the stale values that each may read.

#[allow(dead_code, reason = "the library uses more of it")]
#[path = "../../src/split/queue.rs"]
mod queue;

use loom::{sync, thread};
use queue::{Reader, Writer, queue};

fn push(writer: &mut Writer, samples: &[f32], tail: &[f32]) {
    writer.write(samples);
    writer.publish(tail);
}

fn take(reader: &mut Reader, most: usize) -> Vec<f32> {
    reader.refresh(|_| {});
    let samples = reader.samples().take(most.min(reader.frames())).collect();
    reader.skip(most);
    samples
}

/// Checks `read` beside `write`, on a queue for two frames that holds `first` at the start. `read`
/// is given a way to wait for the writer.
fn check(first: &'static [f32], write: fn(&mut Writer), read: fn(&mut Reader, Box<dyn FnOnce()>)) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(move || {
        let (mut writer, mut reader) = queue(1, 2, 1);
        push(&mut writer, first, &[]);
        let writing = thread::spawn(move || write(&mut writer));
        read(&mut reader, Box::new(|| writing.join().unwrap()));
    });
}

#[test]
fn frames_pass_whole_and_in_order_as_room_is_made() {
    let write = |writer: &mut Writer| {
        let free = writer.free_frames();
        push(writer, &[3.0, 4.0][..free], &[-1.0]);
    };
    check(&[1.0, 2.0], write, |reader, join| {
        let mut read = [take(reader, 1), take(reader, 2)].concat();
        join();
        read.extend(take(reader, 4));
        assert!(read.len() >= 2 && [1.0, 2.0, 3.0, 4.0].starts_with(&read));
    });
}

#[test]
fn a_discard_loses_only_the_end_of_what_came_before_it() {
    let write = |writer: &mut Writer| {
        writer.discard();
        assert_eq!(writer.free_frames(), 2);
        push(writer, &[3.0, 4.0], &[-1.0]);
    };
    check(&[1.0, 2.0], write, |reader, join| {
        let mut read = take(reader, 1);
        join();
        read.extend(take(reader, 4));
        assert!(read == [1.0, 3.0, 4.0] || read == [3.0, 4.0], "{read:?}");
    });
}

/// The stream that follows a tail includes it, and may overwrite it while it is being played.
#[test]
fn a_tail_and_the_stream_after_it_add_up_to_that_stream() {
    let write = |writer: &mut Writer| {
        push(writer, &[], &[0.5]);
        push(writer, &[7.0], &[]);
    };
    check(&[1.0], write, |reader, join| {
        take(reader, 1);
        let tail: Vec<f32> = reader.samples().take(1).collect();
        reader.subtract_tail(&tail);
        join();
        assert_eq!(take(reader, 1), [7.0 - tail[0]]);
    });
}
