//! Runs the hub and its peers on the same work, on loopback, and prints Markdown tables.

mod check_target;
mod client;
mod generator;
mod hub;
mod load;
mod machines;
mod memory_cap;
mod parts;
mod peers;
mod process;
mod readings;
mod table;
mod victoria;

use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Every part below
    All,
    /// CPU, bytes on the wire and memory for 1,000 real agents over TLS (120 s)
    Agents,
    /// The same for hosts with 8 cores, 4 disks, 2 interfaces, 6 sensors and 20 containers, and their bytes on disk (120 s)
    Realistic,
    /// Memory for 15,000 hosts with a TLS connection each, then kill -9 and their return (60 s before it)
    Reconnect,
    /// 100,000 key-bound hosts over TLS with 20,000 files, then kill -9 (120 s)
    Crowd,
    /// CPU a report and peak memory at 10,000 hosts, flat out (60 s)
    Ingest,
    /// Peak memory of a hub with one host
    Idle,
    /// CPU a report at 10,000 hosts, with the default alert rules and with none (four runs of 30 s)
    Alerts,
    /// 5,000 HTTP checks beside the blackbox exporter (60 s), and then during ingest
    Checks,
    /// 100,000 hosts at one report each 10 s, then kill -9 and a restart (600 s)
    Fleet,
    /// Bytes a value, on readings that the agent records (600 s of recording)
    Disk,
    /// Bytes written a day for 10 hosts, on a fast clock (450 s for a day)
    Wear,
    /// One host's chart, up to 400 days, during ingest (10 s a window)
    Charts,
    /// The top ten of 10,000 hosts and their mean by label, up to 30 days, during ingest (5 s a query)
    Top,
    /// Cutting retention from 400 days to 30 during ingest (90 s)
    Retention,
    /// The Servers page in Chromium, while 10,000 hosts report (5 s of changes)
    Page,
    /// Six waves of 10,000 ephemeral hosts that enroll, report and leave: memory and lists after each
    Ephemeral,
    /// Time and memory with ten times the hosts, history and tokens
    Growth,
    /// Two leaked tokens send the worst they may, beside 1,000 hosts, in 512 MiB (300 s; needs root for a cgroup)
    Leak,
}

#[derive(Parser)]
#[command(name = "bench/run", about = "Measures the hub beside VictoriaMetrics")]
struct Options {
    #[arg(default_value = "agents")]
    parts: Vec<Part>,
    /// How often to run each part. A figure is the median, with the lowest and highest in brackets
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    runs: u8,
    /// Replaces each part's own duration
    #[arg(long)]
    seconds: Option<u64>,
    /// Replaces each part's own number of hosts
    #[arg(long)]
    hosts: Option<usize>,
    /// For `disk`: reports from `fleetward-agent once`, one a line, in place of a new recording
    #[arg(long)]
    recording: Option<PathBuf>,
    /// For `ephemeral`: how often the hosts come and go. A wave takes a minute or two
    #[arg(long, default_value_t = 6)]
    waves: usize,
    /// For `ingest`: leave the peers out, as when profiling
    #[arg(long)]
    hub_only: bool,
    /// For `fleet`: a new connection for each report
    #[arg(long)]
    reconnect: bool,
}

impl Options {
    fn duration(&self, usual_seconds: u64) -> Duration {
        Duration::from_secs(self.seconds.unwrap_or(usual_seconds))
    }
}

/// One thread, so that the load leaves the other cores to what is measured.
#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let options = Options::parse();
    process::limit_open_files()?;
    println!("{}; runs of each part: {}\n", process::hardware()?, options.runs);
    for part in if options.parts.contains(&Part::All) { Part::value_variants() } else { &options.parts } {
        let mut runs = Vec::new();
        for _ in 0..options.runs {
            runs.push(match part {
                Part::All => break,
                Part::Agents => parts::agents::real(&options).await?,
                Part::Realistic => parts::agents::realistic(&options).await?,
                Part::Reconnect => parts::crowd::reconnect(&options).await?,
                Part::Crowd => parts::crowd::run(&options).await?,
                Part::Ingest => parts::ingest::run(&options).await?,
                Part::Idle => parts::ingest::idle().await?,
                Part::Alerts => parts::alerts::run(&options).await?,
                Part::Checks => parts::checks::run(&options).await?,
                Part::Fleet => parts::fleet::run(&options).await?,
                Part::Disk => parts::disk::run(&options).await?,
                Part::Wear => parts::wear::run(&options).await?,
                Part::Charts => parts::charts::run(&options).await?,
                Part::Top => parts::top::run(&options).await?,
                Part::Retention => parts::retention::run(&options).await?,
                Part::Page => parts::page::run(&options).await?,
                Part::Ephemeral => parts::ephemeral::run(&options).await?,
                Part::Growth => parts::growth::run(&options).await?,
                Part::Leak => parts::leak::run(&options).await?,
            });
        }
        table::print(&runs);
    }
    Ok(())
}
