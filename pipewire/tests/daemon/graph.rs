//! A private PipeWire daemon with the shipped configuration file, and audio played through it.

use std::{
    env, fs,
    io::{Read, Write},
    process::{Child, Command, Stdio},
    thread::sleep,
    time::Duration,
};

use tempfile::TempDir;

/// A process that ends with the test.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        // `timeout` passes this signal on, as it could not the one that `Child::kill` sends.
        if matches!(self.0.try_wait(), Ok(None)) {
            // SAFETY: It has not been waited for, so the number is still this child's.
            unsafe { libc::kill(self.0.id() as libc::pid_t, libc::SIGTERM) };
        }
        let _ = self.0.wait();
    }
}

pub struct Setup {
    /// The fewest frames in a cycle of the graph, at 48 kHz. The shipped file asks for 256.
    pub quantum: usize,
    pub positions: &'static [&'static str],
    /// More arguments of the module.
    pub options: &'static str,
    pub tail_ms: u32,
}

pub struct Take {
    pub cleaned: Vec<Vec<f32>>,
    /// The first channel that went to the loudspeaker.
    pub played: Vec<f32>,
    pub log: String,
}

/// A command that cannot hang, and that can reach the daemon in `folder` and no other.
fn command(program: &str, folder: &TempDir) -> Command {
    let mut command = Command::new("timeout");
    command.args(["--foreground", "300", program]);
    for name in [
        "XDG_RUNTIME_DIR",
        "PIPEWIRE_RUNTIME_DIR",
        "PIPEWIRE_CONFIG_DIR",
    ] {
        command.env(name, folder.path());
    }
    command.env("PIPEWIRE_REMOTE", folder.path().join("pipewire-0"));
    command.env("PIPEWIRE_LOG_SYSTEMD", "false");
    command
}

impl Setup {
    fn configure(&self) -> TempDir {
        let folder = TempDir::new().unwrap();
        let write = |name, text: &str| fs::write(folder.path().join(name), text).unwrap();
        let daemon = include_str!("daemon.conf").replace("QUANTUM", &self.quantum.to_string());
        write("pipewire.conf", &daemon);
        write("client.conf", include_str!("client.conf"));
        write("client-rt.conf", include_str!("client.conf"));
        // In a room the loudspeaker waits for the module. This microphone does not, so a backlog in
        // the module would put the far end after its echo. Hence room for one block only.
        let buffer_ms = self.quantum.div_ceil(48);
        let options = format!("buffer.max_size = {buffer_ms} {} aec.args", self.options);
        let module = include_str!("../../60-hushband.conf")
            .replace("aec.args", &options)
            .replace("tail_ms = 256", &format!("tail_ms = {}", self.tail_ms));
        fs::create_dir(folder.path().join("pipewire.conf.d")).unwrap();
        write("pipewire.conf.d/60-hushband.conf", &module);
        folder
    }

    /// Plays one channel of the microphone and of the far end for each position.
    pub fn play(&self, mic: &[Vec<f32>], far: &[Vec<f32>]) -> Take {
        let folder = self.configure();
        let log_path = folder.path().join("log");
        let log = || fs::read_to_string(&log_path).unwrap();
        let mut daemon = command("pipewire", &folder);
        daemon.stderr(fs::File::create(&log_path).unwrap());
        let mut daemon = Process(daemon.spawn().unwrap());
        let wait_for = |what: &str, done: &dyn Fn() -> bool| {
            let came = (0..1500).any(|_| {
                sleep(Duration::from_millis(20));
                done()
            });
            assert!(came, "gave up on {what}: {}", log());
        };
        wait_for("the daemon", &|| folder.path().join("pipewire-0").exists());

        let (channels, frames) = (self.positions.len(), mic[0].len());
        let mut tape = command(&env::var("TAPE").expect("run pipewire/check"), &folder);
        tape.args([2 * channels, channels + 1, frames].map(|count| count.to_string()));
        // Errors only: it would warn that it has no real-time priority.
        tape.env("PIPEWIRE_DEBUG", "1");
        tape.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut tape = Process(tape.spawn().unwrap());
        let link = |from: String, to: String| {
            wait_for(&from, &|| {
                let linked = command("pw-link", &folder).args([&from, &to]).output();
                linked.unwrap().status.success()
            });
        };
        let loudspeaker = format!("hushband-playback:output_{}", self.positions[0]);
        link(loudspeaker, format!("recorder:{channels}"));
        for (i, at) in self.positions.iter().enumerate() {
            let (source, far) = (format!("hushband-source:capture_{at}"), channels + i);
            link(source, format!("recorder:{i}"));
            link(
                format!("player:{i}"),
                format!("hushband-capture:input_{at}"),
            );
            link(
                format!("player:{far}"),
                format!("hushband-sink:playback_{at}"),
            );
        }

        let audio = [mic, far].concat().concat();
        let input = tape.0.stdin.as_mut().unwrap();
        input.write_all(bytemuck::cast_slice(&audio)).unwrap();
        let mut taped = vec![vec![0.0_f32; frames]; channels + 1];
        for channel in &mut taped {
            let output = tape.0.stdout.as_mut().unwrap();
            let read = output.read_exact(bytemuck::cast_slice_mut(channel));
            assert!(read.is_ok(), "the recording is cut short: {}", log());
        }
        assert_eq!(daemon.0.try_wait().unwrap(), None, "{}", log());
        Take {
            played: taped.pop().unwrap(),
            cleaned: taped,
            log: log(),
        }
    }
}
