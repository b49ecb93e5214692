//! Valin and Collings, Figs. 3 to 5: three gradient-adaptive steps, as the signals become speech.

use hushband::adaptive::{Gngd, GradientStep, Inlms, StepRule, Uniform};

use crate::{
    Fallible, Findings,
    claim::Claim,
    identification::{REGULARIZATION, Scene, Trace, panel, placed},
    plot::Figure,
    signal::{NARROWBAND_HZ, Seed, Talker, g168_path, narrowband_speech, white_noise},
};

const TAPS: usize = 128;
const SECONDS: usize = 32;
/// The paper has no δ. This one, 40 dB below the mean of ‖x‖², only stands for a recording's hiss.
const FAINT_REGULARIZATION: f64 = 1e-4 * TAPS as f64;
/// The near end talks and listens in turns of this length.
const TURN_SAMPLES: usize = 2 * NARROWBAND_HZ;
/// A filter has converged if its mean misalignment is below this. The paper gives no figure.
const CONVERGED_DB: f64 = -15.0;

#[derive(Clone, Copy)]
enum Scenario {
    White,
    Speech,
    DoubleTalk,
    UnbrokenDoubleTalk,
}

/// The paper gives no levels.
fn scene(seed: Seed, scenario: Scenario, seconds: usize) -> Fallible<Scene> {
    let samples = seconds * NARROWBAND_HZ;
    let input = match scenario {
        Scenario::White => white_noise(seed.stream(1), samples, 1.0),
        _ => narrowband_speech(seed, Talker::Far, samples)?,
    };
    let paths = [g168_path("D.7")?, g168_path("D.9")?].map(|path| placed(&path, 0, TAPS));
    let mut scene = Scene::changing(input, paths);
    let pause = match scenario {
        Scenario::White | Scenario::Speech => {
            scene.add_noise(seed, 20.0);
            return Ok(scene);
        }
        Scenario::DoubleTalk => vec![0.0; TURN_SAMPLES],
        Scenario::UnbrokenDoubleTalk => vec![],
    };
    let talk = narrowband_speech(seed, Talker::Near, samples)?;
    let turns = talk
        .chunks(TURN_SAMPLES)
        .flat_map(|turn| [&pause, turn].concat());
    scene.add(&turns.collect::<Vec<_>>(), 0.0);
    scene.add_noise(seed, 30.0);
    Ok(scene)
}

/// How a filter did, leaving out the first quarter of each path's time.
struct Settled {
    mean_db: f64,
    diverged_ms: f64,
}

impl Settled {
    fn of(trace: &Trace) -> Self {
        let half_s = trace.duration_s() / 2.0;
        let spans = [0.25 * half_s..half_s, 1.25 * half_s..2.0 * half_s];
        Self {
            mean_db: spans
                .iter()
                .map(|span| trace.mean_db(span.clone()) / 2.0)
                .sum(),
            diverged_ms: spans.map(|span| trace.diverged_ms(span)).iter().sum(),
        }
    }

    fn performs_well(&self) -> bool {
        self.mean_db < CONVERGED_DB && self.diverged_ms == 0.0
    }
}

/// Direct, GNGD and INLMS. The first two get the best of three rates, and INLMS the paper's.
fn compare(scene: &Scene, regularization: f64) -> Fallible<[Trace; 3]> {
    fn best<R: StepRule>(
        scene: &Scene,
        label: &str,
        rules: [R; 3],
        regularization: f64,
    ) -> Fallible<Trace> {
        let [first, second, third] =
            rules.map(|rule| scene.run(label, rule, Uniform::new(), regularization));
        let better = |a: Trace, b: Trace| {
            if Settled::of(&a).mean_db < Settled::of(&b).mean_db {
                a
            } else {
                b
            }
        };
        Ok(better(better(first?, second?), third?))
    }
    let direct = [5e-5, 5e-4, 5e-3].map(|rate| GradientStep::new().rate(rate));
    let gngd = [5e-4, 5e-3, 5e-2].map(|rate| Gngd::new().rate(rate));
    Ok([
        best(scene, "direct", direct, regularization)?,
        best(scene, "GNGD", gngd, regularization)?,
        scene.run("INLMS", Inlms::new(), Uniform::new(), regularization)?,
    ])
}

