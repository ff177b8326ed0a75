//! This machine's readings beside those of `free`, `df` and node_exporter.
//!
//! Other programs run meanwhile, so each of our figures is held between two of theirs, one from before and one from after.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use fleetward_agent::Collector;
use fleetward_agent::collectors::Options;
use fleetward_wire::Metric;
use tempfile::TempDir;

use crate::support::*;

const MIB: f64 = (1 << 20) as f64;
const LOAD_BYTES: u64 = 64 << 20;
/// What may come and go between the two readings of a level.
const LEVEL_MARGIN: f64 = 128.0 * MIB;

fn collector() -> Collector {
    Collector::new(&Options { host_root: "/".into(), container_sockets: Vec::new(), ..Options::default() })
}

#[track_caller]
fn assert_between(what: &str, ours: f64, [a, b]: [f64; 2], margin: f64) {
    assert_near(what, ours, (a + b) / 2.0, (a - b).abs() / 2.0 + margin);
}

/// The numbers in one line of a tool's table.
fn row(command: &str, line: usize) -> Vec<f64> {
    let words: Vec<&str> = command.split(' ').collect();
    let table = output_of(tool(words[0]).args(&words[1..]).env("LC_ALL", "C"));
    table.lines().nth(line).unwrap().split([' ', '%']).filter_map(|word| word.parse().ok()).collect()
}

#[test]
#[ignore = "needs free, from procps"]
fn memory_and_swap_agree_with_free() {
    let before = row("free --bytes", 1);
    let memory = collector().collect_at(Instant::now()).memory.unwrap();
    let after = row("free --bytes", 1);
    assert_eq!(memory.total_bytes.unwrap() as f64, after[0]);
    assert_eq!(memory.swap_total_bytes.unwrap() as f64, row("free --bytes", 2)[0]);
    let used = [&before, &after].map(|row| row[0] - row[5]);
    assert_between("used memory", memory.used_bytes.unwrap() as f64, used, LEVEL_MARGIN);
    assert_between("cache", memory.cache_bytes.unwrap() as f64, [before[4], after[4]], LEVEL_MARGIN);
}

#[test]
fn file_systems_agree_with_df() {
    let disks = || collector().collect_at(Instant::now()).disks.unwrap();
    let mount = disks().first().expect("this machine has a file system").mount.clone();
    let df = || row(&format!("df --block-size=1 --output=size,used,pcent {mount}"), 1);
    let before = df();
    let disk = disks().remove(0);
    let after = df();
    assert_eq!(disk.total_bytes.unwrap() as f64, after[0]);
    assert_between("used space", disk.used_bytes.unwrap() as f64, [before[1], after[1]], LEVEL_MARGIN);
    // df rounds up.
    assert_between("used space, %", disk.used_pct.unwrap() + 0.5, [before[2], after[2]], 0.6);
}

pub struct Scrape(pub String);

impl Scrape {
    pub fn take(port: u16) -> Option<Self> {
        let mut stream = TcpStream::connect(("127.0.0.1", port)).ok()?;
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").ok()?;
        io::read_to_string(stream).ok().map(Self)
    }

    pub fn sum(&self, name: &str, label: &str) -> f64 {
        let rows = self.0.lines().filter(|line| line.starts_with(name) && line.contains(label));
        rows.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
    }

    fn idle_seconds(&self) -> f64 {
        self.sum("node_cpu_seconds_total", "\"idle\"") + self.sum("node_cpu_seconds_total", "\"iowait\"")
    }

    fn busy_seconds(&self) -> f64 {
        self.sum("node_cpu_seconds_total", "") - self.idle_seconds()
    }
}

/// Keeps one core busy for a while, writes to the disk, and sends as much over loopback.
fn apply_load() {
    let mut file = File::create(std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("load")).unwrap();
    io::copy(&mut File::open("/dev/urandom").unwrap().take(LOAD_BYTES), &mut file).unwrap();
    file.sync_all().unwrap();
    file.set_len(0).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut stream = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    thread::spawn(move || io::copy(&mut io::repeat(1).take(LOAD_BYTES), &mut stream));
    io::copy(&mut listener.accept().unwrap().0, &mut io::sink()).unwrap();
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(2) {}
}

#[test]
#[ignore = "needs node_exporter"]
fn rates_under_a_known_load_agree_with_node_exporter() {
    let folder = TempDir::new().unwrap();
    let port = free_port();
    let mut command = tool("prometheus-node-exporter");
    command.arg(format!("--web.listen-address=127.0.0.1:{port}")).arg("--collector.disable-defaults");
    command.args(["cpu", "diskstats", "loadavg", "netdev", "pressure"].map(|name| format!("--collector.{name}")));
    let _exporter = Process::start(command.arg("--collector.netdev.device-exclude=^$"), &folder.path().join("log"));
    let scrape = || eventually("node_exporter", || Scrape::take(port));
    let mut collector = collector();
    let mut sample = || {
        let before = scrape();
        let now = Instant::now();
        (before, now, collector.collect_at(now), scrape())
    };
    let (outer_start, started_at, _, inner_start) = sample();
    apply_load();
    let (inner_end, ended_at, report, outer_end) = sample();
    let seconds = (ended_at - started_at).as_secs_f64();
    let growth = |of: &dyn Fn(&Scrape) -> f64| [of(&inner_end) - of(&inner_start), of(&outer_end) - of(&outer_start)];

    let busy = growth(&Scrape::busy_seconds);
    let idle = growth(&Scrape::idle_seconds);
    let cpu_pct = [busy[0] / (busy[0] + idle[1]), busy[1] / (busy[1] + idle[0])].map(|share| 100.0 * share);
    assert_between("CPU, %", report.cpu_pct.unwrap(), cpu_pct, 0.5);
    assert!(report.cpu_per_core.unwrap().iter().sum::<f64>() / 100.0 * seconds > 1.8);
    assert_between("load", report.load5.unwrap(), [&inner_end, &outer_end].map(|s| s.sum("node_load5", "")), 0.01);

    // Not every kernel has it. Where one does not, both give nothing.
    let stalled = report.extra_metrics.get(Metric::CpuPressure).unwrap_or(0.0) / 100.0 * seconds;
    let theirs = growth(&|s| s.sum("node_pressure_cpu_waiting_seconds_total", ""));
    assert_between("CPU pressure, s", stalled, theirs.map(|it| it.min(seconds)), 0.001 * seconds);

    let loopback = report.interfaces.unwrap().into_iter().find(|interface| interface.name == "lo").unwrap();
    let received = loopback.rx_bps.unwrap() * seconds;
    assert_between("bytes received", received, growth(&|s| s.sum("node_network_receive_bytes_total", "\"lo\"")), 1.0);
    assert!(received >= LOAD_BYTES as f64);

    for drive in report.drives.unwrap() {
        let theirs = growth(&|s| s.sum("node_disk_written_bytes_total", &format!("\"{}\"", drive.name)));
        assert_between("bytes written", drive.write_bps.unwrap() * seconds, theirs, 1.0);
    }
    assert!(report.disk_w_bps.unwrap() * seconds >= LOAD_BYTES as f64);
}
