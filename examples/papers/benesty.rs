//! Benesty et al., Figs. 1 to 4: NPVSS beside NLMS and set-membership NLMS, on 512 taps.

use hushband::adaptive::{FixedStep, Npvss, NpvssForm, SetMembership, Uniform};

use crate::{
    Fallible, Findings,
    claim::{Claim, ROUNDING_DB},
    identification::{READING_MS, REGULARIZATION, Scene, Trace, panel},
    plot::Figure,
    signal::{NARROWBAND_HZ, Seed, Talker, narrowband_speech, room_path, white_noise, with_power},
};

const TAPS: usize = 512;
/// How far the room's response falls in 64 ms: a reverberation time of 0.13 s.
const DECAY_DB: f64 = 30.0;
/// A filter has followed the shift once it is back at this misalignment.
const TRACKED_DB: f64 = -20.0;
/// What the paper's "much better" is taken to mean.
const MUCH_DB: f64 = 3.0;

/// What a figure's caption gives.
struct Setting {
    snr_db: f64,
    small_step: f64,
    /// K.
    window_lengths: f64,
}

const WHITE: Setting = Setting {
    snr_db: 30.0,
    small_step: 0.055,
    window_lengths: 2.0,
};
const COLOURED: Setting = Setting {
    snr_db: 30.0,
    small_step: 0.2,
    window_lengths: 6.0,
};
const SPEECH: Setting = Setting {
    snr_db: 15.0,
    small_step: 0.1,
    window_lengths: 6.0,
};

/// NLMS at step 1, NLMS at a small step, set-membership, and NPVSS by (9), (17) and (18).
fn compare(seed: Seed, mut scene: Scene, taps: usize, setting: &Setting) -> Fallible<[Trace; 6]> {
    let noise_power = scene.add_noise(seed, setting.snr_db);
    let nlms = |step| {
        scene.run(
            &format!("NLMS({step})"),
            FixedStep::new(step),
            Uniform::new(),
            REGULARIZATION,
        )
    };
    let memory = 1.0 - 1.0 / (setting.window_lengths * taps as f64);
    let rule = Npvss::new().noise_power(noise_power).memory(memory);
    let npvss = |label, form| {
        scene.run(
            label,
            rule.clone().form(form),
            Uniform::new(),
            REGULARIZATION,
        )
    };
    let set_membership = SetMembership::new(noise_power.sqrt());
    Ok([
        nlms(1.0)?,
        nlms(setting.small_step)?,
        scene.run(
            "set-membership",
            set_membership,
            Uniform::new(),
            REGULARIZATION,
        )?,
        npvss("NPVSS", NpvssForm::Step)?,
        npvss("regularised (17)", NpvssForm::Regularization)?,
        npvss("regularised (18)", NpvssForm::OptimalRegularization)?,
    ])
}

/// White noise through 1 / (1 − 0.8 z⁻¹).
fn coloured_noise(seed: Seed, samples: usize) -> Vec<f64> {
    let mut noise = white_noise(seed.stream(3), samples, 1.0);
    for at in 1..samples {
        noise[at] += 0.8 * noise[at - 1];
    }
    with_power(&noise, 1.0)
}

fn settles_lower(white: &[Trace; 6]) -> [Claim; 2] {
    let [nlms, _, set_membership, npvss, ..] = white.each_ref().map(Trace::final_db);
    [
        ("NLMS(1)", nlms, 20.0),
        ("set-membership", set_membership, 15.0),
    ]
    .map(|(other, other_db, claimed_db)| {
        Claim::not_reproduced(
            format!("On white input NPVSS ends {claimed_db} dB below {other}"),
            [("by", other_db - npvss)],
            other_db - npvss > claimed_db - ROUNDING_DB,
        )
    })
}

fn tracks_as_fast(shifted: &[Trace; 6]) -> Claim {
    let tracking_ms = |trace: &Trace| trace.ms_to(TRACKED_DB, trace.duration_s() / 2.0);
    let [nlms, _, _, npvss, ..] = shifted.each_ref().map(tracking_ms);
    Claim::reproduced(
        format!(
            "It tracks as fast as NLMS(1): back at {TRACKED_DB} dB within {READING_MS} ms of it"
        ),
        [("NPVSS (ms)", npvss), ("NLMS (ms)", nlms)],
        npvss.is_finite() && npvss <= nlms + READING_MS as f64,
    )
}

fn forms_agree(white: &[Trace; 6]) -> [Claim; 2] {
    let [nlms, .., step, regularized, optimal] = white;
    let pairs = step
        .misalignment_db
        .iter()
        .zip(&regularized.misalignment_db);
    let gap_db = pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    let [nlms, by_17, by_18] = [nlms, regularized, optimal].map(Trace::final_db);
    [
        Claim::reproduced(
            "(17) equals (9), to a millionth of a dB",
            [("widest gap", gap_db)],
            gap_db < 1e-6,
        ),
        Claim::reproduced(
            "(18) also ends much lower than NLMS(1)",
            [("(18)", by_18), ("(17)", by_17), ("NLMS", nlms)],
            by_18 < nlms - MUCH_DB,
        ),
    ]
}

