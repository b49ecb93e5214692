//! Turns the band filters into one impulse response, by playing an impulse through them.

use fearless_simd::{Simd, dispatch};

use crate::{
    config::Plan,
    filterbank::{Analysis, Synthesis},
    linear::Group,
    reset::Reset,
    simd::{Complex, ComplexLanes, splat},
};

pub struct PathReader {
    analysis: Analysis,
    synthesis: Synthesis,
    /// Its one sample is the newest of the first window.
    impulse: Vec<f32>,
    /// The impulse's bands, by hop and then group.
    spectra: Vec<ComplexLanes>,
    spectrum: Vec<ComplexLanes>,
}

impl PathReader {
    pub fn new(plan: &Plan, analysis: Analysis, synthesis: Synthesis) -> Self {
        let window = plan.shape.window();
        let mut impulse = vec![0.0; 2 * window];
        impulse[window - 1] = 1.0;
        Self {
            analysis,
            synthesis,
            impulse,
            spectra: vec![ComplexLanes::ZERO; window.div_ceil(plan.shape.hop) * plan.groups()],
            spectrum: vec![ComplexLanes::ZERO; plan.groups()],
        }
    }

    /// `channels` are the microphone and the far end. The filters see the far end `delay` late.
    pub fn read(
        &mut self,
        plan: &Plan,
        groups: &[Group],
        channels: (usize, usize),
        delay: (isize, f32),
        response: &mut [f32],
    ) {
        dispatch!(plan.level, simd => self.play(simd, plan, groups, channels, delay, response));
    }

    #[inline(always)]
    fn play<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        groups: &[Group],
        channels: (usize, usize),
        (delay, fraction): (isize, f32),
        response: &mut [f32],
    ) {
        let (shape, width) = (plan.shape, groups.len());
        for (hop, spectrum) in self.spectra.chunks_mut(width).enumerate() {
            self.analysis.analyze_delayed(
                simd,
                &self.impulse[hop * shape.hop..],
                fraction,
                spectrum,
            );
        }
        response.fill(0.0);
        self.synthesis.reset();
        for hop in 0..plan.taps + self.spectra.len() / width {
            for (index, (bands, group)) in self.spectrum.iter_mut().zip(groups).enumerate() {
                let (mut sum, (weights, gain)) = (Complex::zero(simd), group.path(channels));
                for (age, spectrum) in self.spectra.chunks(width).enumerate().take(hop + 1) {
                    if let Some(weight) = weights.get(hop - age) {
                        sum = sum.plus_product(weight.get(simd), spectrum[index].get(simd));
                    }
                }
                bands.set(sum * splat(simd, gain));
            }
            self.synthesis.synthesize(simd, &self.spectrum);
            for (late, &sample) in
                (delay + (hop * shape.hop) as isize..).zip(self.synthesis.finished())
            {
                if let Some(place) = usize::try_from(late - shape.delay() as isize)
                    .ok()
                    .and_then(|at| response.get_mut(at))
                {
                    *place = sample;
                }
            }
        }
    }
}
