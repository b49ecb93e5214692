//! Rupp's Table 3 and his remarks on normalisation, on simulated hybrids. See `docs/experiments.md`.

mod hybrid;
mod line;

use hushband::adaptive::{AdaptiveFilter, Fir, FixedStep, Iir, IirNormalization, IirRule, Uniform};

use self::{
    hybrid::{FEEDBACK_TAPS, FORWARD_TAPS},
    line::{AT_30_MS, DURATION_MS, Erle, Line, SETTLED_MS},
};
use crate::{
    Fallible, Findings,
    claim::{Claim, ROUNDING_DB},
    plot::{Figure, Panel},
    signal::Seed,
};

/// A gap between two of the paper's rounded figures is only known to within this.
const GAP_ROUNDING_DB: f64 = 2.0 * ROUNDING_DB;

/// Each kind of hybrid, and which of [`Table3::claims`] the docs call reproduced on it.
const HYBRIDS: [(&str, [bool; 5]); 3] = [
    ("Damped", [false; 5]),
    ("Resonant", [false, true, false, false, false]),
    ("Ringing", [false, true, false, false, true]),
];

/// The rows of Table 3, each at the paper's α.
struct Table3 {
    nlms: Erle,
    rlms: Erle,
    sharf: Erle,
    stearns: Erle,
    nafm: Erle,
    /// Stands in for AFM with Fan and Jenkins' normalisation, which the paper does not give.
    plain_afm: Erle,
}

impl Table3 {
    fn measure(line: &Line) -> Fallible<Self> {
        let nlms = Fir::new(32, FixedStep::new(0.5), Uniform::new())?;
        let plain_afm = IirRule::afm().normalization(IirNormalization::Off);
        Ok(Self {
            nlms: line.cancel("NLMS", nlms),
            rlms: cancel(line, "NRLMS", IirRule::feintuch().step(1.0))?,
            sharf: cancel(line, "NSHARF", IirRule::sharf().step(1.0))?,
            stearns: cancel(line, "NStearns", IirRule::stearns().step(1.0))?,
            nafm: cancel(line, "NAFM", IirRule::afm().step(0.25))?,
            plain_afm: cancel(line, "AFM, unnormalised", plain_afm.step(1.0 / 128.0))?,
        })
    }

    fn rows(&self) -> [&Erle; 6] {
        [
            &self.nlms,
            &self.rlms,
            &self.sharf,
            &self.stearns,
            &self.nafm,
            &self.plain_afm,
        ]
    }

    /// What the table says, as gaps between its figures: the levels depend on the line's noise.
    fn claims(&self) -> [Claim; 5] {
        let rows = [
            &self.nlms,
            &self.rlms,
            &self.sharf,
            &self.stearns,
            &self.nafm,
        ];
        let settled = rows.map(|row| (row.label, row.db(SETTLED_MS)));
        let [nlms, rlms, sharf, stearns, nafm] = settled.map(|(_, db)| db);
        let gap = |statement, gap_db: f64, claimed_db: f64| {
            let statement = format!("{statement} by {claimed_db} dB");
            Claim::reproduced(
                statement,
                [("by", gap_db)],
                gap_db > claimed_db - GAP_ROUNDING_DB,
            )
        };
        let [early, after_burst] = [0, 2].map(|column| {
            let shortfall = |row: &Erle| row.db(SETTLED_MS) - row.columns_db()[column];
            shortfall(&self.rlms).max(shortfall(&self.sharf))
        });
        [
            Claim::reproduced(
                "they settle in the order NLMS, NRLMS and NSHARF, NStearns, NAFM",
                settled,
                nlms > rlms.max(sharf) && rlms.min(sharf) > stearns && stearns > nafm,
            ),
            gap(
                "NLMS settles above NRLMS and NSHARF",
                nlms - rlms.max(sharf),
                8.0,
            ),
            gap(
                "NStearns settles below those two",
                rlms.min(sharf) - stearns,
                8.0,
            ),
            gap("NAFM settles below those two", rlms.min(sharf) - nafm, 10.0),
            Claim::reproduced(
                "those two are 1 dB short of settled at 166 ms, and settled directly after a burst",
                [("short at 166 ms", early), ("after the burst", after_burst)],
                early < 1.0 + GAP_ROUNDING_DB && after_burst < GAP_ROUNDING_DB,
            ),
        ]
    }
}

pub fn run(seed: Seed) -> Fallible<Findings> {
    let lines =
        [hybrid::damped, hybrid::resonant, hybrid::ringing].map(|kind| Line::new(seed, kind));
    let tables = lines
        .iter()
        .map(Table3::measure)
        .collect::<Fallible<Vec<_>>>()?;
    let [damped, _, ringing] = lines;
    let mut claims = Vec::new();
    for ((kind, reproduced), table) in HYBRIDS.into_iter().zip(&tables) {
        let documented = table.claims().into_iter().zip(reproduced);
        claims.extend(documented.map(|(claim, is)| claim.about(kind).documented_as(is)));
    }
    claims.push(normalization_claim(&damped, &tables[0])?);
    claims.push(error_filter_claim(&damped, &tables[0])?);
    // Only the first seed's plots are kept, and these take longer than the claims.
    let figures = match seed {
        Seed(0) => figures(&tables, &damped, &ringing)?,
        _ => Vec::new(),
    };
    Ok(Findings { claims, figures })
}

