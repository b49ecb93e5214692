//! Inputs and outputs that a shell has opened.

use std::process::Command;

use crate::workspace::Workspace;

/// Runs a shell line in which `cancel` is the program on the sweep, and which must succeed.
fn shell(folder: &Workspace, line: &str) {
    let script = format!("set -e; cancel() {{ \"$0\" cancel -q --far sweep.wav \"$@\"; }}; {line}");
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_hushband")]);
    assert!(
        command
            .current_dir(folder.path("."))
            .status()
            .unwrap()
            .success(),
        "{line}"
    );
}

fn with_sweep() -> Workspace {
    let folder = Workspace::with_demo_start(1);
    folder.fixture("sweep.wav");
    folder
}

#[test]
fn a_log_keeps_what_precedes_and_follows_the_report() {
    let folder = with_sweep();
    std::os::unix::fs::symlink("/dev/stdout", folder.path("link")).unwrap();
    let run = "cancel --mic mic.wav --out out.wav --json";
    for line in [
        format!("echo before >log; {run} - >>log; echo after >>log"),
        format!("echo before >log; {run} /dev/stdout >>log; echo after >>log"),
        format!("echo before >log; {run} /dev/stderr 2>>log; echo after >>log"),
        format!("echo before >log; {run} /dev/fd/3 3>>log; echo after >>log"),
        format!("{{ echo before; {run} link; echo after; }} >log"),
    ] {
        shell(&folder, &line);
        let log = String::from_utf8(folder.bytes("log")).unwrap();
        assert!(
            log.starts_with("before\n{") && log.ends_with("}\nafter\n"),
            "{line}: {log}"
        );
    }
}

#[test]
fn a_redirected_file_gets_true_sizes_where_it_can_be_rewound() {
    let folder = with_sweep();
    let run = "cat sweep.wav | cancel --mic - --out";
    shell(
        &folder,
        &format!("{run} named.wav; {run} - | cat >piped.wav"),
    );
    let [named, piped] = ["named.wav", "piped.wav"].map(|name| folder.bytes(name));
    assert_eq!(named[4..8], (named.len() as u32 - 8).to_le_bytes());
    assert_eq!(piped[4..8], [0xFF; 4]);
    for (line, expected) in [
        (format!("{run} - >got"), named.clone()),
        (format!("{run} /dev/stdout >got"), named.clone()),
        (format!("{run} /dev/fd/3 3>got"), named.clone()),
        (
            format!("{{ echo; {run} -; echo; }} >got"),
            [b"\n", &named[..], b"\n"].concat(),
        ),
        (
            format!("echo >got; {run} - >>got"),
            [b"\n", &piped[..]].concat(),
        ),
    ] {
        shell(&folder, &line);
        assert!(folder.bytes("got") == expected, "{line}");
    }
}

#[test]
fn a_redirected_input_need_not_suit_a_pipe() {
    let folder = with_sweep();
    folder.fixture("alac.m4a");
    shell(
        &folder,
        "cancel --mic - --out a.wav <alac.m4a; cancel --mic alac.m4a --out b.wav",
    );
    assert!(folder.bytes("a.wav") == folder.bytes("b.wav"));
}
