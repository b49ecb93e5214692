//! Finds the sound track in a container.

use std::io;

use anyhow::{Context, Result, bail, ensure};
use symphonia::core::codecs::audio::well_known::{CODEC_ID_PCM_ALAW, CODEC_ID_PCM_MULAW};
use symphonia::core::errors::Error as CodecError;
use symphonia::core::formats::probe::{ProbeableFormat, Score, Scoreable};
use symphonia::core::formats::{FormatOptions, FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ScopedStream};
use symphonia::core::packet::Packet;
use symphonia::core::units::TimeBase;
use symphonia::default::formats::{
    AdtsReader, AiffReader, CafReader, FlacReader, IsoMp4Reader, MkvReader, MpaReader, OggReader,
};

use super::caf;
use super::failure::{self, without_panic};
use super::mp4::Movie;
use super::streaming::{StatedFrames, Stream};
use super::track::{End, Packets, Timing, Track};
use crate::audio::cursor::Cursor;
use crate::audio::error::NeedsConverting;

/// The most empty packets in a row. A damaged index can list billions, which take no bytes.
const MAX_EMPTY_PACKETS: usize = 10_000;

/// The longest jump in an Ogg file's times that is taken for a recorder's jitter, not a lost page.
const MAX_OGG_JITTER_FRAMES: i64 = 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    /// AAC's own framing, with no container around it.
    Adts,
    Aiff,
    Caf,
    Flac,
    Matroska,
    Mp3,
    Mp4,
    Ogg,
}

