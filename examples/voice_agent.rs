//! A voice agent that pushes its reply ahead of playback, notices the user, stops, and replies again
//! once they have finished. The loudspeaker and the room are simulated, so it needs no sound card.
//!
//!     cargo run --release --example voice_agent demo/far.wav demo/near.wav heard.wav

use std::{collections::VecDeque, error::Error, path::Path};

use hushband::{Canceller, Capture, Config, Render};
use waveadapter::{SampleFormat, WavSpec, read_wav_file, write_wav_file_raw};

type Outcome<T> = Result<T, Box<dyn Error>>;

const CHUNKS_PER_S: usize = 100;
/// The user's turn ends after this many chunks without their voice.
const TURN_END_CHUNKS: usize = 80;
/// The peak of the microphone's hiss: about -70 dBFS.
const HISS: f32 = 5e-4;
/// The simulation goes on for this long after the user's recording.
const EPILOGUE_S: usize = 5;

struct Agent<'a> {
    render: Render,
    capture: Capture,
    reply: &'a [f32],
    /// The part of the reply for which there has been no room yet.
    unsent: &'a [f32],
    /// While the user has the turn, the chunks since they were last heard.
    quiet_chunks: Option<usize>,
}

#[derive(Debug, PartialEq)]
enum Event {
    Interrupted,
    RepliesAgain,
}

impl Agent<'_> {
    /// Gives the player and the canceller the same audio, as far ahead as there is room.
    fn push_ahead(&mut self, player: &mut VecDeque<f32>) -> Outcome<()> {
        let fitting;
        let frames = self.render.free_frames().min(self.unsent.len());
        (fitting, self.unsent) = self.unsent.split_at(frames);
        player.extend(fitting);
        Ok(self.render.push(fitting)?)
    }

    /// Cleans a chunk of the microphone, and takes turns by what is left in it.
    fn listen(&mut self, mic: &mut [f32], player: &mut VecDeque<f32>) -> Outcome<Option<Event>> {
        self.capture.process_in_place(mic)?;
        if self.capture.stats().near_end_active() {
            self.quiet_chunks = Some(0);
            if player.is_empty() {
                return Ok(None);
            }
            player.clear();
            self.render.discard_queued();
            self.unsent = &[];
            return Ok(Some(Event::Interrupted));
        }
        self.quiet_chunks = self.quiet_chunks.map(|chunks| chunks + 1);
        if self.quiet_chunks == Some(TURN_END_CHUNKS) {
            (self.unsent, self.quiet_chunks) = (self.reply, None);
            return Ok(Some(Event::RepliesAgain));
        }
        Ok(None)
    }
}

/// What the microphone hears of the end of `played`: the direct sound and three reflections.
fn echo(played: &[f32], rate_hz: usize) -> f32 {
    [(60, 0.4), (67, -0.2), (83, 0.1), (121, 0.05)]
        .into_iter()
        .filter_map(|(ms, gain)| Some(gain * played.iter().nth_back(ms * rate_hz / 1_000)?))
        .sum()
}

/// A conversation as it went.
#[derive(Default)]
struct Conversation {
    /// What a speech recogniser would be given.
    heard: Vec<f32>,
    /// Each with its time in seconds.
    events: Vec<(f32, Event)>,
}

fn converse(reply: &[f32], user: &[f32], rate_hz: usize) -> Outcome<Conversation> {
    let (render, capture) = Canceller::new(Config::new(rate_hz.try_into()?))?.split();
    let mut agent = Agent {
        render,
        capture,
        reply,
        unsent: reply,
        quiet_chunks: None,
    };
    let (mut player, mut played) = (VecDeque::new(), Vec::new());
    let mut random = fastrand::Rng::with_seed(1);
    let mut conversation = Conversation {
        heard: [user, &vec![0.0; EPILOGUE_S * rate_hz]].concat(),
        ..Conversation::default()
    };
    for mic in conversation.heard.chunks_mut(rate_hz / CHUNKS_PER_S) {
        agent.push_ahead(&mut player)?;
        for sample in &mut *mic {
            played.push(player.pop_front().unwrap_or(0.0));
            *sample += echo(&played, rate_hz) + HISS * (2.0 * random.f32() - 1.0);
        }
        if let Some(event) = agent.listen(mic, &mut player)? {
            let at_s = played.len() as f32 / rate_hz as f32;
            conversation.events.push((at_s, event));
        }
    }
    Ok(conversation)
}

/// The samples and their rate in Hz.
fn read_mono(path: impl AsRef<Path>) -> Outcome<(Vec<f32>, usize)> {
    let file = read_wav_file::<f32, _>(&path)?;
    if file.channels() != 1 {
        return Err(format!("{} is not mono", path.as_ref().display()).into());
    }
    Ok((file.samples.take_data(), file.sample_rate))
}

fn main() -> Outcome<()> {
    let paths: Vec<_> = std::env::args_os().skip(1).collect();
    let [reply_path, user_path, out_path] = &paths[..] else {
        return Err("usage: voice_agent REPLY.wav USER.wav OUT.wav".into());
    };
    let ((reply, reply_hz), (user, rate_hz)) = (read_mono(reply_path)?, read_mono(user_path)?);
    if reply_hz != rate_hz {
        return Err("the simulated room takes both voices at one rate".into());
    }
    let Conversation { heard, events } = converse(&reply, &user, rate_hz)?;
    for (at_s, event) in events {
        let what = match event {
            Event::Interrupted => "the user speaks, so the agent stops",
            Event::RepliesAgain => "the user has finished, so the agent replies",
        };
        println!("{at_s:5.2} s  {what}");
    }
    let spec = WavSpec::new(1, rate_hz, SampleFormat::F32);
    let bytes: Vec<u8> = heard.into_iter().flat_map(f32::to_le_bytes).collect();
    write_wav_file_raw(out_path, &bytes, spec)?;
    Ok(())
}

#[test]
fn the_agent_stops_for_the_user_and_not_for_itself() -> Outcome<()> {
    let ((reply, rate_hz), (user, _)) = (read_mono("demo/far.wav")?, read_mono("demo/near.wav")?);
    let Conversation { heard, events } = converse(&reply, &user, rate_hz)?;
    let [(stop_s, Event::Interrupted), (reply_s, Event::RepliesAgain)] = events[..] else {
        panic!("{events:?}");
    };
    // The user talks from 7 s to the end of their recording.
    assert!((7.0..7.5).contains(&stop_s), "{events:?}");
    assert!((15.0..17.0).contains(&reply_s), "{events:?}");
    let energy = |audio: &[f32]| audio.iter().map(|sample| sample * sample).sum::<f32>();
    let second_reply = &heard[(reply_s * rate_hz as f32) as usize..];
    assert!(energy(second_reply) < 1e-4 * energy(&reply[..second_reply.len()]));
    Ok(())
}
