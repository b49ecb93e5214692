//! The result, the summary and the canceller's flags.

use approx::assert_abs_diff_eq;
use hushband::{Algorithm, Canceller, Config, Suppression};
use waveadapter::SampleFormat;

use crate::workspace::{DEMO_RATE_HZ, PAIR, Workspace, during, fidelity_db};

/// The first number on the summary's line for `label`.
fn figure(summary: &str, label: &str) -> f32 {
    let line = summary
        .lines()
        .find_map(|line| line.strip_prefix(label))
        .unwrap();
    line.trim()
        .split([' ', 'x'])
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn the_demo_loses_its_echo_and_keeps_its_talker() {
    let folder = Workspace::with_demo();
    folder.cancel(PAIR);
    let [near, out] = ["near.wav", "out.wav"].map(|name| folder.samples(name));

    let removed_db = folder.removed_db(2..7);
    assert!(removed_db > 30.0, "single talk lost {removed_db} dB");
    for (seconds, least_db) in [(7..12, 10.0), (13..15, 15.0)] {
        let kept_db = fidelity_db(during(&near, seconds.clone()), during(&out, seconds));
        assert!(
            kept_db > least_db,
            "the talker is {kept_db} dB above the error"
        );
    }
}

#[test]
fn the_summary_covers_the_recording_and_not_just_its_end() {
    let summary = Workspace::with_demo().cancel(PAIR);
    assert!(figure(&summary, "echo removed") > 20.0, "{summary}");
    assert_abs_diff_eq!(figure(&summary, "delay"), 60.0, epsilon = 5.0);
    assert_abs_diff_eq!(figure(&summary, "clock drift"), 0.0, epsilon = 10.0);
    assert!(summary.contains("real time (15.5 s of audio"), "{summary}");
}

#[test]
fn quiet_prints_nothing() {
    assert_eq!(
        Workspace::with_demo_start(1).cancel(&format!("{PAIR} --quiet")),
        ""
    );
}

#[test]
fn each_flag_gives_exactly_what_the_library_gives() {
    let folder = Workspace::with_demo();
    let [mic, far] = ["mic.wav", "far.wav"].map(|name| {
        let samples = during(&folder.samples(name), 0..2).to_vec();
        folder.save(name, &samples, 1, DEMO_RATE_HZ, SampleFormat::F32);
        samples
    });
    let config = || Config::new(DEMO_RATE_HZ as u32);
    let mut cases = Vec::from(
        [
            ("", config()),
            ("--linear", config().suppression(Suppression::Off)),
            ("--tail-ms 100", config().tail_ms(100)),
            (
                "--max-delay-ms 20 --far-shift-ms 0",
                config().max_delay_ms(20),
            ),
            ("--delay-hint-ms 300", config().delay_hint_ms(300)),
            ("--mic-delay-ms 40", config().mic_delay_ms(40)),
            ("--bands 32", config().bands(32)),
            ("--decimation 64", config().decimation(64)),
            ("--low-latency", config().low_latency(true)),
        ]
        .map(|(flags, config)| (flags.to_owned(), config)),
    );
    for &algorithm in Algorithm::ALL {
        cases.push((
            format!("--algorithm {algorithm}"),
            config().algorithm(algorithm),
        ));
    }
    for &level in Suppression::ALL {
        cases.push((
            format!("--suppression {level}"),
            config().suppression(level),
        ));
    }

    for (flags, config) in cases {
        let mut canceller = Canceller::new(config).unwrap();
        let flush = vec![0.0; canceller.latency_samples()];
        let [mic, far] = [&mic, &far].map(|samples| [&samples[..], &flush].concat());
        let mut expected = vec![0.0; mic.len()];
        canceller.process(&mic, &far, &mut expected).unwrap();

        folder.cancel(&format!("{PAIR} {flags}"));
        assert!(
            folder.samples("out.wav") == expected[flush.len()..],
            "{flags}"
        );
    }
}

#[test]
fn any_number_of_threads_gives_the_same_file_and_figures() {
    let folder = Workspace::with_demo_start(6);
    // Played three times as fast, with a long tail, the demo is work enough for four threads.
    for name in ["mic.wav", "far.wav"] {
        folder.save(name, &folder.samples(name), 1, 48_000, SampleFormat::F32);
    }
    let result = |threads: &str| {
        let summary = folder.cancel(&format!("{PAIR} --tail-ms 700 {threads}"));
        let (figures, _) = summary.split_once("speed").unwrap();
        (folder.bytes("out.wav"), figures.to_owned())
    };
    let expected = result("--threads 1");
    for threads in ["", "--threads 2", "--threads 3", "--threads 16"] {
        assert!(result(threads) == expected, "{threads}");
    }
    for threads in ["0", "5000", "many"] {
        let said = folder.run(&format!("{PAIR} --threads {threads}"), 2);
        assert!(said.contains("--threads"), "{said}");
    }
}

#[test]
fn a_far_end_of_another_rate_length_or_channel_count_still_cancels() {
    let folder = Workspace::with_demo();
    let (mic, far) = (folder.samples("mic.wav"), folder.samples("far.wav"));
    let doubled: Vec<f32> = far.iter().flat_map(|&sample| [sample; 2]).collect();
    for (case, far, channels, rate_hz) in [
        ("shorter", during(&far, 0..7), 1, DEMO_RATE_HZ),
        ("longer", &far.repeat(2), 1, DEMO_RATE_HZ),
        ("stereo", &doubled, 2, DEMO_RATE_HZ),
        ("faster", &doubled, 1, 2 * DEMO_RATE_HZ),
    ] {
        folder.save("far.wav", far, channels, rate_hz, SampleFormat::I16);
        folder.cancel(&format!("{PAIR} --linear"));
        let out = folder.samples("out.wav");
        assert_eq!(out.len(), mic.len(), "{case}");
        let removed_db = folder.removed_db(4..7);
        assert!(removed_db > 15.0, "{case}: {removed_db} dB");
    }
}

#[test]
fn the_help_states_the_defaults_of_the_library() {
    let help = Workspace::with_demo().command("--help").output().unwrap();
    let help = String::from_utf8(help.stdout).unwrap();
    let default = |flag| -> u32 {
        let (_, entry) = help.split_once(&format!("{flag} <")).unwrap();
        let (_, stated) = entry.split_once("[default: ").unwrap();
        stated.split_once(']').unwrap().0.parse().unwrap()
    };
    let stated = Config::new(16_000)
        .tail_ms(default("--tail-ms"))
        .max_delay_ms(default("--max-delay-ms"))
        .mic_delay_ms(default("--mic-delay-ms"));
    assert_eq!(stated, Config::new(16_000));
}
