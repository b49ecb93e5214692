//! A folder of recordings.

use std::fs;

use serde_json::Value;
use waveadapter::SampleFormat;

use crate::workspace::{DEMO_RATE_HZ, Workspace, during, warnings};

/// `calls/` holds the pairs `a`, `b` and `c`, of 2, 4 and 3 seconds.
fn with_calls() -> Workspace {
    let folder = Workspace::with_demo();
    fs::create_dir(folder.path("calls")).unwrap();
    let [mic, far] = ["mic.wav", "far.wav"].map(|name| folder.samples(name));
    for (name, far_kind, seconds) in [("a", "lpb", 0..2), ("b", "far", 1..5), ("c", "lpb", 2..5)] {
        for (kind, samples) in [("mic", &mic), (far_kind, &far)] {
            let (path, part) = (
                format!("calls/{name}_{kind}.wav"),
                during(samples, seconds.clone()),
            );
            folder.save(&path, part, 1, DEMO_RATE_HZ, SampleFormat::I16);
        }
    }
    folder
}

/// Runs `hushband batch`, which must exit with `status`, and returns its table and its complaints.
#[track_caller]
fn batch(folder: &Workspace, flags: &str, status: i32) -> [String; 2] {
    let output = folder.program(&format!("batch {flags}")).output().unwrap();
    let said = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{flags}: {said:?}");
    said
}

/// The words of each line between the headings and the total.
fn rows(table: &str) -> Vec<Vec<&str>> {
    let lines = table.lines().skip(1).take_while(|line| !line.is_empty());
    lines
        .map(|line| line.split_whitespace().collect())
        .collect()
}

#[test]
fn without_echo_cancelling_no_far_end_is_needed_or_read() {
    let folder = with_calls();
    fs::remove_file(folder.path("calls/a_lpb.wav")).unwrap();
    folder.write("calls/b_far.wav", b"not audio");
    let flags = "--no-echo-cancellation --high-pass --gain-control";
    let [table, said] = batch(&folder, &format!("calls --out cleaned {flags}"), 0);
    assert_eq!(said, "");
    let report = folder.report(&format!("--mic calls/b_mic.wav --out b.wav {flags}"));
    assert!(folder.bytes("b.wav") == folder.bytes("cleaned/b_out.wav"));
    let gain = format!("{:.1}", report["gain_db"].as_f64().unwrap());
    assert_eq!(rows(&table)[1], ["b", "4.0", "-", "-", "-", "-", &gain]);

    let [_, said] = batch(&folder, "calls --out other --target-level-dbfs 3", 1);
    assert_eq!(
        said,
        "hushband: --target-level-dbfs is 3, but must be from -50 to -6\n"
    );
}

#[test]
fn each_result_is_what_cancel_gives_on_any_number_of_threads() {
    let folder = with_calls();
    // None of these is to be read.
    for name in ["a_far.wav", "lone_lpb.wav", "._a_mic.wav", "notes.txt"] {
        folder.write(&format!("calls/{name}"), b"not audio");
    }
    // Enough work that an idle thread helps with another's bands.
    let settings = "--linear --tail-ms 1000";
    for threads in [1, 2, 5] {
        let flags = format!("calls --out new/{threads} --threads {threads} {settings} --quiet");
        assert_eq!(batch(&folder, &flags, 0), ["", ""]);
        let names = folder.names_in(&format!("new/{threads}"));
        assert_eq!(names, ["a_out.wav", "b_out.wav", "c_out.wav"]);
    }
    for (name, far) in [("a", "lpb"), ("b", "far"), ("c", "lpb")] {
        let inputs = format!("--mic calls/{name}_mic.wav --far calls/{name}_{far}.wav");
        folder.cancel(&format!("{inputs} --out out.wav {settings}"));
        for threads in [1, 2, 5] {
            let result = format!("new/{threads}/{name}_out.wav");
            assert!(folder.bytes(&result) == folder.bytes("out.wav"), "{result}");
        }
    }
}

#[test]
fn the_table_has_each_pairs_figures_in_the_order_of_their_names() {
    let folder = with_calls();
    folder.save("calls/c_lpb.wav", &[0.0; 9], 1, 8_000, SampleFormat::I16);
    let [table, complaints] = batch(&folder, "calls --out cleaned", 0);
    assert!(
        complaints.starts_with("warning: c: the far end is silent"),
        "{complaints}"
    );
    assert_eq!(complaints.lines().count(), 1, "progress is for terminals");
    let rows = rows(&table);
    assert_eq!(rows[0][..2], ["a", "2.0"], "{table}");
    assert_eq!(rows[2], ["c", "3.0", "-", "-", "-", "-"], "{table}");
    assert!(table.contains("3 of 3 pairs done") && table.contains("(9.0 s of audio"));

    let summary = folder.cancel("--mic calls/b_mic.wav --far calls/b_far.wav --out out.wav");
    let figures = summary
        .split_whitespace()
        .filter(|word| word.parse::<f32>().is_ok());
    assert_eq!(rows[1][2..], figures.take(4).collect::<Vec<_>>());
}

#[test]
fn bad_pairs_are_named_and_the_rest_are_done() {
    let folder = with_calls();
    folder.write("calls/a_lpb.wav", b"these are not samples");
    folder.write("calls/alone_mic.wav", &folder.bytes("mic.wav"));
    // At its rate there are too many bands for the decimation.
    folder.save("calls/c_mic.wav", &[0.0; 9], 1, 48_000, SampleFormat::I16);
    let [table, complaints] = batch(&folder, "calls --out cleaned --decimation 64", 1);
    for reason in [
        "a_lpb.wav: is not in a known audio format",
        "alone_mic.wav: has no alone_lpb.wav or alone_far.wav",
        "c_mic.wav: 192 bands with decimation 64",
        "3 of 4 pairs failed",
    ] {
        assert!(complaints.contains(reason), "{complaints}");
    }
    assert_eq!(complaints.matches(": calls").count(), 3, "{complaints}");
    let second_words: Vec<_> = rows(&table).iter().map(|row| row[1]).collect();
    assert_eq!(second_words, ["failed", "failed", "4.0", "failed"]);
    assert_eq!(folder.names_in("cleaned"), ["b_out.wav"]);
}

