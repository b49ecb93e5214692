//! The warnings, the JSON report and the plot.

use std::f32::consts::TAU;
use std::io::Cursor;
use std::ops::Range;

use approx::assert_abs_diff_eq;
use serde_json::Value;
use waveadapter::SampleFormat::I16;

use crate::workspace::{CHEAP, DEMO_RATE_HZ, PAIR, Workspace, interleaved, warnings};

#[test]
fn each_mistake_draws_its_own_warning() {
    let folder = Workspace::with_demo();
    let [mic, far, near] = ["mic.wav", "far.wav", "near.wav"].map(|name| folder.samples(name));
    let save = |name, samples: &[f32], gain: f32| {
        let scaled: Vec<f32> = samples
            .iter()
            .map(|it| (it * gain).clamp(-1.0, 1.0))
            .collect();
        folder.save(name, &scaled, 1, DEMO_RATE_HZ, I16);
    };
    save("silent.wav", &far, 0.0);
    save("copy.wav", &mic, 0.5);
    save("loud.wav", &mic, 8.0);
    save("half.wav", &far[..far.len() / 2], 1.0);
    let whole = folder.bytes("far.wav");
    folder.write("cut.wav", &whole[..whole.len() / 2]);
    // A headset call, in which the other side sends the talker back.
    let returned = far.iter().zip([&[0.0; 4_000], &near[..]].concat());
    save(
        "line.wav",
        &Vec::from_iter(returned.map(|(far, near)| far + 0.3 * near)),
        1.0,
    );
    folder.save(
        "both.wav",
        &interleaved(&[&mic, &far]),
        2,
        DEMO_RATE_HZ,
        I16,
    );
    for (mic, far, code, words) in [
        ("mic", "silent", "far_end_silent", "far end is silent"),
        ("far", "mic", "inputs_swapped", "look swapped"),
        ("near", "line", "inputs_swapped", "look swapped"),
        ("mic", "copy", "inputs_identical", "look identical"),
        ("both", "both", "inputs_identical", "--far-channel"),
        ("near", "far", "no_echo_found", "no echo was found"),
        ("mic", "half", "far_end_short", "s before the microphone"),
        ("mic", "cut", "input_cut_short", "cut.wav is cut short"),
        ("loud", "far", "microphone_clips", "microphone clips"),
    ] {
        let flags = format!("--mic {mic}.wav --far {far}.wav --out out.wav");
        let (report, said) = folder.report_and_summary(&flags);
        assert_eq!(warnings(&report), [code], "{flags}");
        assert_eq!(report["far_shift_ms"], 0, "{flags}");
        let message = report["warnings"][0]["message"].as_str().unwrap();
        assert!(message.contains(words), "{message}");
        assert!(said.ends_with(&format!("warning: {message}\n")), "{said}");
    }
    let flags = PAIR.replace("far.wav", "silent.wav");
    assert_eq!(folder.cancel(&format!("{flags} {CHEAP} --quiet")), "");
}

#[test]
fn the_echo_of_a_tone_counts_as_found() {
    let folder = Workspace::empty();
    let tone = |gain: f32, start: usize| -> Vec<f32> {
        let phase = |frame| TAU * (440 * (frame - start) % DEMO_RATE_HZ) as f32;
        let played = (start..4 * DEMO_RATE_HZ).map(|at| (phase(at) / DEMO_RATE_HZ as f32).sin());
        (std::iter::repeat_n(0.0, start).chain(played.map(|sample| gain * sample))).collect()
    };
    folder.save("far.wav", &tone(0.3, 4_000), 1, DEMO_RATE_HZ, I16);
    folder.save("mic.wav", &tone(0.1, 4_500), 1, DEMO_RATE_HZ, I16);
    assert_eq!(warnings(&folder.report(PAIR)), [""; 0]);
}

