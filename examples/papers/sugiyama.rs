//! Sugiyama, Figs. 5 and 6: the new noise model beside Hirano's, with double talk from half-way on.

use std::f64::consts::PI;

use hushband::adaptive::{
    AdaptiveFilter, Complex, Fir, Hirano, Scalar, StepRule, Sugiyama, Uniform,
};

use crate::{
    Fallible, Findings,
    claim::{Claim, ROUNDING_DB},
    measure::{from_db, mean, power, to_db},
    plot::{Curve, Figure, Panel},
    signal::{
        Seed, Talker, WIDEBAND_HZ, convolve, mix, room_path, white_noise, wideband_speech,
        with_power,
    },
};

const TAPS: usize = 1280;
const SECONDS: usize = 10;
const SNR_DB: f64 = 40.0;
/// How far the room's response falls in 80 ms, and how much quieter the echo is than the far end.
const DECAY_DB: f64 = 40.0;
const LOSS_DB: f64 = 6.0;
/// The paper assumes that a call opens with noise alone, for at least four filter lengths.
const OPENING_SAMPLES: usize = 5 * TAPS;
/// ERLE is measured over blocks of 100 ms.
const BLOCK_SAMPLES: usize = WIDEBAND_HZ / 10;
/// The paper gives no α for Hirano's rule, so these values of α / taps are all tried.
const NOISE_WEIGHTS: [f64; 7] = [0.3, 3.0, 30.0, 300.0, 3e3, 3e4, 3e5];
const CLAIMED_GAIN_DB: f64 = 40.0;

const BANDS: usize = 64;
const DECIMATION: usize = 80;
/// The filterbank spreads a path over this many more taps on each side.
const RINGING_TAPS: usize = 3;
/// The low-pass of the canceller's own analysis bank.
const PROTOTYPE: &[f64] = &include!("../../src/filterbank/tables/standard_analysis.txt");

struct Call<S> {
    far: Vec<S>,
    echo: Vec<S>,
    /// Speech and noise.
    near: Vec<S>,
    taps: usize,
    decimation: usize,
}

impl Call<f64> {
    fn fullband(seed: Seed) -> Fallible<Self> {
        let samples = SECONDS * WIDEBAND_HZ;
        let speech = wideband_speech(seed, Talker::Far, samples - OPENING_SAMPLES)?;
        let far = [vec![0.0; OPENING_SAMPLES], speech].concat();
        let echo = with_power(
            &convolve(&far, &room_path(seed.stream(6), TAPS, DECAY_DB)),
            from_db(-LOSS_DB),
        );
        let talk = with_power(
            &wideband_speech(seed, Talker::Near, samples / 2)?,
            power(&echo),
        );
        let noise = white_noise(seed.stream(7), samples, power(&echo) / from_db(SNR_DB));
        let near = mix(&[vec![0.0; samples / 2], talk].concat(), &noise);
        Ok(Self {
            far,
            echo,
            near,
            taps: TAPS,
            decimation: 1,
        })
    }

    /// One band of 64, counted from 1 as in the paper, by plain filtering and decimation.
    fn band(&self, number: usize) -> Call<Complex<f64>> {
        let frequency = PI * (number as f64 - 0.5) / BANDS as f64;
        let modulate = |(at, tap)| Complex::cis(frequency * f64::from(at)) * tap;
        let filter: Vec<Complex<f64>> = (0..).zip(PROTOTYPE).map(modulate).collect();
        let split = |signal: &[f64], delay_hops: usize| {
            let value = |hop: usize| {
                let past = signal[..hop.saturating_sub(delay_hops) * DECIMATION]
                    .iter()
                    .rev();
                past.zip(&filter).map(|(sample, tap)| sample * tap).sum()
            };
            (0..signal.len() / DECIMATION).map(value).collect()
        };
        Call {
            far: split(&self.far, 0),
            echo: split(&self.echo, RINGING_TAPS),
            near: split(&self.near, RINGING_TAPS),
            taps: TAPS / DECIMATION + 2 * RINGING_TAPS,
            decimation: DECIMATION,
        }
    }
}

impl<S: Scalar + Into<Complex<f64>>> Call<S> {
    fn erle(&self, rule: impl StepRule) -> Fallible<Erle> {
        let mut filter = Fir::new(self.taps, rule, Uniform::new())?;
        let residual: Vec<S> = (self.far.iter().zip(&self.echo).zip(&self.near))
            .map(|((&far, &echo), &near)| filter.process(far, echo + near) - near)
            .collect();
        // The floor makes the opening silence read 0 dB.
        let energy = |block: &[S]| {
            block
                .iter()
                .fold(1e-20, |sum, &value| sum + value.into().norm_sqr())
        };
        let block = BLOCK_SAMPLES / self.decimation;
        let blocks = self.echo.chunks(block).zip(residual.chunks(block));
        Ok(Erle(
            blocks
                .map(|(echo, left)| to_db(energy(echo) / energy(left)))
                .collect(),
        ))
    }