/// `holds` is shown the direct rule, GNGD and INLMS.
fn claim(statement: &str, traces: &[Trace; 3], holds: fn([Settled; 3]) -> bool) -> Claim {
    let settled = traces.each_ref().map(Settled::of);
    let figures = traces.iter().zip(&settled).flat_map(|(trace, settled)| {
        [
            (trace.label.as_str(), settled.mean_db),
            ("diverged (s)", settled.diverged_ms / 1e3),
        ]
    });
    Claim::reproduced(statement, figures.collect::<Vec<_>>(), holds(settled))
}

fn all_converge(rules: [Settled; 3]) -> bool {
    rules.iter().all(Settled::performs_well)
}

fn only_direct_diverges([direct, gngd, inlms]: [Settled; 3]) -> bool {
    let fails = direct.diverged_ms > 0.0 && direct.mean_db > CONVERGED_DB;
    fails && gngd.performs_well() && inlms.performs_well()
}

fn only_inlms_survives([direct, gngd, inlms]: [Settled; 3]) -> bool {
    direct.diverged_ms > 0.0 && gngd.diverged_ms > 0.0 && inlms.performs_well()
}

fn gngd_diverges_less([direct, gngd, _]: [Settled; 3]) -> bool {
    gngd.diverged_ms < direct.diverged_ms
}

pub fn run(seed: Seed) -> Fallible<Findings> {
    let play = |scenario, regularization| compare(&scene(seed, scenario, SECONDS)?, regularization);
    let white = play(Scenario::White, REGULARIZATION)?;
    let speech = play(Scenario::Speech, FAINT_REGULARIZATION)?;
    let regularized = play(Scenario::Speech, REGULARIZATION)?;
    let bare_talk = play(Scenario::DoubleTalk, FAINT_REGULARIZATION)?;
    let double_talk = play(Scenario::DoubleTalk, REGULARIZATION)?;
    let unbroken = play(Scenario::UnbrokenDoubleTalk, REGULARIZATION)?;
    let claims = vec![
        claim("On white input all three converge", &white, all_converge),
        claim(
            "On speech, with almost no δ, the direct rule diverges and the others perform well",
            &speech,
            only_direct_diverges,
        ),
        claim(
            "The same with δ = 20σx²",
            &regularized,
            only_direct_diverges,
        )
        .documented_as(false),
        claim(
            "In double talk for 2 s in every 4, with almost no δ, INLMS performs well and the others diverge",
            &bare_talk,
            only_inlms_survives,
        )
        .documented_as(false),
        claim(
            "There GNGD diverges less than the direct rule",
            &bare_talk,
            gngd_diverges_less,
        ),
        claim(
            "With δ = 20σx², INLMS performs well and the others diverge",
            &double_talk,
            only_inlms_survives,
        ),
        claim(
            "The same when the near end never stops",
            &unbroken,
            only_inlms_survives,
        )
        .documented_as(false),
    ];
    let panels = vec![
        panel("Fig. 3: white input and noise", -60.0..10.0, &white),
        panel(
            "Fig. 4: speech and white noise, with almost no δ",
            -40.0..20.0,
            &speech,
        ),
        panel(
            "Fig. 5: double talk for 2 s in every 4",
            -40.0..20.0,
            &double_talk,
        ),
        panel("Unbroken double talk", -40.0..20.0, &unbroken),
    ];
    Ok(Findings {
        claims,
        figures: vec![Figure {
            name: "valin",
            panels,
        }],
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_signal_defeats_one_more_rule() -> Fallible<()> {
        let play = |scenario, seconds, regularization| {
            compare(&scene(Seed(0), scenario, seconds)?, regularization)
        };
        let white = play(Scenario::White, 4, REGULARIZATION)?;
        let speech = play(Scenario::Speech, 16, FAINT_REGULARIZATION)?;
        let talk = play(Scenario::DoubleTalk, 16, REGULARIZATION)?;
        crate::claim::assert_none_failed([
            claim("white", &white, all_converge),
            claim("speech", &speech, only_direct_diverges),
            claim("double talk", &talk, only_inlms_survives),
        ]);
        Ok(())
    }
}
