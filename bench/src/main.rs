//! Runs the hub and its peers on the same work, on loopback, and prints Markdown tables.

mod client;
mod hub;
mod load;
mod parts;
mod process;
mod readings;
mod table;
mod victoria;

use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// CPU a report and peak memory at 10,000 hosts, flat out (60 s)
    Ingest,
    /// CPU a report at 10,000 hosts, with the default alert rules and with none (four runs of 30 s)
    Alerts,
    /// 100,000 hosts at one report each 10 s, then kill -9 and a restart (600 s)
    Fleet,
    /// Bytes a value, on readings that the agent records (600 s of recording)
    Disk,
    /// Bytes written a day for 10 hosts, on a fast clock (450 s for a day)
    Wear,
    /// One host's chart, up to 400 days, during ingest (10 s a window at most)
    Charts,
    /// Cutting retention from 400 days to 30 during ingest (90 s)
    Retention,
}

#[derive(Parser)]
#[command(name = "bench/run", about = "Measures the hub beside VictoriaMetrics")]
struct Options {
    #[arg(default_value = "ingest")]
    parts: Vec<Part>,
    /// Replaces each part's own duration
    #[arg(long)]
    seconds: Option<u64>,
    /// Replaces each part's own number of hosts
    #[arg(long)]
    hosts: Option<usize>,
    /// For `disk`: reports from `fleetward-agent once`, one a line, in place of a new recording
    #[arg(long)]
    recording: Option<PathBuf>,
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
    println!("{}\n", process::hardware()?);
    for part in &options.parts {
        match part {
            Part::Ingest => parts::ingest::run(&options).await?,
            Part::Alerts => parts::alerts::run(&options).await?,
            Part::Fleet => parts::fleet::run(&options).await?,
            Part::Disk => parts::disk::run(&options).await?,
            Part::Wear => parts::wear::run(&options).await?,
            Part::Charts => parts::charts::run(&options).await?,
            Part::Retention => parts::retention::run(&options).await?,
        }
    }
    Ok(())
}
