//! What a small hub writes in a day. Its clock runs fast, so that hourly and daily work is counted too.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::hub::Fleet;
use crate::load::{self, Format, INTERVAL, Pace};
use crate::{Options, table};

/// The hub's time limits shrink with its clock, and a faster one would trip them.
const SPEED: u32 = 200;

fn faketime_library() -> Result<PathBuf> {
    let mut places =
        std::fs::read_dir("/usr/lib")?.flatten().map(|entry| entry.path().join("faketime/libfaketimeMT.so.1"));
    places.find(|path| path.exists()).context("libfaketime is not installed")
}

async fn megabytes_a_day(hosts: usize, lasts: Duration, flags: &[&str]) -> Result<f64> {
    let (fleet, library) = (Fleet::create(hosts).await?, faketime_library()?);
    let hub = fleet
        .start(|command| {
            command.args(flags).env("LD_PRELOAD", library).env("FAKETIME", format!("+0 x{SPEED}"));
        })
        .await?;
    let before = hub.bytes_written()?;
    let pace = Pace::Steady { interval: INTERVAL / SPEED, lasts };
    load::send(hub.port, &fleet.tokens, Format::ReportWithParts, pace).await?;
    let days = (lasts * SPEED).as_secs_f64() / 86_400.0;
    Ok((hub.bytes_written()? - before) / 1e6 / days)
}

pub async fn run(options: &Options) -> Result<()> {
    let (hosts, lasts) = (options.hosts.unwrap_or(10), options.duration(450));
    let (always, seldom) =
        tokio::try_join!(megabytes_a_day(hosts, lasts, &[]), megabytes_a_day(hosts, lasts, &["--flush-every", "60s"]))?;
    let hours = (lasts * SPEED).as_secs() / 3600;
    table::print_figures(
        &format!("Written a day: {hosts} hosts with 52 series each, over {hours} hours"),
        &[("A commit for each report", format!("{always:.0} MB")), ("--flush-every 60s", format!("{seldom:.1} MB"))],
    );
    Ok(())
}