/// Recognises the formats that have no signature, by two frames in a row. `start` is what `cursor`
/// starts with. One sync word proves nothing: headerless samples are full of them.
pub fn by_frame_sync(start: &[u8], cursor: &Cursor) -> Option<Container> {
    /// More than the longest frame of either format, and the next one's header.
    const SCORED_BYTES: u64 = 1 << 14;
    let (container, score): (_, fn(ScopedStream<&mut MediaSourceStream<'_>>) -> _) = match start {
        [0xFF, 0xF0 | 0xF1 | 0xF8 | 0xF9, ..] => (Container::Adts, AdtsReader::score),
        [0xFF, 0xE2 | 0xE3 | 0xF2..=0xF5 | 0xFA..=0xFD, ..] => (Container::Mp3, MpaReader::score),
        _ => return None,
    };
    let mut stream = buffered(cursor.clone());
    let score = without_panic(|| Ok(score(ScopedStream::new(&mut stream, SCORED_BYTES))?));
    matches!(score, Ok(Score::Supported(_))).then_some(container)
}

pub fn buffered(source: impl MediaSource + 'static) -> MediaSourceStream<'static> {
    MediaSourceStream::new(Box::new(source), Default::default())
}

pub fn tick_s(base: TimeBase) -> f64 {
    f64::from(base.numer.get()) / f64::from(base.denom.get())
}

impl Container {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Adts => "AAC",
            Self::Aiff => "AIFF",
            Self::Caf => "CAF",
            Self::Flac => "FLAC",
            Self::Matroska => "Matroska",
            Self::Mp3 => "MP3",
            Self::Mp4 => "MP4",
            Self::Ogg => "Ogg",
        }
    }

    /// The bytes of `file` for the container's reader, and what they show of the file's end.
    fn source(self, file: Cursor) -> Result<(MediaSourceStream<'static>, End, StatedFrames)> {
        let whole = || Stream::new(file.clone());
        let (stream, end) = match self {
            Self::Aiff => (Stream::of_aiff(file.clone()), End::Counted),
            Self::Caf => (Stream::of_caf(file.clone()), End::Counted),
            Self::Flac | Self::Mp3 => (Some(whole()), End::Counted),
            Self::Adts | Self::Mp4 | Self::Ogg => (Some(whole()), End::Marked),
            Self::Matroska => match Stream::of_matroska(file.clone()) {
                None => (Some(whole()), End::Unknown),
                stream => (stream, End::Marked),
            },
        };
        Ok(match stream {
            Some(stream) => {
                let stated_frames = stream.stated_frames;
                (buffered(stream), end, stated_frames)
            }
            None if file.is_pipe() => bail!(failure::not_for_pipes(self)),
            None => (buffered(file), End::Marked, StatedFrames::AsRead),
        })
    }

    pub(super) fn first_track(self, file: Cursor) -> Result<Track> {
        let movie = (self == Self::Mp4).then(|| Movie::find(file.clone()));
        let movie = movie.transpose()?;
        let listed = (self == Self::Caf).then(|| caf::Listed::find(file.clone()));
        let (header, listed) = listed.flatten().map(|it| (it.header, it.packets)).unzip();
        let (source, end, stated_frames) = match header.or(movie.as_ref().map(Movie::header)) {
            Some(header) => (
                buffered(io::Cursor::new(header)),
                End::Marked,
                StatedFrames::AsRead,
            ),
            None => self.source(file)?,
        };
        let mut reader = (self.reader(source)).map_err(|error| failure::in_header(self, error))?;
        let types = || reader.tracks().iter().map(|track| track.track_type());
        let sound_tracks = types()
            .filter(|&kind| kind == Some(TrackType::Audio))
            .count();
        let Some(track) = reader.first_track(TrackType::Audio).cloned() else {
            let name = self.name();
            ensure!(
                types().any(|kind| kind.is_none()),
                "is {name} with no sound track"
            );
            bail!(NeedsConverting(format!(
                "is {name} with no sound track in a known codec"
            )));
        };
        let params = track
            .codec_params
            .as_ref()
            .and_then(|params| params.audio());
        let mut params = params.context("has no sound track")?.clone();
        let (movie_timing, listed) = match movie {
            Some(movie) => (
                movie.timing(&mut *reader, &track),
                Some(movie.packets(track.id, &mut params)?),
            ),
            None => (None, listed),
        };
        if matches!(params.codec, CODEC_ID_PCM_ALAW | CODEC_ID_PCM_MULAW) {
            // Containers give the stored 8 bits, where the decoder insists on the decoded 16.
            (params.bits_per_sample, params.bits_per_coded_sample) = (None, None);
        }

        let seconds = |frames: u64| Some(frames as f64 / f64::from(params.sample_rate?));
        let mut timing = match self {
            Self::Mp4 => movie_timing.unwrap_or_default(),
            Self::Adts | Self::Matroska | Self::Ogg => Timing::default(),
            // Without the priming, a count of MP3 frames includes some that are dropped.
            Self::Mp3 if track.delay.is_none() => Timing::default(),
            Self::Aiff | Self::Caf | Self::Flac | Self::Mp3 => Timing {
                priming_s: track.delay.and_then(|frames| seconds(frames.into())),
                resolution_s: 0.0,
                length_s: match stated_frames {
                    StatedFrames::AsRead => track.num_frames.and_then(seconds),
                    StatedFrames::Known(frames) => seconds(frames),
                    StatedFrames::Open => None,
                },
            },
        };
        let mut packets = listed
            .unwrap_or_else(|| packets_of(reader, track.id))
            .peekable();
        if self == Self::Matroska
            && let (Some(Ok(first)), Some(base)) = (packets.peek(), track.time_base)
            && first.pts.is_negative()
        {
            timing.resolution_s = tick_s(base);
            timing.priming_s = Some(-(first.pts.get() as f64) * timing.resolution_s);
        }
        Ok(Track {
            params,
            packets: match self {
                Self::Flac => without_gaps(packets, 0),
                Self::Ogg => without_gaps(packets, MAX_OGG_JITTER_FRAMES),
                _ => Box::new(packets),
            },
            timing,
            end,
            sound_tracks,
        })
    }

    fn reader(
        self,
        source: MediaSourceStream<'static>,
    ) -> Result<Box<dyn FormatReader>, CodecError> {
        let open = match self {
            Self::Adts => AdtsReader::try_probe_new,
            Self::Aiff => AiffReader::try_probe_new,
            Self::Caf => CafReader::try_probe_new,
            Self::Flac => FlacReader::try_probe_new,
            Self::Matroska => MkvReader::try_probe_new,
            Self::Mp3 => MpaReader::try_probe_new,
            Self::Mp4 => IsoMp4Reader::try_probe_new,
            Self::Ogg => OggReader::try_probe_new,
        };
        open(source, FormatOptions::default())
    }
}

/// The packets of one track.
fn packets_of(mut reader: Box<dyn FormatReader>, track_id: u32) -> Packets {
    Box::new(std::iter::from_fn(move || {
        let mut empty_packets = 0;
        while empty_packets < MAX_EMPTY_PACKETS {
            match reader.next_packet().transpose()? {
                Ok(packet) if packet.data.is_empty() => empty_packets += 1,
                Ok(packet) if packet.track_id != track_id => {}
                next => return Some(next),
            }
        }
        Some(Err(CodecError::DecodeError("its packets are empty")))
    }))
}

/// Makes an error of a jump in the packets' times, which count frames. FLAC's and Ogg's readers
/// skip what fails its checksum, and that would shift the rest of the recording.
fn without_gaps(
    packets: impl Iterator<Item = Result<Packet, CodecError>> + 'static,
    max_jump_frames: i64,
) -> Packets {
    let mut expected = None;
    Box::new(packets.map(move |packet| {
        let packet = packet?;
        let end = packet.pts.saturating_add(packet.block_dur()).get();
        match expected.replace(end) {
            Some(start) if packet.pts.get().saturating_sub(start) > max_jump_frames => Err(
                CodecError::DecodeError("some audio is missing or fails its checksum"),
            ),
            _ => Ok(packet),
        }
    }))
}
