//! Where the original lies in a track. `symphonia` applies neither of the two ways to say so: the
//! edit list (ISO 14496-12, 8.6.6), and Apple's `iTunSMPB` tag.

use symphonia::core::formats::{FormatReader, Track};

use super::{Movie, has_long_times, tables};
use crate::audio::codec::chunks::{Chunk, number};
use crate::audio::codec::container::tick_s;
use crate::audio::codec::track::Timing;
use crate::audio::cursor::Cursor;

/// The first part of a track that its edit list plays.
struct Edit {
    /// In the track's ticks.
    start: u64,
    /// In the movie's ticks. `None` if other edits follow, or if the length is left open.
    duration: Option<u64>,
}

impl Movie {
    /// The timing of `track`, which `reader` found in the header.
    pub fn timing(&self, reader: &mut dyn FormatReader, track: &Track) -> Option<Timing> {
        let track_tick_s = tick_s(track.time_base?);
        let movie_tick_s = tick_s(reader.media_info().time_base?);
        let edit = first_edit(&self.track(track.id)?);
        if edit.as_ref().is_none_or(|edit| edit.start == 0)
            && let Some((priming_frames, frames)) = itunes_timing(reader)
        {
            let rate_hz = f64::from(track.codec_params.as_ref()?.audio()?.sample_rate?);
            return Some(Timing {
                priming_s: Some(priming_frames as f64 / rate_hz),
                resolution_s: 0.0,
                length_s: (frames > 0).then(|| frames as f64 / rate_hz),
            });
        }
        let Edit { start, duration } = edit?;
        // A fragmented file's index covers its first fragment at most.
        let is_whole = self.moov.child(b"mvex").is_none();
        let ticks = tables::duration(&self.tables_of(track.id)?);
        let length_s = ticks.filter(|_| is_whole).map(|ticks| {
            let rest_s = ticks.saturating_sub(start) as f64 * track_tick_s;
            // The movie's ticks are coarse, so the edit counts only where it is clearly shorter.
            let played_s = duration.map(|ticks| ticks as f64 * movie_tick_s);
            (played_s.filter(|played_s| played_s + movie_tick_s < rest_s)).unwrap_or(rest_s)
        });
        Some(Timing {
            priming_s: Some(start as f64 * track_tick_s),
            resolution_s: 0.0,
            length_s,
        })
    }
}

fn first_edit(trak: &Chunk) -> Option<Edit> {
    let mut list = trak.child(b"edts")?.child(b"elst")?.body;
    let (time, empty): (fn(&mut Cursor) -> _, _) = match has_long_times(&mut list)? {
        true => (number::<8>, u64::MAX),
        false => (number::<4>, u32::MAX.into()),
    };
    // An empty edit only says when the sound starts in the picture.
    for edits_after in (0..number::<4>(&mut list)?).rev() {
        let (duration, start, _rate) =
            (time(&mut list)?, time(&mut list)?, number::<4>(&mut list)?);
        if start != empty {
            let duration = (edits_after == 0 && duration > 0).then_some(duration);
            return Some(Edit { start, duration });
        }
    }
    None
}

/// The priming and the length in frames: the second and fourth of the tag's hexadecimal numbers.
fn itunes_timing(reader: &mut dyn FormatReader) -> Option<(u64, u64)> {
    let mut metadata = reader.metadata();
    let tags = &metadata.skip_to_latest()?.media.tags;
    let tag = tags.iter().find(|tag| tag.raw.key.ends_with("iTunSMPB"))?;
    let text = tag.raw.value.to_string();
    let field = |index| u64::from_str_radix(text.split_whitespace().nth(index)?, 16).ok();
    field(1).zip(field(3))
}
