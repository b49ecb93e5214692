//! Paleologu et al., Figs. 2 to 6: speech through five paths, from sparse to dispersive.

use hushband::adaptive::{FixedStep, Ipnlms, Npvss, Pnlms, Uniform};
use ndarray::{Array2, ArrayView1, s};

use crate::{
    Fallible, Findings,
    claim::Claim,
    identification::{REGULARIZATION, Scene, Trace, panel, placed},
    plot::Figure,
    signal::{NARROWBAND_HZ, Seed, Talker, g168_path, mix, narrowband_speech, room_path},
};

const TAPS: usize = 512;
const SECONDS: usize = 10;
const SNR_DB: f64 = 25.0;
const STEP: f64 = 0.2;
/// Misalignments this close are level.
const LEVEL_DB: f64 = 0.5;

/// The paper only draws its paths. These are of the same five kinds.
fn paths(seed: Seed) -> Fallible<[(&'static str, Vec<f64>); 5]> {
    let hybrid = |name, delay, gain: f64| -> Fallible<Vec<f64>> {
        let path = placed(&g168_path(name)?, delay, TAPS);
        Ok(path.iter().map(|tap| gain * tap).collect())
    };
    let later_reflections = mix(&hybrid("D.3", 200, 0.5)?, &hybrid("D.6", 350, 0.3)?);
    Ok([
        ("sparse hybrid", hybrid("D.2", 100, 1.0)?),
        (
            "three reflections",
            mix(&hybrid("D.2", 60, 1.0)?, &later_reflections),
        ),
        ("quasi-sparse hybrid", hybrid("D.5", 100, 1.0)?),
        (
            "room",
            placed(&room_path(seed.stream(4), TAPS, 60.0), 30, TAPS),
        ),
        ("dispersive path", room_path(seed.stream(5), TAPS, 10.0)),
    ])
}

/// NLMS, PNLMS, PNLMS++, IPNLMS, NPVSS-NLMS and NPVSS-IPNLMS.
fn compare(seed: Seed, path: &[f64], seconds: usize) -> Fallible<[Trace; 6]> {
    let speech = narrowband_speech(seed, Talker::Far, seconds * NARROWBAND_HZ)?;
    let mut scene = Scene::shifting(speech, path);
    let npvss = Npvss::new().noise_power(scene.add_noise(seed, SNR_DB));
    let fixed = || FixedStep::new(STEP);
    Ok([
        scene.run("NLMS", fixed(), Uniform::new(), REGULARIZATION)?,
        scene.run("PNLMS", fixed(), Pnlms::new(), REGULARIZATION)?,
        scene.run(
            "PNLMS++",
            fixed(),
            Pnlms::new().alternate(true),
            REGULARIZATION,
        )?,
        scene.run("IPNLMS", fixed(), Ipnlms::new(0.0), REGULARIZATION)?,
        scene.run("NPVSS-NLMS", npvss.clone(), Uniform::new(), REGULARIZATION)?,
        scene.run("NPVSS-IPNLMS", npvss, Ipnlms::new(0.0), REGULARIZATION)?,
    ])
}

/// The mean of a whole run, which counts speed and depth alike.
fn means_db(traces: &[Trace; 6]) -> [f64; 6] {
    traces
        .each_ref()
        .map(|trace| trace.mean_db(0.0..trace.duration_s()))
}

fn least(values: ArrayView1<f64>) -> f64 {
    values.fold(f64::MAX, |least, &value| least.min(value))
}

fn sparse_claims(traces: &[Trace; 6]) -> [Claim; 2] {
    let [nlms, others @ ..] = means_db(traces);
    let lag = least((&others.map(|other| nlms - other)).into());
    let [.., ipnlms, _, npvss_ipnlms] = traces;
    let lead = |start_s: f64| {
        ipnlms.mean_db(start_s..start_s + 1.0) - npvss_ipnlms.mean_db(start_s..start_s + 1.0)
    };
    let (converging, tracking) = (lead(0.0), lead(ipnlms.duration_s() / 2.0));
    [
        Claim::reproduced(
            "On the sparse path NLMS is last",
            [("by", lag)],
            lag > LEVEL_DB,
        ),
        Claim::not_reproduced(
            "There NPVSS-IPNLMS is level with IPNLMS in convergence and tracking",
            [
                ("its lead in the first second", converging),
                ("in that after the shift", tracking),
            ],
            converging.abs().max(tracking.abs()) < LEVEL_DB,
        ),
    ]
}

/// `means_db` has a row for each path and a column for each rule.
fn middle_claims(means_db: &Array2<f64>) -> [Claim; 2] {
    let leads = [1, 2, 3].map(|path| least(means_db.slice(s![path, ..5])) - means_db[[path, 5]]);
    let figures = || {
        ["three reflections", "quasi-sparse", "room"]
            .into_iter()
            .zip(leads)
    };
    [
        Claim::reproduced(
            "NPVSS-IPNLMS leads on the three paths between the extremes",
            figures(),
            least((&leads).into()) > LEVEL_DB,
        ),
        Claim::not_reproduced(
            "It leads by more on the last two of them than on the first",
            figures(),
            leads[1].min(leads[2]) > leads[0],
        ),
    ]
}

fn dispersive_claims(traces: &[Trace; 6]) -> [Claim; 3] {
    let [nlms, pnlms, alternating, ipnlms, npvss, npvss_ipnlms] = means_db(traces);
    let lead = nlms.min(pnlms).min(alternating).min(ipnlms) - npvss.max(npvss_ipnlms);
    [
        Claim::reproduced(
            "On the dispersive path both NPVSS rules lead",
            [("by", lead)],
            lead > LEVEL_DB,
        ),
        Claim::not_reproduced(
            "There IPNLMS is level with NLMS",
            [("it leads by", nlms - ipnlms)],
            (nlms - ipnlms).abs() < LEVEL_DB,
        ),
        Claim::reproduced(
            "There PNLMS is slower than NLMS, and PNLMS++ is not",
            [
                ("PNLMS lags by", pnlms - nlms),
                ("PNLMS++ by", alternating - nlms),
            ],
            pnlms > nlms + LEVEL_DB && alternating < nlms + LEVEL_DB,
        ),
    ]
}

pub fn run(seed: Seed) -> Fallible<Findings> {
    let (mut runs, mut panels) = (Vec::new(), Vec::new());
    for (figure, (name, path)) in (2..).zip(paths(seed)?) {
        let traces = compare(seed, &path, SECONDS)?;
        let title = format!("Fig. {figure}: {name}");
        panels.push(panel(&title, -30.0..5.0, &traces));
        runs.push(traces);
    }
    let means = Array2::from(runs.iter().map(means_db).collect::<Vec<_>>());
    let ipnlms_lead = least((&means.column(1) - &means.column(3)).view());
    let mut claims = Vec::from(sparse_claims(&runs[0]));
    claims.extend(middle_claims(&means));
    claims.extend(dispersive_claims(&runs[4]));
    claims.push(Claim::reproduced(
        "IPNLMS beats PNLMS on each path",
        [("by at least", ipnlms_lead)],
        ipnlms_lead > 0.0,
    ));
    Ok(Findings {
        claims,
        figures: vec![Figure {
            name: "paleologu",
            panels,
        }],
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::claim::assert_none_failed;

    #[test]
    fn the_claims_hold_on_the_two_extreme_paths() -> Fallible<()> {
        let [(_, sparse), .., (_, dispersive)] = paths(Seed(0))?;
        assert_none_failed(sparse_claims(&compare(Seed(0), &sparse, 6)?));
        assert_none_failed(dispersive_claims(&compare(Seed(0), &dispersive, 6)?));
        Ok(())
    }
}
