//! The ways to give a canceller its audio.

use super::{Canceller, lengths};
use crate::{ProcessError, Sample, pipeline::Planes};

/// A recording is processed in blocks of this many rounds, about 4 s, which is enough for threads.
const RECORDING_BLOCK_ROUNDS: usize = 100;

impl Canceller {
    /// Writes `mic` to `out` without the echo of `far`, [`latency_samples`](Self::latency_samples)
    /// late.
    ///
    /// The slices are interleaved and cover the same time. They may have any length, and the output
    /// does not depend on how the audio is cut into chunks.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let mut aec = Canceller::new(Config::new(16_000).far_channels(2))?;
    /// let (mic, far, mut out) = ([0_i16; 160], [0; 320], [0; 160]);
    /// aec.process(&mic, &far, &mut out)?;
    /// assert!(aec.process(&mic, &far[..160], &mut out).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the lengths do not fit together. Nothing is consumed or written then.
    pub fn process<T: Sample>(
        &mut self,
        mic: &[T],
        far: &[T],
        out: &mut [T],
    ) -> Result<(), ProcessError> {
        lengths::interleaved(&self.pipeline.plan, mic.len(), Some(far.len()), out.len())?;
        self.pipeline.process(mic, &mut { far }, out);
        Ok(())
    }

    /// Does what [`process`](Self::process) does, to the bit, on the threads of the current `rayon`
    /// pool. The two calls can be mixed.
    ///
    /// This is for recordings, in blocks of a second or more. It allocates and waits for other
    /// threads, so it must not run in an audio callback. Threads pay with long tails, high rates or
    /// several channels; with less work than that, it stays on the calling thread.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let mut aec = Canceller::new(Config::new(48_000).tail_ms(512))?;
    /// let (mic, far) = (vec![0.0_f32; 96_000], vec![0.0; 96_000]);
    /// let mut out = vec![0.0; mic.len()];
    /// aec.process_parallel(&mic, &far, &mut out)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the lengths do not fit together. Nothing is consumed or written then.
    #[cfg(feature = "parallel")]
    pub fn process_parallel<T: Sample>(
        &mut self,
        mic: &[T],
        far: &[T],
        out: &mut [T],
    ) -> Result<(), ProcessError> {
        lengths::interleaved(&self.pipeline.plan, mic.len(), Some(far.len()), out.len())?;
        self.pipeline.process_parallel(mic, far, out);
        Ok(())
    }

    /// Does what [`process`](Self::process) does, and writes the output over `mic`.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let mut aec = Canceller::new(Config::new(16_000))?;
    /// let (mut mic, far) = ([0_i16; 160], [0; 160]);
    /// aec.process_in_place(&mut mic, &far)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the lengths do not fit together. Nothing is consumed or written then.
    pub fn process_in_place<T: Sample>(
        &mut self,
        mic: &mut [T],
        far: &[T],
    ) -> Result<(), ProcessError> {
        lengths::interleaved(&self.pipeline.plan, mic.len(), Some(far.len()), mic.len())?;
        self.pipeline.process_in_place(mic, &mut { far });
        Ok(())
    }

    /// Does what [`process`](Self::process) does, with one slice for each channel.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let mut aec = Canceller::new(Config::new(48_000).far_channels(2))?;
    /// let (mic, left, right) = ([0.0_f32; 480], [0.0; 480], [0.0; 480]);
    /// let mut out = [0.0; 480];
    /// aec.process_planar(&[&mic], &[&left, &right], &mut [&mut out])?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If a buffer has the wrong number of channels, or the slices differ in length. Nothing is
    /// consumed or written then.
    pub fn process_planar<T: Sample>(
        &mut self,
        mic: &[impl AsRef<[T]>],
        far: &[impl AsRef<[T]>],
        out: &mut [impl AsMut<[T]>],
    ) -> Result<(), ProcessError> {
        let plan = &self.pipeline.plan;
        let frames = lengths::planar(plan, mic, out)?;
        let far_frames = lengths::input_planes("far", far, plan.far_channels)?;
        lengths::same_length("far", far_frames, frames)?;
        self.pipeline
            .process_planar(frames, mic, &mut Planes::new(far), out);
        Ok(())
    }