    fn compare(&self, title: &'static str) -> Fallible<Comparison> {
        let hirano = Hirano::new()
            .stationary_noise(true)
            .noise_memory(0.99_f64.powf(self.decimation as f64));
        let runs = NOISE_WEIGHTS.map(|weight| self.erle(hirano.clone().noise_weight(weight)));
        let runs = runs.into_iter().collect::<Fallible<Vec<_>>>()?;
        let best = |section: fn(&Erle) -> &[f64]| {
            let by_mean = |a: &&Erle, b: &&Erle| mean(section(a)).total_cmp(&mean(section(b)));
            runs.iter().max_by(by_mean).cloned().ok_or("no α was tried")
        };
        Ok(Comparison {
            title,
            new_model: self.erle(Sugiyama::new().decimation(self.decimation))?,
            bold_hirano: best(Erle::single_talk)?,
            wary_hirano: best(Erle::double_talk)?,
        })
    }
}

/// The echo over what is left of it, in dB, block by block.
#[derive(Clone)]
struct Erle(Vec<f64>);

impl Erle {
    /// The second half of it, which is past the first convergence.
    fn single_talk(&self) -> &[f64] {
        &self.0[self.0.len() / 4..self.0.len() / 2]
    }

    fn double_talk(&self) -> &[f64] {
        &self.0[self.0.len() / 2..]
    }
}

struct Comparison {
    title: &'static str,
    new_model: Erle,
    /// At the α that is best in single talk.
    bold_hirano: Erle,
    /// At the α that is best in double talk.
    wary_hirano: Erle,
}

impl Comparison {
    /// The greatest mean gain over `blocks` in a row.
    fn greatest_gain_db(&self, blocks: usize) -> f64 {
        let [new, old] = [&self.new_model, &self.bold_hirano].map(|erle| erle.0.windows(blocks));
        let gains = new.zip(old).map(|(new, old)| mean(new) - mean(old));
        gains.fold(f64::MIN, f64::max)
    }

    /// A single block can owe its gain to a pause in the echo, so the gain must last for a second.
    fn claim_of_40_db(&self) -> Claim {
        let lasting_db = self.greatest_gain_db(WIDEBAND_HZ / BLOCK_SAMPLES);
        Claim::not_reproduced(
            format!(
                "{}: as much as 40 dB more ERLE than at the single-talk α",
                self.title
            ),
            [
                ("best second", lasting_db),
                ("best block", self.greatest_gain_db(1)),
            ],
            lasting_db > CLAIMED_GAIN_DB - ROUNDING_DB,
        )
    }

    fn double_talk_gain_db(&self) -> f64 {
        mean(self.new_model.double_talk()) - mean(self.wary_hirano.double_talk())
    }

    fn single_talk_gain_db(&self) -> f64 {
        mean(self.new_model.single_talk()) - mean(self.bold_hirano.single_talk())
    }

    fn panel(&self) -> Panel {
        let curves = [
            ("new noise model", &self.new_model),
            ("Hirano, single-talk α", &self.bold_hirano),
            ("Hirano, double-talk α", &self.wary_hirano),
        ];
        Panel {
            title: format!("{}, with double talk from 5 s", self.title),
            y_label: "ERLE (dB)",
            y_range: -30.0..40.0,
            duration_s: SECONDS as f64,
            curves: curves
                .map(|(label, erle)| Curve {
                    label: label.into(),
                    values: erle.0.clone(),
                })
                .into(),
        }
    }
}

pub fn run(seed: Seed) -> Fallible<Findings> {
    let call = Call::fullband(seed)?;
    let all = [
        call.compare("Fullband")?,
        call.band(9).compare("Band 9")?,
        call.band(17).compare("Band 17")?,
    ];
    let gains_in = |statement, gain_db: fn(&Comparison) -> f64| {
        let gains = all.each_ref().map(|run| (run.title, gain_db(run)));
        Claim::reproduced(statement, gains, gains.iter().all(|&(_, gain)| gain > 0.0))
    };
    let mut claims = vec![
        gains_in(
            "More ERLE in double talk than Hirano's rule, even at its double-talk α",
            Comparison::double_talk_gain_db,
        ),
        gains_in(
            "More ERLE in single talk too",
            Comparison::single_talk_gain_db,
        )
        .documented_as(false),
    ];
    claims.extend(all.iter().map(Comparison::claim_of_40_db));
    let panels = all.iter().map(Comparison::panel).collect();
    Ok(Findings {
        claims,
        figures: vec![Figure {
            name: "sugiyama",
            panels,
        }],
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_new_model_holds_a_band_through_double_talk() -> Fallible<()> {
        let band = Call::fullband(Seed(0))?.band(17).compare("Band 17")?;
        assert!(mean(band.new_model.double_talk()) > 18.0);
        assert!(band.double_talk_gain_db() > 3.0);
        Ok(())
    }
}
