//! Cuts retention from 400 days to 30 while hosts report and a person logs in.

use std::time::{Duration, Instant};

use anyhow::Result;
use fleetward_series::FIVE_MINUTES_MS;

use super::{MEBIBYTE, RETENTION_DAYS, past_days};
use crate::Options;
use crate::hub::Fleet;
use crate::load::{self, Format, Latencies, Pace};
use crate::readings::sample;
use crate::table::{Table, figure};

const LOOK_EVERY: Duration = Duration::from_millis(250);

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(100);
    let lasts = options.duration(90);
    let fleet = Fleet::create(hosts).await?;
    // Only rollups are left of those days, and one sample a bucket gives as many of them.
    fleet
        .import(hosts, |host| past_days(RETENTION_DAYS, FIVE_MINUTES_MS).map(move |at_ms| sample(host, at_ms)))
        .await?;
    let [before, _] = fleet.file_bytes();
    fleet.keep_rollups_for(30).await?;
    let hub = fleet.start(|_| {}).await?;

    let watch = async {
        let mut logins = Vec::new();
        let mut largest_log = 0f64;
        let until = Instant::now() + lasts;
        while Instant::now() < until {
            let asked = Instant::now();
            fleet.log_in(&hub).await?;
            logins.push(asked.elapsed());
            largest_log = largest_log.max(fleet.file_bytes()[1]);
            tokio::time::sleep(LOOK_EVERY).await;
        }
        Ok((Latencies::new(logins), largest_log))
    };
    let pace = Pace::Steady { interval: Duration::from_secs(1), lasts };
    let (reports, (logins, largest_log)) =
        tokio::try_join!(load::send(hub.port, &fleet.tokens, Format::Report, pace), watch)?;
    let size = |bytes: f64| figure(bytes / MEBIBYTE, 0, "MiB");
    Ok(Table::of_figures(
        format!("Retention cut from 400 days to 30, {hosts} hosts"),
        &[
            ("Database before", size(before)),
            (&format!("Database after {} s", lasts.as_secs()), size(fleet.file_bytes()[0])),
            ("Largest write-ahead log", size(largest_log)),
            ("Slowest report", figure(reports.ms_at(100.0), 0, "ms")),
            ("Slowest login", figure(logins.ms_at(100.0), 0, "ms")),
        ],
    ))
}
