//! Every failure names its cause and loses nothing.

use std::fs;

use waveadapter::SampleFormat;

use crate::workspace::{PAIR, Workspace};

const EARLIER: &[u8] = b"an earlier result";
const REPORTS: &str = "--json out.json --plot out.png";
const RESULTS: [&str; 3] = ["out.wav", "out.json", "out.png"];

/// Leaves earlier results in the folder, and returns a check that it is still as it was.
fn guarded(folder: &Workspace) -> impl Fn() {
    RESULTS.iter().for_each(|name| folder.write(name, EARLIER));
    let names = folder.names();
    move || {
        assert_eq!(RESULTS.map(|name| folder.bytes(name)), [EARLIER; 3]);
        assert_eq!(folder.names(), names);
    }
}

/// Checks that a run fails with one line that starts with `reason`, and leaves no trace.
fn assert_refused(folder: &Workspace, flags: &str, reason: &str) {
    let assert_intact = guarded(folder);
    let said = folder.run(flags, 1);
    assert!(
        said.starts_with(&format!("hushband: {reason}")),
        "{flags}: {said}"
    );
    assert_eq!(said.lines().count(), 1, "{said}");
    assert_intact();
}

#[test]
fn a_bad_input_is_named_with_the_cause() {
    let folder = Workspace::with_demo();
    let sound = folder.bytes("mic.wav");
    folder.write("empty.wav", b"");
    folder.write("notes.wav", b"these are not samples");
    folder.write("song.wav", b"ID3\x04\0\0\0\0\0\0\0\0\0\0");
    folder.write("cut.wav", &sound[..20]);
    folder.write("header.wav", &sound[..44]);
    folder.save("nine.wav", &[0.0; 90], 9, 16_000, SampleFormat::I16);
    folder.save("slow.wav", &[0.0; 90], 1, 16, SampleFormat::I16);
    let patched = |name, at: usize, bytes: &[u8]| {
        folder.write(
            name,
            &[&sound[..at], bytes, &sound[at + bytes.len()..]].concat(),
        );
    };
    patched("vast.wav", 16, &[0xFF; 4]);
    patched("packed.wav", 20, &[0x55, 0]);
    patched("none.wav", 22, &[0; 2]);
    patched("crowd.wav", 22, &[0xFF; 2]);
    patched("fast.wav", 24, &[0xFF; 4]);
    patched("wide.wav", 32, &[0xFF; 4]);
    fs::create_dir(folder.path("takes")).unwrap();
    for (name, cause) in [
        // The words for this one are the operating system's.
        ("absent.wav", ""),
        ("empty.wav", "is empty"),
        ("notes.wav", "is not in a known audio format"),
        ("song.wav", "damaged or cut short: the MP3 header"),
        ("cut.wav", "damaged or cut short"),
        ("header.wav", "has a header but no audio"),
        ("nine.wav", "has 9 channels"),
        ("slow.wav", "the sample rate is 16 Hz"),
        ("vast.wav", "damaged or cut short"),
        ("packed.wav", "holds MPEG audio"),
        ("none.wav", "damaged header: it claims 0 channels"),
        ("crowd.wav", "damaged header: it claims 65535 channels"),
        ("fast.wav", "the sample rate is 4294967295 Hz"),
        ("wide.wav", "unsupported sample format"),
        ("takes", "is a folder"),
    ] {
        for replaced in ["mic.wav", "far.wav"] {
            assert_refused(
                &folder,
                &PAIR.replace(replaced, name),
                &format!("{name}: {cause}"),
            );
        }
    }
    assert_refused(
        &folder,
        "--mic - --far - --out out.wav",
        "standard input: only one",
    );
}

#[test]
fn a_bad_output_is_named_and_the_inputs_are_kept() {
    let folder = Workspace::with_demo();
    let inputs = || [folder.bytes("mic.wav"), folder.bytes("far.wav")];
    let before = inputs();
    fs::hard_link(folder.path("far.wav"), folder.path("link.wav")).unwrap();
    for (name, cause) in [
        ("mic.wav", "is also an input (mic.wav)"),
        ("./far.wav", "is also an input (far.wav)"),
        ("link.wav", "is also an input (far.wav)"),
        (".", "is a folder"),
        ("absent/out.wav", "no such folder"),
    ] {
        for result in RESULTS {
            let flags = format!("{PAIR} {REPORTS}").replace(result, name);
            assert_refused(&folder, &flags, &format!("{name}: {cause}"));
        }
    }
    assert!(inputs() == before);
}

