//! Starts the best build as a child, and rolls a new one back unless it reports.
//!
//! Builds of different versions meet here, so these four rules must never change. The child is started as
//! `run [--config FILE]` with `FLEETWARD_SUPERVISED` set to the version that it was signed as. It prints `reported`
//! once the hub has accepted a report. It exits with 75 when it has stored a newer build. It ends when its standard input
//! closes.

use std::convert::Infallible;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{self, Child, Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result, bail};
use minisign_verify::PublicKey;

use super::builds::Builds;
use crate::config::Config;
use crate::log;

const SUPERVISED: &str = "FLEETWARD_SUPERVISED";
/// Stands for the version of the installed program, which is not signed.
const INSTALLED: &str = "installed";
const REPORTED: &str = "reported";
const HAND_OVER: i32 = 75;
/// Short enough that a failed trial ends before the hub marks the host offline.
const MAX_TRIAL: Duration = Duration::from_secs(40);
const MIN_TRIAL: Duration = Duration::from_secs(5);
/// A build that crashes this soon after its first report is not one to keep.
const PROBATION: Duration = Duration::from_secs(600);

fn is_supervised() -> bool {
    env::var_os(SUPERVISED).is_some()
}

/// Whether this process is the build that was signed as that version, whatever its own version is.
pub fn was_started_as(version: &str) -> bool {
    env::var_os(SUPERVISED).is_some_and(|signed_as| signed_as == version)
}

/// Whether this process is a supervisor's child. If so, it now ends when the supervisor does.
pub fn follow_supervisor() -> bool {
    if is_supervised() {
        thread::spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            process::exit(0);
        });
    }
    is_supervised()
}

pub fn announce_first_report() {
    if is_supervised() {
        let _ = writeln!(io::stdout(), "{REPORTED}");
    }
}

pub fn hand_over() -> ! {
    process::exit(HAND_OVER)
}

pub fn supervise(config: &Config, key: &PublicKey) -> Result<Infallible> {
    let installed = env::current_exe().context("cannot find the agent's own program")?;
    let trial = (config.sampling.interval * 30).clamp(MIN_TRIAL, MAX_TRIAL);
    let settle = |version: &str, has_reported| {
        let settled = Builds::open(&config.state, key).and_then(|mut builds| builds.settle(version, has_reported));
        settled.unwrap_or_else(|error| log::warn(format_args!("{error:#}")));
    };
    let mut rolled_back: Option<String> = None;
    loop {
        let builds = Builds::open(&config.state, key).inspect_err(|error| log::warn(format_args!("{error:#}"))).ok();
        let best = builds.and_then(|builds| builds.best().map(|build| (builds.path(&build), build)));
        let Some((program, build)) = best.filter(|(_, build)| Some(&build.version) != rolled_back.as_ref()) else {
            Running::start(&installed, INSTALLED, config)?.wait()?;
            rolled_back = None;
            continue;
        };
        let started = Instant::now();
        let outcome = Running::start(&program, &build.version, config).and_then(|running| {
            if !build.has_reported {
                running.first_report(trial)?;
                log::info(format_args!("updated to version {}", build.version));
                settle(&build.version, true);
            }
            running.wait()
        });
        match outcome {
            Ok(()) => {}
            Err(error) if started.elapsed() > PROBATION => return Err(error),
            Err(error) => {
                log::warn(format_args!("rolling back from version {}: {error:#}", build.version));
                // One that has proved itself on an earlier run is passed over this once: the cause may be another.
                if !build.has_reported {
                    settle(&build.version, false);
                }
                rolled_back = Some(build.version);
            }
        }
    }
}

/// A child that does not outlive this value.
struct Running {
    child: Child,
    reported: mpsc::Receiver<()>,
    log_relay: Option<thread::JoinHandle<()>>,
}

fn each_line(pipe: Option<impl Read + Send + 'static>, take: impl Fn(&str) + Send + 'static) -> thread::JoinHandle<()> {
    thread::spawn(move || {
        let lines = pipe.into_iter().flat_map(|pipe| BufReader::new(pipe).split(b'\n')).map_while(Result::ok);
        lines.for_each(|line| take(String::from_utf8_lossy(&line).trim_end()));
    })
}

impl Running {
    fn start(program: &Path, signed_as: &str, config: &Config) -> Result<Self> {
        let mut command = Command::new(program);
        command.arg("run").env(SUPERVISED, signed_as);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        if let Some(file) = &config.file {
            command.arg("--config").arg(file);
        }
        let mut child = command.spawn().with_context(|| format!("cannot start {}", program.display()))?;
        let (announce, reported) = mpsc::channel();
        each_line(child.stdout.take(), move |line| {
            if line == REPORTED {
                let _ = announce.send(());
            }
        });
        Ok(Self { log_relay: Some(each_line(child.stderr.take(), log::line)), child, reported })
    }

    fn first_report(&self, timeout: Duration) -> Result<()> {
        match self.reported.recv_timeout(timeout) {
            Ok(()) => Ok(()),
            Err(mpsc::RecvTimeoutError::Timeout) => bail!("it did not report within {timeout:?}"),
            Err(mpsc::RecvTimeoutError::Disconnected) => bail!("it exited before its first report"),
        }
    }

    /// Returns when the child hands over to a newer build.
    fn wait(mut self) -> Result<()> {
        // Waiting would close the child's input, which tells it to end.
        let _input = self.child.stdin.take();
        let status = self.child.wait()?;
        self.log_relay.take().map(thread::JoinHandle::join);
        match status.code() {
            Some(HAND_OVER) => Ok(()),
            // It was asked to stop, and that goes for both.
            Some(0) => process::exit(0),
            _ => bail!("the agent exited with {status}"),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
