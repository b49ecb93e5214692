//! The plugin driven through its tables, as the module drives it.

use std::{cell::RefCell, ffi::CString};

use hushband::{Algorithm, Canceller, Config, Suppression};

use super::*;

const RATE: u32 = 16_000;
const FRAMES: usize = 6_000;

type Planes = Vec<Vec<f32>>;

struct Host {
    /// As `malloc` would give it.
    memory: Vec<usize>,
    aec: *mut spa::Aec,
}

impl Host {
    /// Loads the plugin, and sets it up for these channels of microphone, output and far end.
    fn new(rate: u32, channels: [u32; 3], args: &[[&str; 2]]) -> Self {
        let strings: Vec<_> = (args.iter())
            .map(|item| item.map(|text| CString::new(text).unwrap()))
            .collect();
        let items: Vec<_> = (strings.iter())
            .map(|[key, value]| [key.as_ptr(), value.as_ptr()])
            .collect();
        let dict = Dict {
            flags: 0,
            length: items.len() as u32,
            items: items.as_ptr(),
        };
        let [mic, out, far] = channels.map(|channels| format(rate, channels));
        let (mut factory, mut index, mut aec) = (ptr::null(), 0, ptr::null_mut());
        // SAFETY: These are the host's steps.
        unsafe {
            assert_eq!(spa_handle_factory_enum(&mut factory, &mut index), 1);
            assert_eq!(spa_handle_factory_enum(&mut factory, &mut index), 0);
            let bytes = ((*factory).get_size)(factory, ptr::null());
            let mut memory = vec![usize::MAX; bytes.div_ceil(size_of::<usize>())];
            let handle = memory.as_mut_ptr().cast();
            assert_eq!(((*factory).init)(factory, handle, &dict, ptr::null(), 0), 0);
            let get = (*handle).get_interface;
            assert_eq!(get(handle, spa::LOG_INTERFACE.as_ptr(), &mut aec), -ENOENT);
            assert_eq!(get(handle, spa::AEC_INTERFACE.as_ptr(), &mut aec), 0);
            let aec: *mut spa::Aec = aec.cast();
            let interface = &(*aec).interface;
            let init2 = (*interface.methods).init2;
            assert_eq!(init2(interface.object, &dict, &mic, &out, &far), 0);
            Self { memory, aec }
        }
    }

    /// One block, which must not allocate.
    fn run(&self, mic: &[*const f32], far: &[*const f32], out: &[*mut f32], frames: usize) {
        let allocations = allocation_counter::measure(|| {
            // SAFETY: The callers give the channels that the plugin was set up for.
            unsafe {
                let interface = &(*self.aec).interface;
                let (run, plugin) = ((*interface.methods).run, interface.object);
                run(
                    plugin,
                    mic.as_ptr(),
                    far.as_ptr(),
                    out.as_ptr(),
                    frames as u32,
                );
            }
        });
        assert_eq!(allocations, Default::default());
    }

    /// Plays everything in blocks of 0, 1, 4, 13 and more frames, into outputs that start as NaN.
    fn play(&self, mic: &Planes, far: &Planes, out_channels: usize) -> Planes {
        let length = mic[0].len();
        let mut out = vec![vec![f32::NAN; length]; out_channels];
        let (mut start, mut frames) = (0, 0);
        while start < length {
            let [mic, far]: [Vec<_>; 2] =
                [mic, far].map(|planes| planes.iter().map(|p| p[start..].as_ptr()).collect());
            let to: Vec<_> = out.iter_mut().map(|p| p[start..].as_mut_ptr()).collect();
            self.run(&mic, &far, &to, frames);
            start += frames;
            frames = (3 * frames + 1).min(length - start);
        }
        out
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let handle: *mut Handle = self.memory.as_mut_ptr().cast();
        // SAFETY: `new` made the handle.
        unsafe { ((*handle).clear)(handle) };
    }
}

fn format(rate: u32, channels: u32) -> AudioInfo {
    AudioInfo {
        rate,
        channels,
        ..AudioInfo::default()
    }
}

/// Channels of noise. Each is the same in every call, so a microphone hears the far end.
fn noise(channels: u32) -> Planes {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut plane = |_| (0..FRAMES).map(|_| 0.2 * (rng.f32() - 0.5)).collect();
    (0..channels).map(&mut plane).collect()
}

fn library_output(config: Config) -> Planes {
    let [mic, far] =
        [config.get_mic_channels(), config.get_far_channels()].map(|n| noise(n as u32));
    let (mut aec, mut out) = (Canceller::new(config).unwrap(), mic.clone());
    aec.process_planar(&mic, &far, &mut out).unwrap();
    out
}

#[test]
fn every_layout_gives_the_library_s_output() {
    for channels @ [mic, out, far] in [[1, 1, 1], [2, 2, 3], [4, 1, 2], [2, 3, 1], [8, 8, 8]] {
        let config = Config::new(RATE).mic_channels(mic.min(out) as usize);
        let cleaned = library_output(config.far_channels(far as usize));
        let got = Host::new(RATE, channels, &[]).play(&noise(mic), &noise(far), out as usize);
        let expected = cleaned.iter().cycle().take(out as usize);
        assert!(got.iter().eq(expected), "{channels:?}");
    }
}

