//! What a small hub writes in a day. Its clock runs fast, so that hourly and daily work is counted too.

use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::Options;
use crate::hub::Fleet;
use crate::load::{self, FAST_CLOCK_RETRIES, Format, INTERVAL, Pace};
use crate::process::faketime_library;
use crate::table::{Table, figure};

/// Any faster, and reports would share commits that they do not share in real time.
const SPEED: u32 = 200;
/// Linux's default. The kernel's clock is not fast, so SQLite's shared memory would seem to cost nothing.
const WRITE_BACK: Duration = Duration::from_secs(30);

async fn megabytes_a_day(hosts: usize, lasts: Duration, flags: &[&str]) -> Result<f64> {
    let fleet = Fleet::create(hosts).await?;
    let library = faketime_library()?;
    let on_fast_clock = |command: &mut Command| {
        command.args(flags).env("LD_PRELOAD", &library).env("FAKETIME", format!("+0 x{SPEED}"));
    };
    let mut started = fleet.start(on_fast_clock).await;
    for _ in 0..FAST_CLOCK_RETRIES {
        if started.is_err() {
            started = fleet.start(on_fast_clock).await;
        }
    }
    let hub = started?;
    let before = hub.bytes_written()?;
    let pace = Pace::Steady { interval: INTERVAL / SPEED, lasts };
    let fleet = Arc::new(fleet);
    let ends = Instant::now() + lasts;
    let on_disk = fleet.clone();
    let write_back = tokio::task::spawn_blocking(move || {
        while Instant::now() < ends {
            std::thread::sleep(WRITE_BACK / SPEED);
            on_disk.write_back()?;
        }
        anyhow::Ok(())
    });
    load::send(hub.port, &fleet.tokens, Format::ReportWithParts, pace).await?;
    write_back.await??;
    let days = (lasts * SPEED).as_secs_f64() / 86_400.0;
    Ok((hub.bytes_written()? - before) / 1e6 / days)
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10);
    let lasts = options.duration(450);
    let (always, seldom) =
        tokio::try_join!(megabytes_a_day(hosts, lasts, &[]), megabytes_a_day(hosts, lasts, &["--flush-every", "60s"]))?;
    let hours = (lasts * SPEED).as_secs() / 3600;
    Ok(Table::of_figures(
        format!("Written a day: {hosts} hosts with 52 series each, over {hours} hours"),
        &[("A commit for each report", figure(always, 0, "MB")), ("--flush-every 60s", figure(seldom, 1, "MB"))],
    ))
}
