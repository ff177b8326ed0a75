//! Servers as child processes, and what the kernel has counted for them.

use std::fs;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use rustix::process::{Resource, Rlimit, setrlimit};
use tokio_rustls::TlsConnector;

use crate::client::Client;

/// The unit of CPU times in /proc, on every Linux.
const TICK: Duration = Duration::from_millis(10);
const START_TIMEOUT: Duration = Duration::from_secs(60);
pub const OPEN_FILES: u64 = 20_000;

/// Killed when dropped.
pub struct Server {
    child: Child,
    pub port: u16,
    pub start_up: Duration,
}

pub fn free_port() -> Result<u16> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?.port())
}

/// For this process, and each that it starts.
pub fn limit_open_files() -> Result<()> {
    let limit = Rlimit { current: Some(OPEN_FILES), maximum: Some(OPEN_FILES) };
    setrlimit(Resource::Nofile, limit).with_context(|| format!("cannot have {OPEN_FILES} open files"))
}

/// With IP and TCP headers. Every byte passes once, whichever way it goes.
pub fn loopback_bytes() -> Result<f64> {
    let devices = fs::read_to_string("/proc/net/dev")?;
    let counters = devices.lines().find_map(|line| line.trim().strip_prefix("lo:")).context("no loopback")?;
    Ok(counters.split_whitespace().next().unwrap_or_default().parse()?)
}

/// A program that was built along with this one.
pub fn built(name: &str) -> Result<PathBuf> {
    Ok(std::env::current_exe()?.with_file_name(name))
}

/// Beside the build, because the temporary folder may be in memory, where syncing is free.
pub fn scratch_folder() -> Result<tempfile::TempDir> {
    Ok(tempfile::tempdir_in(built("")?)?)
}

pub fn faketime_library() -> Result<PathBuf> {
    let mut places =
        std::fs::read_dir("/usr/lib")?.flatten().map(|entry| entry.path().join("faketime/libfaketimeMT.so.1"));
    places.find(|path| path.exists()).context("libfaketime is not installed")
}

fn field(path: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(path)?;
    let line = text.lines().find_map(|line| line.strip_prefix(name)).with_context(|| format!("no {name} in {path}"))?;
    Ok(line.trim_start_matches([':', ' ', '\t']).trim_end_matches(" kB").to_owned())
}

pub fn hardware() -> Result<String> {
    let model = field("/proc/cpuinfo", "model name").unwrap_or_else(|_| std::env::consts::ARCH.to_owned());
    let gibibytes = field("/proc/meminfo", "MemTotal")?.parse::<u64>()? >> 20;
    Ok(format!("{} cores of {model}, {gibibytes} GiB", std::thread::available_parallelism()?))
}

/// User and system time of all threads. `process` is an id, or `self`.
pub fn cpu_time(process: &str) -> Result<Duration> {
    let stat = fs::read_to_string(format!("/proc/{process}/stat"))?;
    let (_, after_name) = stat.rsplit_once(") ").context("an unexpected stat file")?;
    after_name.split(' ').skip(11).take(2).map(|ticks| Ok(TICK * ticks.parse()?)).sum()
}

impl Server {
    /// Returns once `ready_path` responds.
    pub async fn start(command: &mut Command, port: u16, ready_path: &str) -> Result<Self> {
        Self::start_with(None, command, port, ready_path).await
    }

    pub async fn start_with(
        tls: Option<&TlsConnector>,
        command: &mut Command,
        port: u16,
        ready_path: &str,
    ) -> Result<Self> {
        let started = Instant::now();
        let program = command.get_program().display().to_string();
        let child = command.stdout(Stdio::null()).spawn().with_context(|| format!("cannot start {program}"))?;
        let mut server = Self { child, port, start_up: Duration::ZERO };
        while async { Client::connect_with(tls, port).await?.get(ready_path).await }.await.is_err() {
            if let Some(status) = server.child.try_wait()? {
                bail!("{program} ended with {status}");
            }
            ensure!(started.elapsed() < START_TIMEOUT, "{program} did not get ready");
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        server.start_up = started.elapsed();
        Ok(server)
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    fn counter(&self, file: &str, name: &str) -> Result<f64> {
        Ok(field(&format!("/proc/{}/{file}", self.child.id()), name)?.parse()?)
    }

    pub fn cpu_time(&self) -> Result<Duration> {
        cpu_time(&self.child.id().to_string())
    }

    pub fn resident_mebibytes(&self) -> Result<f64> {
        Ok(self.counter("status", "VmRSS")? / 1024.0)
    }

    /// Without the program's own pages, which come in as code first runs and which the kernel can drop.
    pub fn anonymous_mebibytes(&self) -> Result<f64> {
        Ok(self.counter("status", "RssAnon")? / 1024.0)
    }

    /// The most that was ever resident.
    pub fn peak_mebibytes(&self) -> Result<f64> {
        Ok(self.counter("status", "VmHWM")? / 1024.0)
    }

    /// Starts the peak anew from what is resident now.
    pub fn reset_peak(&self) -> Result<()> {
        Ok(fs::write(format!("/proc/{}/clear_refs", self.child.id()), "5")?)
    }

    pub fn open_files(&self) -> Result<usize> {
        Ok(fs::read_dir(format!("/proc/{}/fd", self.child.id()))?.count())
    }

    /// Whole pages, as sent to the disk, not as handed to `write`.
    pub fn bytes_written(&self) -> Result<f64> {
        self.counter("io", "write_bytes")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