#[test]
fn every_setting_is_taken() {
    let args = [
        ["algorithm", "inlms"],
        ["hushband.suppression", "off"],
        ["tail_ms", "100"],
        ["max_delay_ms", "300"],
        ["delay_hint_ms", "20"],
        ["mic_delay_ms", "10"],
        ["bands", "48"],
        ["decimation", "24"],
        ["low_latency", "true"],
        ["noise_suppression", "gentle"],
        ["high_pass", "1"],
        ["gain_control", "true"],
        ["target_level_dbfs", "-30"],
    ];
    let expected = Config::new(RATE)
        .algorithm(Algorithm::Inlms)
        .suppression(Suppression::Off)
        .tail_ms(100)
        .max_delay_ms(300)
        .delay_hint_ms(20)
        .mic_delay_ms(10)
        .bands(48)
        .decimation(24)
        .low_latency(true)
        .noise_suppression(Suppression::Gentle)
        .high_pass(true)
        .gain_control(true)
        .target_level_dbfs(-30);
    let apply = |config, [key, value]: [&str; 2]| settings::apply(config, key, value).unwrap();
    let parsed = args.into_iter().try_fold(Config::new(RATE), apply);
    assert_eq!(parsed.as_ref(), Some(&expected));
    let got = Host::new(RATE, [1; 3], &args).play(&noise(1), &noise(1), 1);
    assert!(got == library_output(expected));
}

#[test]
fn each_stage_has_its_effect() {
    // The demo's local talker from 7 to 14 s, after a WAV header of 44 bytes.
    let (samples, _) = include_bytes!("../../demo/near.wav")[44..].as_chunks();
    let quiet = |&bytes| 0.1 * f32::from(i16::from_le_bytes(bytes)) / 32_768.0;
    let second = RATE as usize;
    let talker: Vec<_> = samples[7 * second..14 * second].iter().map(quiet).collect();
    let hum = |at| 0.1 * (at as f32 * std::f32::consts::TAU * 50.0 / RATE as f32).sin();
    let hum: Vec<_> = (0..2 * second).map(hum).collect();
    let mut rng = fastrand::Rng::with_seed(1);
    let hiss: Vec<_> = (0..3 * second).map(|_| 0.03 * (rng.f32() - 0.5)).collect();
    let last_db = |audio: &[f32]| {
        let last = audio[audio.len() - second..].iter();
        10.0 * last.map(|it| it * it).sum::<f32>().log10()
    };
    for (arg, mic, far_gain, added_db) in [
        (["noise_suppression", "strong"], &hiss, 0.0, -200.0..-8.0),
        (["high_pass", "true"], &hum, 0.0, -200.0..-15.0),
        (["gain_control", "true"], &talker, 0.0, 12.0..35.0),
        (["echo_cancellation", "false"], &hiss, 2.0, -0.5..0.5),
    ] {
        // The far end leads by 50 ms.
        let far = mic.iter().cycle().skip(second / 20).take(mic.len());
        let far = vec![far.map(|it| far_gain * it).collect()];
        let has_effect = |args| {
            let out = Host::new(RATE, [1; 3], args).play(&vec![mic.clone()], &far, 1);
            added_db.contains(&(last_db(&out[0]) - last_db(mic)))
        };
        let args = [arg];
        assert!(has_effect(&args) && !has_effect(&[]), "{arg:?}");
    }
}

#[test]
fn what_cannot_work_passes_the_microphone_through() {
    for (rate, channels, arg) in [
        (96_000, 2, ["tail_ms", "256"]),
        (RATE, 9, ["tail_ms", "256"]),
        (RATE, 2, ["tail_ms", "5000"]),
        (RATE, 1, ["algorithm", "magic"]),
    ] {
        let (mic, far) = (noise(channels), vec![vec![0.1; FRAMES]; channels as usize]);
        let got = Host::new(rate, [channels; 3], &[arg]).play(&mic, &far, channels as usize);
        assert!(got == mic, "{rate} Hz, {channels} channels, {arg:?}");
    }
}

#[test]
fn the_log_names_each_cause() {
    for (far_rate, arg, cause) in [
        (
            RATE,
            ["tail_ms", "long"],
            "tail_ms is \"long\", but must be",
        ),
        (RATE, ["low_latency", "yes"], "must be true or false"),
        (RATE, ["target_level_dbfs", "3"], "from -50 to -6"),
        (RATE, ["mic_channels", "2"], "ignoring mic_channels"),
        (RATE, ["webrtc.beamforming", "1"], "ignoring webrtc.beam"),
        (8_000, ["tail_ms", "256"], "16000 Hz and the sink 8000 Hz"),
    ] {
        let [mic, far, out] = [RATE, far_rate, RATE].map(|rate| format(rate, 1));
        let log = RefCell::new(String::new());
        let write = |_, message: &str| log.borrow_mut().push_str(message);
        Stream::new(Formats { mic, far, out }, &[arg.map(Into::into)], write);
        assert!(log.borrow().contains(cause), "{log:?}");
    }
}

#[test]
fn a_missing_channel_leaves_no_output_unwritten() {
    let host = Host::new(RATE, [2; 3], &[]);
    let (heard, mut left, mut right) = ([0.25; 4], [f32::NAN; 4], [f32::NAN; 4]);
    let half = [heard.as_ptr(), ptr::null()];
    host.run(&half, &half, &[left.as_mut_ptr(), right.as_mut_ptr()], 4);
    assert_eq!((left, right), (heard, [0.0; 4]));
}
