//! A large fleet at its real pace, then a crash.

use anyhow::{Result, ensure};

use crate::Options;
use crate::hub::{Fleet, chart_points};
use crate::load::{self, Format, INTERVAL, Pace};
use crate::table::{Table, count, figure};

const HOSTS_CHECKED: usize = 1000;

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(100_000);
    let lasts = options.duration(600);
    let fleet = Fleet::create(hosts).await?;
    let hub = fleet.start(|_| {}).await?;
    let cpu_before = hub.cpu_time()?;
    let written_before = hub.bytes_written()?;
    let from = fleetward_wire::Timestamp::now() - INTERVAL;
    let format = if options.reconnect { Format::ReportAndHangUp } else { Format::Report };
    let times = load::send(hub.port, &fleet.tokens, format, Pace::Steady { interval: INTERVAL, lasts }).await?;
    let reports = times.count();
    let mut figures = vec![
        ("Reports, all accepted with 204", count(reports)),
        ("Answer, p50", figure(times.ms_at(50.0), 1, "ms")),
        ("Answer, p99", figure(times.ms_at(99.0), 1, "ms")),
        ("Answer, slowest", figure(times.ms_at(100.0), 0, "ms")),
        ("CPU a report", figure((hub.cpu_time()? - cpu_before).as_secs_f64() * 1e6 / reports as f64, 1, "µs")),
        ("Written a report", figure((hub.bytes_written()? - written_before) / reports as f64, 0, "B")),
        ("Peak memory", figure(hub.peak_mebibytes()?, 0, "MiB")),
    ];
    drop(hub);

    let hub = fleet.start(|_| {}).await?;
    let mut client = fleet.log_in(&hub).await?;
    let mut sent = 0;
    let mut found = 0;
    for host in (0..hosts).step_by(hosts.div_ceil(HOSTS_CHECKED)) {
        sent += (reports + hosts - 1 - host) / hosts;
        found += chart_points(&mut client, host, &format!("from={from}&step=5s")).await?;
    }
    ensure!(found == sent, "reports were lost or doubled: the charts show {found} of {sent}");
    figures.push(("Start-up after kill -9", figure(hub.start_up.as_secs_f64(), 2, "s")));
    figures.push(("Reports of a sample of hosts, all found in their charts", count(found)));
    Ok(Table::of_figures(format!("{hosts} hosts, a report each 10 s, for {} s", lasts.as_secs()), &figures))
}