#[test]
fn the_report_has_each_pairs_summary_or_error() {
    let folder = with_calls();
    folder.write("calls/a_lpb.wav", b"");
    folder.save("calls/c_lpb.wav", &[0.0; 9], 1, 8_000, SampleFormat::I16);
    let [printed, _] = batch(&folder, "calls --out cleaned --json -", 1);
    let report: Value = serde_json::from_str(&printed).unwrap();
    let [a, b, c] = [0, 1, 2].map(|index| &report["pairs"][index]);
    assert!(
        a["error"]
            .as_str()
            .unwrap()
            .ends_with("a_lpb.wav: is empty")
    );
    assert!(a["summary"].is_null() && b["error"].is_null(), "{report}");
    assert!(b["name"] == "b" && b["summary"]["duration_s"] == 4.0);
    assert_eq!(warnings(&c["summary"]), ["far_end_silent"]);
}

#[test]
fn a_bad_folder_or_setting_is_refused_once_and_nothing_is_made() {
    let folder = with_calls();
    let names = folder.names();
    for (flags, reason) in [
        ("absent --out cleaned", "absent: "),
        ("mic.wav --out cleaned", "mic.wav: is a file"),
        (". --out cleaned", ".: has no file named *_mic.wav"),
        ("calls --out mic.wav", "mic.wav: is a file"),
        (
            "calls --out calls --json calls/b_far.wav",
            "calls/b_far.wav: is also an input",
        ),
        (
            "calls --out calls --json ./calls/a_out.wav",
            "./calls/a_out.wav: is also the output",
        ),
        ("calls --out cleaned --tail-ms 1", "--tail-ms is 1"),
    ] {
        let [table, said] = batch(&folder, flags, 1);
        assert!(said.starts_with(&format!("hushband: {reason}")), "{said}");
        assert_eq!((said.lines().count(), table.len()), (1, 0), "{said}");
        assert_eq!(folder.names(), names);
    }
}

#[test]
fn results_can_go_beside_the_inputs_again_and_again() {
    let folder = with_calls();
    let inputs = folder.names_in("calls");
    let read = |name| folder.bytes(&format!("calls/{name}"));
    let before: Vec<_> = inputs.iter().map(read).collect();
    for _ in 0..2 {
        batch(&folder, "calls --out calls", 0);
        assert_eq!(folder.names_in("calls").len(), inputs.len() + 3);
    }
    assert!(inputs.iter().map(read).eq(before));
}

#[cfg(unix)]
#[test]
fn a_link_cannot_lead_a_result_onto_another_pairs_input() {
    let folder = with_calls();
    let before = folder.bytes("calls/b_mic.wav");
    std::os::unix::fs::symlink("b_mic.wav", folder.path("calls/a_out.wav")).unwrap();
    let [table, said] = batch(&folder, "calls --out calls", 1);
    assert!(said.contains("a_out.wav: is also an input"), "{said}");
    assert!(table.contains("2 of 3 pairs done"), "{table}");
    assert!(folder.bytes("calls/b_mic.wav") == before);

    fs::create_dir(folder.path("cleaned")).unwrap();
    std::os::unix::fs::symlink("b_out.wav", folder.path("cleaned/a_out.wav")).unwrap();
    let [_, said] = batch(&folder, "calls --out cleaned", 1);
    assert!(said.contains("a_out.wav: is also another pair's"), "{said}");
}

#[test]
fn pairs_are_found_in_any_case_and_format() {
    let folder = Workspace::with_demo();
    fs::create_dir(folder.path("calls")).unwrap();
    let [wav, flac, m4a] = ["sweep.wav", "sweep.flac", "alac.m4a"].map(|name| folder.fixture(name));
    let (headerless, notes) = (wav[44..].to_vec(), b"a transcript".to_vec());
    for (name, bytes) in [
        ("A_MIC.WAV", &wav),
        ("a_Lpb.Wav", &wav),
        ("b_mic.flac", &flac),
        ("b_far.m4a", &m4a),
        ("b_mic.txt", &notes),
        ("b_lpb.json", &notes),
        ("c_mic.take1", &flac),
        ("c_far", &wav),
        ("d_mic.wav", &wav),
        ("d_mic.mp3", &notes),
        ("d_far.wav", &wav),
        ("e_mic.pcm", &headerless),
        ("e_far.pcm", &headerless),
        ("f_mic.m4a", &m4a[..3_000].to_vec()),
        ("f_far.wav", &wav),
    ] {
        folder.write(&format!("calls/{name}"), bytes);
    }
    let [_, said] = batch(&folder, "calls --out done --raw s16le,16000 --quiet", 1);
    assert!(
        said.contains("f_mic.m4a: damaged") && said.contains("1 of 6 pairs failed"),
        "{said}"
    );
    let results = [
        "A_out.wav",
        "b_out.wav",
        "c_out.wav",
        "d_out.wav",
        "e_out.pcm",
    ];
    assert_eq!(folder.names_in("done"), results);
    let audio = folder.bytes("done/e_out.pcm");
    assert_eq!(audio.len(), headerless.len());
    for name in results {
        assert!(
            folder.bytes(&format!("done/{name}")).ends_with(&audio),
            "{name}"
        );
    }
}