    /// Does what [`process`](Self::process) does, and also writes to `linear` what
    /// [`Suppression::Off`](crate::Suppression::Off) would give: one canceller then serves a listener
    /// and a speech recogniser.
    ///
    /// Both outputs are equally late, and [`set_bypass`](Self::set_bypass) changes only `out`. After
    /// a call of another `process` method, `linear` fades in from silence over some 20 ms.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let mut aec = Canceller::new(Config::new(16_000))?;
    /// let (mic, far) = ([0_i16; 160], [0; 160]);
    /// let (mut for_listener, mut for_recogniser) = ([0; 160], [0; 160]);
    /// aec.process_with_linear(&mic, &far, &mut for_listener, &mut for_recogniser)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If the lengths do not fit together. Nothing is consumed or written then.
    pub fn process_with_linear<T: Sample>(
        &mut self,
        mic: &[T],
        far: &[T],
        out: &mut [T],
        linear: &mut [T],
    ) -> Result<(), ProcessError> {
        lengths::interleaved(&self.pipeline.plan, mic.len(), Some(far.len()), out.len())?;
        lengths::same_length("linear", linear.len(), mic.len())?;
        self.pipeline
            .process_with_linear(mic, &mut { far }, out, linear);
        Ok(())
    }

    /// Cleans a whole recording. The result is as long as `mic` and lines up with it: the latency is
    /// taken out.
    ///
    /// Both are interleaved and start at the same moment. They may have any lengths, even with
    /// [`Config::whole_hops`](crate::Config::whole_hops), and silence follows a shorter `far`.
    /// What the canceller has learned is used and kept, so [`reset`](Self::reset) it between
    /// unrelated recordings. This allocates, and uses threads where `process_parallel` would.
    ///
    /// ```
    /// # use hushband::{Canceller, Config};
    /// let (mic, far) = (vec![0_i16; 48_000], vec![0; 47_000]);
    /// let clean = Canceller::new(Config::new(16_000))?.process_recording(&mic, &far)?;
    /// assert_eq!(clean.len(), mic.len());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If a slice ends in the middle of a frame. Nothing is consumed then.
    pub fn process_recording<T: Sample>(
        &mut self,
        mic: &[T],
        far: &[T],
    ) -> Result<Vec<T>, ProcessError> {
        let (plan, latency) = (self.pipeline.plan, self.latency_samples());
        let frames = lengths::whole_frames("mic", mic.len(), plan.mic_channels)?;
        let far_frames = lengths::whole_frames("far", far.len(), plan.far_channels)?;
        let far = &far[..far_frames.min(frames + plan.mic_delay) * plan.far_channels];
        let step = if plan.whole_hops { plan.shape.hop } else { 1 };
        let total = (frames + latency).next_multiple_of(step);
        let mut out = vec![T::from_f32(0.0); total * plan.mic_channels];
        let block = RECORDING_BLOCK_ROUNDS * plan.round_frames();
        for (index, out) in out.chunks_mut(block * plan.mic_channels).enumerate() {
            let (first, count) = (index * block, out.len() / plan.mic_channels);
            let [mic, far] = [(mic, plan.mic_channels), (far, plan.far_channels)]
                .map(|(audio, channels)| padded(audio, first * channels, count * channels));
            #[cfg(feature = "parallel")]
            self.pipeline.process_parallel(&mic, &far, out);
            #[cfg(not(feature = "parallel"))]
            self.pipeline.process(&mic, &mut far.as_slice(), out);
        }
        out.drain(..latency * plan.mic_channels);
        out.truncate(mic.len());
        Ok(out)
    }
}

/// `count` samples from `first` on, with silence past the end of `audio`.
fn padded<T: Sample>(audio: &[T], first: usize, count: usize) -> Vec<T> {
    let rest = audio.get(first..).unwrap_or_default();
    let mut block = rest[..count.min(rest.len())].to_vec();
    block.resize(count, T::from_f32(0.0));
    block
}
