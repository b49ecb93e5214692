//! The system maps a page when it is first touched, which must not be inside a callback.

use crate::{Canceller, Capture, Config, Render};

fn minor_faults() -> u64 {
    let stat = std::fs::read_to_string("/proc/thread-self/stat").unwrap();
    // The fields that follow the thread's name: see proc_pid_stat(5).
    let (_, fields) = stat.rsplit_once(')').unwrap();
    fields.split_whitespace().nth(7).unwrap().parse().unwrap()
}

/// Those of six seconds of noise and its echo, in which every ring goes round.
fn faults_in_a_call((render, capture): &mut (Render, Capture)) -> u64 {
    let mut random = fastrand::Rng::with_seed(1);
    let before = minor_faults();
    let mut mic = [0.0; 480];
    for _ in 0..600 {
        let far: [f32; 960] = std::array::from_fn(|_| 0.1 * (random.f32() - 0.5));
        render.push(&far).unwrap();
        capture.process_in_place(&mut mic).unwrap();
        mic = std::array::from_fn(|frame| far[2 * frame]);
    }
    minor_faults() - before
}

#[test]
fn a_call_touches_no_new_pages() {
    let config = Config::new(48_000).far_channels(2).mic_delay_ms(500);
    let [mut first, mut second] = [(); 2].map(|()| Canceller::new(config.clone()).unwrap().split());
    // This brings in the code and the stack.
    faults_in_a_call(&mut first);
    let faults = faults_in_a_call(&mut second);
    assert!(faults < 10, "{faults} page faults");
}