fn figures(tables: &[Table3], damped: &Line, ringing: &Line) -> Fallible<Vec<Figure>> {
    let panels = (HYBRIDS.iter().zip(tables))
        .map(|((kind, _), table)| panel(&format!("{kind} hybrids: Table 3"), table.rows()));
    let table_3 = Figure {
        name: "rupp-table-3",
        panels: panels.collect(),
    };
    let presets = Figure {
        name: "rupp-presets",
        panels: vec![
            panel("The presets at α = 0.25, damped hybrids", &presets(damped)?),
            panel(
                "The presets at α = 0.25, ringing hybrid",
                &presets(ringing)?,
            ),
        ],
    };
    let steps = Figure {
        name: "rupp-steps",
        panels: vec![panel("Feintuch's rule, damped hybrids", &steps(damped)?)],
    };
    Ok(vec![table_3, presets, steps])
}

fn normalization_claim(line: &Line, table: &Table3) -> Fallible<Claim> {
    let rule = IirRule::stearns().step(1.0);
    let first = cancel(line, "", rule.normalization(IirNormalization::Projection))?.diverged();
    let second = table.stearns.diverged();
    Ok(Claim::not_reproduced(
        "Damped: normalisation 1 can diverge where 2 does not",
        [
            ("runs in which Stearns diverges with 1:", first as f64),
            ("with 2:", second as f64),
        ],
        first > 0 && second == 0,
    ))
}

fn error_filter_claim(line: &Line, table: &Table3) -> Fallible<Claim> {
    let large = cancel(line, "", IirRule::sharf().step(1.0).error_filter(&[0.75]))?;
    let [none, small, large] = [&table.rlms, &table.sharf, &large].map(|row| row.db(AT_30_MS));
    Ok(Claim::not_reproduced(
        "Damped: c₁ > 0 makes SHARF faster, and its value is not critical",
        [
            ("at 30 ms, c₁ = 0:", none),
            ("0.25:", small),
            ("0.75:", large),
        ],
        small.min(large) > none,
    ))
}

fn presets(line: &Line) -> Fallible<Vec<Erle>> {
    [
        ("Feintuch", IirRule::feintuch()),
        ("SHARF", IirRule::sharf()),
        ("Stearns", IirRule::stearns()),
        ("AFM", IirRule::afm()),
        ("series-parallel", IirRule::series_parallel()),
        ("bias-remedy", IirRule::bias_remedy()),
        ("Steiglitz-McBride", IirRule::steiglitz_mcbride()),
    ]
    .into_iter()
    .map(|(label, rule)| cancel(line, label, rule))
    .collect()
}

/// Section 5's alternatives, whose steps each add up to 1.
fn steps(line: &Line) -> Fallible<Vec<Erle>> {
    const TAPS: usize = FEEDBACK_TAPS + FORWARD_TAPS;
    let rule = || IirRule::feintuch().step(1.0);
    let each = rule().coefficient_steps(&[1.0 / TAPS as f64; TAPS]);
    let mut each = Iir::new(FEEDBACK_TAPS, FORWARD_TAPS, each)?;
    each.set_regularization(1.0)?;
    Ok(vec![
        cancel(line, "one step, α = 1", rule())?,
        cancel(line, "split, 0.25 and 0.75", rule().split_steps(0.25, 0.75))?,
        line.cancel("1/12 each, δ = 1", each),
        cancel(
            line,
            "L1, α = 1",
            rule().normalization(IirNormalization::L1),
        )?,
    ])
}

fn cancel(line: &Line, label: &'static str, rule: IirRule) -> Fallible<Erle> {
    Ok(line.cancel(label, Iir::new(FEEDBACK_TAPS, FORWARD_TAPS, rule)?))
}

fn panel<'a>(title: &str, rows: impl IntoIterator<Item = &'a Erle>) -> Panel {
    Panel {
        title: title.into(),
        y_label: "ERLE (dB)",
        y_range: -5.0..35.0,
        duration_s: DURATION_MS as f64 / 1000.0,
        curves: rows.into_iter().map(Erle::curve).collect(),
    }
}

#[test]
fn nlms_settles_8_db_above_the_recursive_rules_on_a_ringing_hybrid() -> Fallible<()> {
    let table = Table3::measure(&Line::new(Seed(0), hybrid::ringing))?;
    let [_, nlms_leads, _, _, they_are_quick] = table.claims();
    crate::claim::assert_none_failed([nlms_leads, they_are_quick]);
    Ok(())
}
