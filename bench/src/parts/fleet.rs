//! A large fleet at its real pace, then a crash.

use anyhow::{Result, ensure};

use crate::hub::{Fleet, chart_points};
use crate::load::{self, Format, INTERVAL, Pace};
use crate::{Options, table};

const HOSTS_CHECKED: usize = 1000;

pub async fn run(options: &Options) -> Result<()> {
    let (hosts, lasts) = (options.hosts.unwrap_or(100_000), options.duration(600));
    let fleet = Fleet::create(hosts).await?;
    let hub = fleet.start(|_| {}).await?;
    let (cpu_before, written_before) = (hub.cpu_time()?, hub.bytes_written()?);
    let from = fleetward_wire::Timestamp::now() - INTERVAL;
    let format = if options.reconnect { Format::ReportAndHangUp } else { Format::Report };
    let times = load::send(hub.port, &fleet.tokens, format, Pace::Steady { interval: INTERVAL, lasts }).await?;
    let reports = times.count();
    let mut figures = vec![
        ("Reports, all answered with 204", reports.to_string()),
        ("Answer, p50", format!("{:.1} ms", times.ms_at(50.0))),
        ("Answer, p99", format!("{:.1} ms", times.ms_at(99.0))),
        ("Answer, slowest", format!("{:.0} ms", times.ms_at(100.0))),
        ("CPU a report", format!("{:.1} µs", (hub.cpu_time()? - cpu_before).as_secs_f64() * 1e6 / reports as f64)),
        ("Written a report", format!("{:.0} B", (hub.bytes_written()? - written_before) / reports as f64)),
        ("Peak memory", format!("{:.0} MiB", hub.peak_mebibytes()?)),
    ];
    drop(hub);

    let hub = fleet.start(|_| {}).await?;
    let mut client = fleet.log_in(&hub).await?;
    let (mut sent, mut found) = (0, 0);
    for host in (0..hosts).step_by(hosts.div_ceil(HOSTS_CHECKED)) {
        sent += (reports + hosts - 1 - host) / hosts;
        found += chart_points(&mut client, host, &format!("from={from}&step=5s")).await?;
    }
    figures.push(("Start-up after kill -9", format!("{:.2} s", hub.start_up.as_secs_f64())));
    figures.push(("Reports in the charts of a sample of hosts", format!("{found} of {sent}")));
    table::print_figures(&format!("{hosts} hosts, a report each 10 s, for {} s", lasts.as_secs()), &figures);
    ensure!(found == sent, "reports were lost or doubled");
    Ok(())
}