#[test]
fn no_two_outputs_can_be_one_file() {
    let folder = Workspace::with_demo_start(1);
    fs::create_dir(folder.path("takes")).unwrap();
    let mut cases = vec![
        ("--out out.wav --json ./out.wav", "./out.wav", "--out"),
        ("--out new --plot takes/../new", "takes/../new", "--out"),
        ("--out out.wav --json new --plot new", "new", "--json"),
        ("--out - --json -", "standard output", "--out"),
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("new", folder.path("link")).unwrap();
        cases.push(("--out new --json link", "link", "--out"));
        cases.push(("--out - --plot /dev/stdout", "/dev/stdout", "--out"));
        folder.cancel("--mic mic.wav --far far.wav --out /dev/null --json /dev/null");
    }
    for (outputs, name, flag) in cases {
        let reason = format!("{name}: is also the output of {flag}");
        assert_refused(
            &folder,
            &format!("--mic mic.wav --far far.wav {outputs}"),
            &reason,
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_under_any_output_leaves_every_earlier_result() {
    let folder = Workspace::with_demo_start(4);
    let flags = format!("{PAIR} {REPORTS}");
    for result in RESULTS {
        assert_refused(&folder, &flags.replace(result, "/dev/full"), "/dev/full: ");
    }

    // A limit on the size of files fails the same write as a disk that fills half-way.
    let assert_intact = guarded(&folder);
    let output = std::process::Command::new("sh")
        .args(["-c", &format!("ulimit -f 100; exec \"$0\" cancel {flags}")])
        .arg(env!("CARGO_BIN_EXE_hushband"))
        .current_dir(folder.path("."))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(output.stderr.starts_with(b"hushband: out.wav: "));
    assert_intact();
}

#[test]
fn a_bad_setting_is_named_by_its_flag() {
    let folder = Workspace::with_demo();
    for (flags, reason) in [
        ("--tail-ms 99999", "--tail-ms is 99999, but must be from"),
        ("--max-delay-ms 99999", "--max-delay-ms is 99999"),
        ("--delay-hint-ms 99999", "--delay-hint-ms is 99999"),
        ("--mic-delay-ms 99999", "--mic-delay-ms is 99999"),
        ("--plot page.SVG", "page.SVG: .SVG cannot be written"),
        ("--far-channel 2", "far.wav: has no channel 2"),
        ("--bands 1", "--bands is 1"),
        (
            "--bands 64 --decimation 128",
            "64 bands with decimation 128 cannot work",
        ),
    ] {
        assert_refused(&folder, &format!("{PAIR} {flags}"), reason);
    }
    assert!(
        folder
            .run(&format!("{PAIR} --algorithm kalmann"), 2)
            .contains("npvss-ipnlms")
    );
    assert!(
        folder
            .run(&format!("{PAIR} --linear --suppression strong"), 2)
            .contains("--linear")
    );
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_leaves_the_earlier_result_and_no_other_file() {
    use std::io::Write;
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Command, Stdio};

    const SIGINT: i32 = 2;
    let folder = Workspace::with_demo();
    let assert_intact = guarded(&folder);
    let names = folder.names();
    let mut program = folder
        .command(&format!("{PAIR} {REPORTS}").replace("mic.wav", "-"))
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    // More than a pipe holds, so the program is at work when this returns, and less than all.
    let mut pipe = program.stdin.take().unwrap();
    pipe.write_all(&folder.bytes("mic.wav")[..400_000]).unwrap();
    assert_eq!(folder.names().len(), names.len() + RESULTS.len());

    let kill = format!("kill -s INT {}", program.id());
    assert!(
        Command::new("sh")
            .args(["-c", &kill])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(program.wait().unwrap().signal(), Some(SIGINT));
    assert_intact();
}
