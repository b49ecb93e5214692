//! Compressed audio, and every container but WAV, through `symphonia`.
//!
//! [`container`] finds the sound track and its packets. [`Codec`] decodes them, and takes off the
//! priming and the padding that encoders add, so that the audio lines up with its original.

mod adpcm;
mod caf;
mod chunks;
mod container;
mod extents;
mod failure;
mod mp4;
mod streaming;
mod track;

use anyhow::{Result, bail, ensure};
use symphonia::core::codecs::audio::well_known::CODEC_ID_VORBIS;
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as CodecError;
use waveadapter::WavSpec;

use super::cursor::Cursor;
use super::error::{NeedsConverting, check_limits};
use super::reader::Decoder;
use super::wav::Data;
pub use adpcm::Adpcm;
pub use container::{Container, by_frame_sync};
use failure::{is_end_of_file, without_panic};
use track::{End, Track};

/// The most that an encoder adds after the audio: two of the longest frames. Anything longer is
/// audio that the stated length leaves out.
const MAX_PADDING_FRAMES: u64 = 8192;

/// The longest packet that a header may announce: a decoder sets that much memory aside.
const MAX_PACKET_SAMPLES: u64 = 1 << 22;

/// A sound track being decoded.
pub struct Codec {
    track: Track,
    decoder: Box<dyn AudioDecoder>,
    spec: WavSpec,
    priming_frames_left: u64,
    /// The length without priming and padding, where the container states it.
    stated_frames: Option<u64>,
    /// The frames decoded so far, after the priming.
    frames: u64,
    has_ended: bool,
    /// Whether the file ended inside a packet or an element of its container.
    has_broken_off: bool,
}

impl Codec {
    /// Opens the first sound track of the container at `cursor`.
    pub fn open(container: Container, cursor: Cursor) -> Result<Self> {
        without_panic(|| Self::new(container.first_track(cursor)?))
    }

    /// Opens the audio of an ADPCM WAV file.
    pub fn of_adpcm(adpcm: Adpcm, spec: WavSpec, data: Data) -> Result<Self> {
        without_panic(|| Self::new(adpcm.track(spec, data)))
    }

    fn new(track: Track) -> Result<Self> {
        let params = &track.params;
        let channels = params.channels.as_ref().map_or(1, |all| all.count()) as u64;
        let packet_frames = params.max_frames_per_packet.unwrap_or(0);
        ensure!(
            packet_frames.saturating_mul(channels) <= MAX_PACKET_SAMPLES,
            "damaged header: it claims packets of {packet_frames} frames"
        );
        // Only for Vorbis is the decoder's own trimming complete, and never by a stale length.
        let options = AudioDecoderOptions::default().gapless(params.codec == CODEC_ID_VORBIS);
        let decoder = (symphonia::default::get_codecs().make_audio_decoder(params, &options))
            .map_err(|error| failure::of_codec(params, error))?;

        // The codec's own header overrules the container's.
        let params = decoder.codec_params();
        let channels = params.channels.as_ref().map_or(0, |all| all.count());
        let rate_hz = params.sample_rate.unwrap_or(0);
        check_limits(channels, rate_hz)?;
        let (priming_frames, stated_frames) = track.timing.in_frames(params.codec, rate_hz);
        Ok(Self {
            spec: WavSpec::new(channels, rate_hz as usize, track::sample_format(params)),
            track,
            decoder,
            priming_frames_left: priming_frames,
            stated_frames,
            frames: 0,
            has_ended: false,
            has_broken_off: false,
        })
    }

    /// The form of the decoded audio.
    pub fn spec(&self) -> WavSpec {
        self.spec
    }

    pub fn sound_tracks(&self) -> usize {
        self.track.sound_tracks
    }

    /// The frames decoded past the stated length, while they are few enough to be padding.
    fn padding_frames(&self) -> Option<u64> {
        let surplus = self.frames.checked_sub(self.stated_frames?)?;
        (surplus <= MAX_PADDING_FRAMES).then_some(surplus)
    }

    /// Appends the next packet's audio to `samples`, or notes the end.
    fn decode_packet(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let packet = match self.track.packets.next() {
            Some(Ok(packet)) => packet,
            Some(Err(error)) => return self.end_or_fail(is_end_of_file(&error), error),
            None => {
                self.has_ended = true;
                return Ok(());
            }
        };
        let audio = match self.decoder.decode(&packet) {
            Ok(audio) => audio,
            Err(error) => {
                let next = self.track.packets.next();
                let was_last = next.is_none_or(|next| next.is_err_and(|it| is_end_of_file(&it)));
                return self.end_or_fail(was_last, error);
            }
        };
        let channels = self.spec.channels;
        if (audio.num_planes(), audio.spec().rate() as usize) != (channels, self.spec.sample_rate) {
            bail!(NeedsConverting(failure::FORMAT_CHANGES.to_owned()));
        }
        let start = samples.len();
        samples.resize(start + audio.samples_interleaved(), 0.0);
        audio.copy_to_slice_interleaved(&mut samples[start..]);
        let priming_frames = self.priming_frames_left.min(audio.frames() as u64);
        samples.drain(start..start + priming_frames as usize * channels);
        self.priming_frames_left -= priming_frames;
        self.frames += audio.frames() as u64 - priming_frames;
        Ok(())
    }

    /// Takes `error` as the end of the audio if it came at the end of the file, or in the tags that
    /// may follow the stated length.
    fn end_or_fail(&mut self, is_at_end: bool, error: CodecError) -> Result<()> {
        let is_complete = self.padding_frames().is_some();
        if !is_at_end && (!is_complete || failure::is_not_damage(&error)) {
            let at_s = self.frames as f64 / self.spec.sample_rate as f64;
            return Err(failure::in_audio(error, at_s));
        }
        (self.has_ended, self.has_broken_off) = (true, !is_complete);
        Ok(())
    }
}

impl Decoder for Codec {
    fn decode(&mut self, _wanted_frames: usize, samples: &mut Vec<f32>) -> Result<()> {
        samples.clear();
        // What may be padding is held back, until either the end or more audio comes.
        let is_held = |codec: &Self| codec.padding_frames().is_some_and(|frames| frames > 0);
        while !self.has_ended && (samples.is_empty() || is_held(self)) {
            without_panic(|| self.decode_packet(samples))?;
        }
        let padding_samples = self.padding_frames().unwrap_or(0) as usize * self.spec.channels;
        samples.truncate(samples.len().saturating_sub(padding_samples));
        Ok(())
    }

    fn is_cut_short(&self) -> bool {
        match self.track.end {
            End::Counted => self
                .stated_frames
                .is_some_and(|stated| self.frames < stated),
            End::Marked => self.has_broken_off,
            End::Unknown => false,
        }
    }
}
