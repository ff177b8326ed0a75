//! Runs another program: no shell, no input, none of the agent's settings, and limits on time and output.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result};
use parking_lot::Mutex;

const MAX_OUTPUT_BYTES: u64 = 128 << 10;
/// How long to read on after the exit. A daemon that the program started may hold its output open for ever.
const LAST_OUTPUT_WAIT: Duration = Duration::from_millis(200);
const SETTING_PREFIXES: [&str; 2] = ["FLEETWARD_", "LUMEN_"];

#[derive(Debug)]
pub struct Finished {
    /// Absent if it was killed.
    pub exit_code: Option<i32>,
    pub timed_out: bool,
    pub output: String,
}

#[derive(Clone, Copy)]
pub enum Capture {
    Output,
    OutputAndErrors,
}

/// Looks on `PATH`, and where administrators' tools live.
pub fn find(name: &str) -> Option<PathBuf> {
    let file = format!("{name}{}", env::consts::EXE_SUFFIX);
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).chain(["/usr/sbin", "/usr/local/sbin"].map(PathBuf::from));
    folders.filter(|folder| folder.is_absolute()).map(|folder| folder.join(&file)).find(|path| path.is_file())
}

pub fn run(program: &Path, arguments: &[impl AsRef<str>], capture: Capture, timeout: Duration) -> Result<Finished> {
    watch(program, arguments, capture, timeout, &mut |_| {})
}

/// Also passes on whole lines while the program runs. Its last lines may be only in the result.
pub fn watch(
    program: &Path,
    arguments: &[impl AsRef<str>],
    capture: Capture,
    timeout: Duration,
    on_lines: &mut dyn FnMut(&str),
) -> Result<Finished> {
    let (reader, writer) = io::pipe()?;
    let mut child =
        spawn(program, arguments, capture, writer).with_context(|| format!("cannot run {}", program.display()))?;

    let output = Arc::new(Mutex::new(Vec::new()));
    let (closed, output_closed) = mpsc::channel::<()>();
    let collected = Arc::clone(&output);
    thread::Builder::new().spawn(move || {
        gather(reader, &collected);
        drop(closed);
    })?;

    let started = Instant::now();
    let mut timed_out = false;
    let mut passed_on = 0;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if started.elapsed() > timeout {
            timed_out = true;
            kill(&mut child);
            break child.wait()?;
        }
        let lines = next_lines(&output.lock(), &mut passed_on);
        if let Some(lines) = lines {
            on_lines(&lines);
        }
        thread::sleep((started.elapsed() / 4).clamp(Duration::from_millis(2), Duration::from_millis(100)));
    };
    let _ = output_closed.recv_timeout(LAST_OUTPUT_WAIT);
    let output = String::from_utf8_lossy(&output.lock()).into_owned();
    Ok(Finished { exit_code: status.code().filter(|_| !timed_out), timed_out, output })
}

fn next_lines(output: &[u8], passed_on: &mut usize) -> Option<String> {
    let new = &output[*passed_on..];
    let length = new.iter().rposition(|&byte| byte == b'\n')? + 1;
    *passed_on += length;
    Some(String::from_utf8_lossy(&new[..length]).into_owned())
}

fn spawn(program: &Path, arguments: &[impl AsRef<str>], capture: Capture, output: io::PipeWriter) -> io::Result<Child> {
    let mut command = Command::new(program);
    command.args(arguments.iter().map(AsRef::as_ref)).stdin(Stdio::null());
    match capture {
        Capture::Output => command.stderr(Stdio::null()),
        Capture::OutputAndErrors => command.stderr(output.try_clone()?),
    };
    for (name, _) in env::vars_os() {
        if SETTING_PREFIXES.iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command.stdout(output).spawn()
}

fn gather(mut reader: io::PipeReader, output: &Mutex<Vec<u8>>) {
    let mut kept = reader.by_ref().take(MAX_OUTPUT_BYTES);
    let mut buffer = [0; 4096];
    while let Ok(length @ 1..) = kept.read(&mut buffer) {
        output.lock().extend(&buffer[..length]);
    }
    // Read the rest too, or the program would block on a full pipe.
    let _ = io::copy(&mut reader, &mut io::sink());
}

fn kill(child: &mut Child) {
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(rustix::process::Pid::from_child(child), rustix::process::Signal::KILL);
    let _ = child.kill();
}

/// A fake tool.
#[cfg(all(test, unix))]
pub fn script(folder: &Path, body: &str) -> PathBuf {
    use std::os::unix::fs::PermissionsExt;

    let path = folder.join("tool");
    std::fs::write(&path, format!("#!/bin/sh\n{body}\n")).unwrap();
    std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o755)).unwrap();
    path
}