/// NPVSS against the two fast filters, and against the slow one.
fn much_better(input: &str, traces: &[Trace; 6]) -> [Claim; 2] {
    let lead = |other: &Trace| {
        (
            format!("below {} by", other.label),
            other.final_db() - traces[3].final_db(),
        )
    };
    let [nlms, slow, set_membership] = [0, 1, 2].map(|other| lead(&traces[other]));
    let (beats_fast, beats_slow) = (nlms.1.min(set_membership.1) > MUCH_DB, slow.1 > MUCH_DB);
    [
        Claim::reproduced(
            format!("On {input} NPVSS ends much lower than NLMS(1) and set-membership"),
            [nlms, set_membership],
            beats_fast,
        ),
        Claim::not_reproduced("And than NLMS at the small step", [slow], beats_slow),
    ]
}

/// Also runs it with no δ, to see whether that is what keeps it stable.
fn set_membership_is_unstable(seed: Seed, regularized: &Trace, path: &[f64]) -> Fallible<Claim> {
    let seconds = regularized.duration_s();
    let speech = narrowband_speech(seed, Talker::Far, seconds as usize * NARROWBAND_HZ)?;
    let mut scene = Scene::steady(speech, path);
    let rule = SetMembership::new(scene.add_noise(seed, SPEECH.snr_db).sqrt());
    let bare = scene.run("set-membership", rule, Uniform::new(), 0.0)?;
    let [worst_db, bare_db] = [regularized, &bare].map(|trace| trace.worst_db(5.0..seconds));
    Ok(Claim::not_reproduced(
        "On speech set-membership is unstable",
        [("its worst after 5 s", worst_db), ("with no δ", bare_db)],
        worst_db > 0.0,
    ))
}

pub fn run(seed: Seed) -> Fallible<Findings> {
    let path = room_path(seed.stream(2), TAPS, DECAY_DB);
    let (short, long) = (10 * NARROWBAND_HZ, 20 * NARROWBAND_HZ);
    let steady = |input, setting| compare(seed, Scene::steady(input, &path), TAPS, setting);
    let white = steady(white_noise(seed.stream(3), long, 1.0), &WHITE)?;
    let shifted = compare(
        seed,
        Scene::shifting(white_noise(seed.stream(3), short, 1.0), &path),
        TAPS,
        &WHITE,
    )?;
    let coloured = steady(coloured_noise(seed, long), &COLOURED)?;
    let speech = steady(narrowband_speech(seed, Talker::Far, long)?, &SPEECH)?;

    let mut claims = Vec::from(settles_lower(&white));
    claims.push(tracks_as_fast(&shifted));
    claims.extend(forms_agree(&white));
    claims.extend(much_better("AR(1) input", &coloured));
    claims.extend(much_better("speech", &speech).map(|claim| claim.documented_as(false)));
    claims.push(set_membership_is_unstable(seed, &speech[2], &path)?);

    // The curve of (17) would hide that of (9).
    let drawn =
        |[nlms, slow, set, npvss, _, optimal]: [Trace; 6]| [nlms, slow, set, npvss, optimal];
    let panels = vec![
        panel("Fig. 1: white input, SNR 30 dB", -60.0..0.0, &drawn(white)),
        panel(
            "Fig. 2: the same, with the path shifted at 5 s",
            -55.0..5.0,
            &drawn(shifted),
        ),
        panel(
            "Fig. 3: AR(1) input, SNR 30 dB",
            -50.0..0.0,
            &drawn(coloured),
        ),
        panel("Fig. 4: speech, SNR 15 dB", -20.0..0.0, &drawn(speech)),
    ];
    Ok(Findings {
        claims,
        figures: vec![Figure {
            name: "benesty",
            panels,
        }],
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn npvss_settles_lower_and_tracks_as_fast_in_every_form() -> Fallible<()> {
        const TAPS: usize = 128;
        let seed = Seed(0);
        // How low NPVSS ends depends on its window in samples, so that stays as in Fig. 1.
        let setting = Setting {
            window_lengths: 8.0,
            ..WHITE
        };
        let (input, path) = (
            white_noise(seed.stream(3), 8 * NARROWBAND_HZ, 1.0),
            room_path(seed.stream(2), TAPS, DECAY_DB),
        );
        let white = compare(seed, Scene::steady(input.clone(), &path), TAPS, &setting)?;
        let shifted = compare(seed, Scene::shifting(input, &path), TAPS, &setting)?;
        // The paper's 20 and 15 dB hold on some seeds only.
        let [nlms, _, set_membership, npvss, ..] = white.each_ref().map(Trace::final_db);
        assert!(nlms - npvss > 18.0 && set_membership - npvss > 13.0);
        let claims = forms_agree(&white).into_iter();
        crate::claim::assert_none_failed(claims.chain([tracks_as_fast(&shifted)]));
        Ok(())
    }
}
