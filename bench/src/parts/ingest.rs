//! CPU a report and peak memory, for the hub and its peers.

use std::rc::Rc;
use std::time::Duration;

use anyhow::Result;

use crate::Options;
use crate::hub::Fleet;
use crate::load::{self, Format, Pace};
use crate::process::{Server, cpu_time};
use crate::table::{Table, figure, ratio};
use crate::victoria::Victoria;

/// A shared machine's speed drifts from minute to minute. The servers take turns, so that it drifts for all alike.
const TURNS: u32 = 10;

struct Contender {
    name: &'static str,
    /// The load goes to the first.
    servers: Vec<Server>,
    fleet: Rc<Fleet>,
    format: Format,
    lasts: Duration,
    reports: usize,
    cpu_before: Duration,
}

impl Contender {
    /// One round comes before the clock starts, so meeting new hosts is not counted.
    async fn new(
        name: &'static str,
        servers: Vec<Server>,
        (fleet, format, lasts): (&Rc<Fleet>, Format, Duration),
    ) -> Result<Self> {
        load::send(servers[0].port, &fleet.tokens, format, Pace::OneRound).await?;
        tokio::time::sleep(Duration::from_secs(2)).await;
        let cpu_before = servers.iter().map(Server::cpu_time).sum::<Result<_>>()?;
        Ok(Self { name, servers, fleet: fleet.clone(), format, lasts, reports: 0, cpu_before })
    }

    async fn take_turn(&mut self) -> Result<()> {
        let pace = Pace::FlatOut(self.lasts / TURNS);
        self.reports += load::send(self.servers[0].port, &self.fleet.tokens, self.format, pace).await?.count();
        Ok(())
    }

    /// A hub's cost includes compacting all that is left. It compacts a day's samples at a time when it runs,
    /// and these few cost more for each, so this is an upper bound.
    async fn finish(self) -> Result<Cost> {
        let mut cpu = self.servers.iter().map(Server::cpu_time).sum::<Result<Duration>>()? - self.cpu_before;
        let peak_mebibytes = self.servers.iter().map(Server::peak_mebibytes).sum::<Result<_>>()?;
        drop(self.servers);
        if !matches!(self.format, Format::InfluxLine) {
            let before = cpu_time("self")?;
            self.fleet.finish_compaction().await?;
            cpu += cpu_time("self")? - before;
        }
        let micros_a_report = cpu.as_secs_f64() * 1e6 / self.reports as f64;
        Ok(Cost { name: self.name, reports: self.reports, micros_a_report, peak_mebibytes })
    }
}

struct Cost {
    name: &'static str,
    reports: usize,
    micros_a_report: f64,
    peak_mebibytes: f64,
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let lasts = options.duration(60);
    let fleet = Rc::new(Fleet::create(hosts).await?);
    let hub = vec![fleet.start(|_| {}).await?];
    let mut contenders = vec![Contender::new("Fleetward", hub, (&fleet, Format::Report, lasts)).await?];
    // They outlive their servers.
    let mut folders = Vec::new();
    if !options.hub_only {
        // A shorter run counts against signed reports, and favours the peers: it leaves out their later merges.
        let bound = Rc::new(Fleet::create(hosts).await?);
        let lasts = lasts / 3;
        bound.bind().await?;
        let signed = (&bound, Format::SignedReport, lasts);
        let lines = (&fleet, Format::InfluxLine, lasts);
        contenders.push(Contender::new("Fleetward, signed reports", vec![bound.start(|_| {}).await?], signed).await?);
        let alone = Victoria::start().await?;
        let behind = Victoria::start().await?;
        contenders.push(Contender::new("VictoriaMetrics", vec![alone.server], lines).await?);
        let pair = vec![behind.guard(None, &fleet.tokens).await?, behind.server];
        contenders.push(Contender::new("vmauth and VictoriaMetrics", pair, lines).await?);
        folders.extend([alone.folder, behind.folder]);
    }
    for _ in 0..TURNS {
        for contender in &mut contenders {
            contender.take_turn().await?;
        }
    }
    let mut costs = Vec::new();
    // The peers first, so that they do not idle on the clock while the hubs compact.
    for contender in contenders.into_iter().rev() {
        costs.insert(0, contender.finish().await?);
    }

    let head =
        &["Server", "Reports", "CPU a report", "Peak memory", "÷ VictoriaMetrics", "÷ vmauth and VictoriaMetrics"];
    let mut table = Table::new(format!("Ingest, {hosts} hosts"), head);
    for &Cost { name, reports, micros_a_report, peak_mebibytes } in &costs {
        let mut row = vec![
            figure(reports as f64 / 1e6, 2, "M"),
            figure(micros_a_report, 1, "µs"),
            figure(peak_mebibytes, 0, "MiB"),
        ];
        row.extend(costs.iter().skip(2).map(|peer| ratio(micros_a_report, peer.micros_a_report)));
        table.add(name, row);
    }
    Ok(table)
}

pub async fn idle() -> Result<Table> {
    let fleet = Fleet::create(1).await?;
    let hub = fleet.start(|_| {}).await?;
    load::send(hub.port, &fleet.tokens, Format::ReportWithParts, Pace::OneRound).await?;
    tokio::time::sleep(Duration::from_secs(6)).await;
    Ok(Table::of_figures("A hub with one host".into(), &[("Peak memory", figure(hub.peak_mebibytes()?, 1, "MiB"))]))
}