#[test]
fn the_report_has_the_summarys_figures_under_documented_names() {
    let folder = Workspace::with_demo();
    let (report, said) = folder.report_and_summary(PAIR);
    let names: Vec<_> = report.as_object().unwrap().keys().collect();
    let expected = "mic_file far_file out_file duration_s echo_removed_median_db \
        echo_removed_best_tenth_db delay_ms drift_ppm far_shift_ms gain_db elapsed_s warnings";
    assert_eq!(names, Vec::from_iter(expected.split(' ')));
    let manual = include_str!("../../docs/program.md");
    assert!(
        names
            .iter()
            .all(|name| manual.contains(&format!("`{name}`")))
    );

    let figure = |name: &str| report[name].as_f64().unwrap();
    for line in [
        format!("echo removed  {:.1} dB", figure("echo_removed_median_db")),
        format!("best tenth {:.1} dB", figure("echo_removed_best_tenth_db")),
        format!("delay         {:.1} ms", figure("delay_ms")),
        format!("clock drift   {} ppm", figure("drift_ppm")),
    ] {
        assert!(said.contains(&line), "{line} is not in {said}");
    }
    assert_eq!((figure("duration_s"), warnings(&report).len()), (15.5, 0));

    let flags = "--mic near.wav --far far.wav --out out.wav --json -";
    let printed = folder.command(flags).output().unwrap().stdout;
    let report: Value = serde_json::from_slice(&printed).unwrap();
    assert!(report["delay_ms"].is_null() && report["drift_ppm"].is_null());
}

/// The brightness of each pixel, by row.
fn picture(bytes: &[u8]) -> Vec<Vec<u32>> {
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let row_bytes = reader.next_frame(&mut pixels).unwrap().line_size;
    let brightness = |rgb: &[u8]| rgb.iter().map(|&part| u32::from(part)).sum::<u32>() / 3;
    (pixels.chunks(row_bytes))
        .map(|row| row.chunks(3).map(brightness).collect())
        .collect()
}

#[test]
fn the_plot_shows_the_echo_gone_and_changes_nothing_else() {
    let folder = Workspace::with_demo();
    let result = |flags: &str| {
        let mut report = folder.report(&format!("{PAIR} {flags}"));
        report["elapsed_s"].take();
        (report, folder.bytes("out.wav"))
    };
    assert!(result("--plot page.png") == result(""));
    assert!(folder.bytes("page.png").len() < 250_000);

    let rows = picture(&folder.bytes("page.png"));
    let mean = |down: Range<usize>, across: Range<usize>| {
        let count = (down.len() * across.len()) as u32;
        rows[down]
            .iter()
            .flat_map(|row| &row[across.clone()])
            .sum::<u32>()
            / count
    };
    let (far_alone, talker_alone) = (200..500, 930..1050);
    let [far, mic, out] = [100, 314, 528]
        .map(|top| [&far_alone, &talker_alone].map(|time| mean(top..top + 140, time.clone())));
    assert!(far[0] > 30 && far[1] < 10, "{far:?}");
    assert!(mic[0] > 30 && out[0] < 10, "{mic:?} {out:?}");
    assert!(out[1] > 30, "{out:?}");
    assert_abs_diff_eq!(out[1], mic[1], epsilon = 4);
    assert!(mean(15..30, 72..300) < 240, "the title is missing");
}

#[test]
fn the_plot_has_panels_for_the_stages_that_ran() {
    let folder = Workspace::with_demo_start(2);
    let height = |flags: &str| {
        folder.cancel(&format!("{flags} --plot page.png"));
        picture(&folder.bytes("page.png")).len()
    };
    let usual = height(PAIR);
    assert!(height(&format!("{PAIR} --gain-control")) > usual + 100);
    assert!(height("--mic mic.wav --out out.wav --no-echo-cancellation") < usual - 500);
}

#[test]
fn any_recording_can_be_plotted() {
    let folder = Workspace::with_demo_start(2);
    let mic = folder.samples("mic.wav");
    for (samples, channels, rate_hz) in [
        (&mic[..1], 1, 16_000),
        (&[0.0; 20_000][..], 1, 8_000),
        (&mic[..], 2, 11_025),
        (&mic[..], 1, 96_000),
    ] {
        folder.save("mic.wav", samples, channels, rate_hz, I16);
        folder.cancel(&format!("{PAIR} --plot page.png --tail-ms 16"));
        assert!(picture(&folder.bytes("page.png")).len() > 1_000);
    }
}
