//! CPU a report and peak memory, for the hub and its peers.

use std::time::Duration;

use anyhow::Result;

use crate::hub::Fleet;
use crate::load::{self, Format, Pace};
use crate::process::{Server, cpu_time};
use crate::victoria::Victoria;
use crate::{Options, table};

#[derive(Clone, Copy)]
struct Cost {
    reports: usize,
    lasts: Duration,
    cpu: Duration,
    peak_mebibytes: f64,
}

impl Cost {
    fn micros_a_report(&self) -> f64 {
        self.cpu.as_secs_f64() * 1e6 / self.reports as f64
    }
}

/// The load goes to the first server. One round comes before the clock starts, so meeting new hosts is not counted.
async fn measure(servers: &[&Server], tokens: &[String], format: Format, lasts: Duration) -> Result<Cost> {
    let cpu = || servers.iter().map(|server| server.cpu_time()).sum::<Result<Duration>>();
    load::send(servers[0].port, tokens, format, Pace::OneRound).await?;
    tokio::time::sleep(Duration::from_secs(2)).await;
    let before = cpu()?;
    let reports = load::send(servers[0].port, tokens, format, Pace::FlatOut(lasts)).await?.count();
    let peak_mebibytes = servers.iter().map(|server| server.peak_mebibytes()).sum::<Result<_>>()?;
    Ok(Cost { reports, lasts, cpu: cpu()? - before, peak_mebibytes })
}

pub async fn run(options: &Options) -> Result<()> {
    let lasts = options.duration(60);
    let fleet = Fleet::create(options.hosts.unwrap_or(10_000)).await?;
    let hub = measure(&[&fleet.start(|_| {}).await?], &fleet.tokens, Format::Report, lasts).await?;
    // The hub packs a day's samples at a time. Packing these few now costs more a report, so it is an upper bound.
    let before = cpu_time("self")?;
    fleet.finish_packing().await?;
    let packed = Cost { cpu: hub.cpu + (cpu_time("self")? - before), ..hub };
    let mut costs = vec![("Fleetward", hub), ("Fleetward, with all that was left folded and sealed", packed)];
    let bound = Fleet::create(fleet.tokens.len()).await?;
    bound.bind().await?;
    let signed = measure(&[&bound.start(|_| {}).await?], &bound.tokens, Format::SignedReport, lasts).await?;
    costs.push(("Fleetward, signed reports", signed));

    if !options.hub_only {
        // A shorter run favours the peers: it leaves out their later merges.
        let lasts = lasts / 3;
        let alone = Victoria::start().await?;
        costs.push(("VictoriaMetrics", measure(&[&alone.server], &fleet.tokens, Format::InfluxLine, lasts).await?));
        drop(alone);
        let behind = Victoria::start().await?;
        let pair = [&behind.guard(&fleet.tokens).await?, &behind.server];
        costs.push(("vmauth and VictoriaMetrics", measure(&pair, &fleet.tokens, Format::InfluxLine, lasts).await?));
    }

    let rows = costs.iter().map(|(name, cost)| {
        [
            (*name).to_owned(),
            cost.reports.to_string(),
            format!("{:.0}", cost.reports as f64 / cost.lasts.as_secs_f64()),
            format!("{:.1} µs", cost.micros_a_report()),
            format!("{:.3}", hub.micros_a_report() / cost.micros_a_report()),
            format!("{:.3}", signed.micros_a_report() / cost.micros_a_report()),
            format!("{:.0} MiB", cost.peak_mebibytes),
            format!("{:.2}", hub.peak_mebibytes / cost.peak_mebibytes),
        ]
    });
    let head =
        ["Server", "Reports", "A second", "CPU a report", "Hub ÷ this", "Signed ÷ this", "Peak memory", "Hub ÷ this"];
    table::print(&format!("Ingest, {} hosts", fleet.tokens.len()), head, rows);
    let small = Fleet::create(1).await?;
    let idle = small.start(|_| {}).await?;
    tokio::time::sleep(Duration::from_secs(2)).await;
    println!("An idle hub with one host: {:.0} MiB\n", idle.peak_mebibytes()?);
    Ok(())
}
