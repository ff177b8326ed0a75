//! The path that users get: key-bound agents on the hub's own TLS, beside peers that take the same numbers over TLS.

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use fleetward_hub::sample_of_report;
use fleetward_wire::{Report, Timestamp};
use hyper::Method;
use serde_json::{Value, json};
use tokio::time::sleep;

use super::past_days;
use crate::Options;
use crate::generator::Running;
use crate::hub::{Fleet, agent_settings, api_token, own_metric};
use crate::load::INTERVAL;
use crate::machines::{REALISTIC, count_values, influx_lines};
use crate::peers::{Lines, Peer};
use crate::process::{Server, built, cpu_time, loopback_bytes, scratch_folder};
use crate::table::{Table, figure, ratio};
use crate::victoria::{PeerTls, Victoria};

/// So 1,000 hosts are the load of 5,000 at the usual interval.
const PACE: Duration = Duration::from_secs(2);
/// Loopback has one counter, so for its bytes each server runs alone for this long.
const ALONE_FOR: Duration = Duration::from_secs(20);
const RECORDED_REPORTS: usize = 10;
const STORED_HOSTS: usize = 20;

#[derive(Default)]
struct Cost {
    name: &'static str,
    micros: f64,
    wire_bytes: f64,
    written_bytes: f64,
    peak_mebibytes: f64,
}

/// CPU in microseconds, and bytes written.
fn counters(servers: &[Server]) -> Result<[f64; 2]> {
    let cpu: Duration = servers.iter().map(Server::cpu_time).sum::<Result<_>>()?;
    Ok([cpu.as_secs_f64() * 1e6, servers.iter().map(Server::bytes_written).sum::<Result<_>>()?])
}

impl Cost {
    fn count(&mut self, servers: &[Server], before: [f64; 2], reports: f64) -> Result<()> {
        let after = counters(servers)?;
        self.micros = (after[0] - before[0]) / reports;
        self.written_bytes = (after[1] - before[1]) / reports;
        self.peak_mebibytes = servers.iter().map(Server::peak_mebibytes).sum::<Result<_>>()?;
        Ok(())
    }
}

/// Each with its bytes on the wire, from before the hub has any load.
async fn start_peers(tls: &PeerTls, hosts: usize, lines: Lines<'_>) -> Result<[(Peer, Cost); 2]> {
    let measured = async |mut peer: Peer| {
        peer.send(lines, PACE, 2 * PACE).await?;
        let before = loopback_bytes()?;
        let reports = peer.send(lines, PACE, ALONE_FOR).await?;
        let cost = Cost { name: peer.name, wire_bytes: (loopback_bytes()? - before) / reports, ..Cost::default() };
        anyhow::Ok((peer, cost))
    };
    Ok([measured(Peer::alone(tls, hosts).await?).await?, measured(Peer::behind_vmauth(tls, hosts).await?).await?])
}

/// The hub is under load already. All three servers are then measured at once, so that the machine is the same for each.
async fn compare(
    fleet: &Fleet,
    hub: Server,
    stored: impl AsyncFn() -> Result<f64>,
    [(mut alone, mut alone_cost), (mut guarded, mut guarded_cost)]: [(Peer, Cost); 2],
    lines: Lines<'_>,
    lasts: Duration,
) -> Result<[Cost; 3]> {
    let first = stored().await?;
    let wire_before = loopback_bytes()?;
    sleep(ALONE_FOR).await;
    let wire_bytes = loopback_bytes()? - wire_before;
    let mut cost = Cost { name: "Fleetward", wire_bytes: wire_bytes / (stored().await? - first), ..Cost::default() };

    tokio::try_join!(alone.send(lines, PACE, PACE), guarded.send(lines, PACE, PACE))?;
    let stored_before = stored().await?;
    let hub = [hub];
    // The logins of the set-up take 19 MiB each, for a moment.
    hub[0].reset_peak()?;
    let before = [counters(&hub)?, counters(&alone.servers)?, counters(&guarded.servers)?];
    let (to_alone, to_guarded) = tokio::try_join!(alone.send(lines, PACE, lasts), guarded.send(lines, PACE, lasts))?;
    alone_cost.count(&alone.servers, before[1], to_alone)?;
    guarded_cost.count(&guarded.servers, before[2], to_guarded)?;
    cost.count(&hub, before[0], 1.0)?;
    let all = stored().await?;
    let reports = all - stored_before;
    ensure!(reports >= 0.98 * to_alone, "the hub got {reports} reports, and a peer {to_alone}");

    // The hub is also charged for compacting all that it has left, which the peers are not.
    drop((hub, alone, guarded));
    let own_before = cpu_time("self")?;
    fleet.finish_compaction().await?;
    cost.micros = cost.micros / reports + (cpu_time("self")? - own_before).as_secs_f64() * 1e6 / all;
    cost.written_bytes /= reports;
    Ok([cost, alone_cost, guarded_cost])
}

fn table_of(title: String, head: &'static [&'static str], costs: &[Cost; 3], stored_bytes: &[f64]) -> Table {
    let mut table = Table::new(title, head);
    for (index, cost) in costs.iter().enumerate() {
        let mut row = vec![
            figure(cost.micros, 0, "µs"),
            ratio(costs[0].micros, cost.micros),
            figure(cost.wire_bytes, 0, "B"),
            figure(cost.written_bytes, 0, "B"),
            figure(cost.peak_mebibytes, 0, "MiB"),
        ];
        row.extend(stored_bytes.get(index).map(|bytes| figure(*bytes, 0, "B")));
        table.add(cost.name, row);
    }
    table
}

/// Killed when dropped.
struct RealAgent(Child);

impl Drop for RealAgent {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

fn agent_command(verb: &str) -> Result<Command> {
    let mut command = Command::new(built("fleetward-agent")?);
    command.arg(verb).env_clear().env("FLEETWARD_CONTAINER_SOCKETS", "none");
    // They all share this machine, and each would run its package manager.
    command.env("FLEETWARD_PACKAGE_UPDATES", "false");
    command.env("FLEETWARD_INTERVAL", format!("{}s", PACE.as_secs()));
    Ok(command)
}

pub async fn real(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(1000);
    // First, so that loopback has carried traffic, and is in the reports.
    let fleet = Fleet::create(1).await?;
    let record = |_| Ok(serde_json::from_slice(&agent_command("once")?.output()?.stdout)?);
    let recorded: Vec<Value> = (0..RECORDED_REPORTS).map(record).collect::<Result<_>>()?;
    let lines = |host: usize, at: Timestamp| {
        influx_lines(host, &recorded[(host + at.seconds() as usize / 2) % RECORDED_REPORTS], at)
    };
    let tls = PeerTls::generate()?;
    let peers = start_peers(&tls, hosts, &lines).await?;

    let hub = fleet.start(|_| {}).await?;
    let mut owner = fleet.log_in(&hub).await?;
    let settings = agent_settings(&mut owner, &hub).await?;
    let script = api_token(&mut owner, &["hosts:manage", "monitoring:read"]).await?;
    let fields = json!({ "maxUses": hosts }).to_string();
    let created = owner.send(Method::POST, "/api/admin/registration-tokens", Some(&script), fields).await?;
    let created: Value = serde_json::from_slice(&created)?;
    let token = created["data"]["token"].as_str().context("no registration token")?;
    let states = scratch_folder()?;
    let mut agents = Vec::new();
    for host in 0..hosts {
        let mut command = agent_command("run")?;
        command.envs(settings.iter().map(|(key, value)| (format!("FLEETWARD_{}", key.to_uppercase()), value)));
        command.env("FLEETWARD_TOKEN", token).env("FLEETWARD_NAME", format!("agent-{host}"));
        command.env("FLEETWARD_STATE_DIR", states.path().join(host.to_string()));
        agents.push(RealAgent(command.stderr(Stdio::null()).spawn().context("cannot start an agent")?));
        sleep(10 * PACE / hosts as u32).await;
    }
    sleep(5 * PACE).await;
    let port = hub.port;
    let stored = async || own_metric(port, &script, "reports_stored_total").await;
    let costs = compare(&fleet, hub, stored, peers, &lines, options.duration(120)).await?;
    let values = count_values(&lines(0, Timestamp::now()));
    let head = &["Server", "CPU a report", "Hub ÷ this", "On the wire", "Written", "Peak memory"];
    Ok(table_of(format!("{hosts} real agents over TLS, {values} values every 2 s"), head, &costs, &[]))
}

/// Bytes a report after a day, in the hub and in VictoriaMetrics. Both get only the series that the hub keeps.
async fn stored_bytes() -> Result<[f64; 2]> {
    let times = past_days(1, INTERVAL.as_millis() as i64).map(Timestamp::from_millis);
    let samples_of = |host: usize| {
        times.clone().map(move |at| {
            let report: Report = serde_json::from_str(&REALISTIC.report(host, at, 10)).expect("it is a report");
            sample_of_report(&report, at)
        })
    };
    let reports = (STORED_HOSTS * times.clone().count()) as f64;
    let fleet = Fleet::create(1).await?;
    let [empty, _] = fleet.file_bytes();
    fleet.import(STORED_HOSTS, samples_of).await?;
    let victoria = Victoria::start().await?;
    for host in 0..STORED_HOSTS {
        victoria.import(host, samples_of(host)).await?;
    }
    victoria.settle().await?;
    let held = victoria.metric(r#"vm_rows{type="storage/"#).await?;
    let values = samples_of(0).next().map_or(0, |sample| sample.readings.len() + sample.parts.len()) as f64 * reports;
    ensure!(held == values, "VictoriaMetrics holds {held} values of {values}");
    let ours = fleet.file_bytes().iter().sum::<f64>() - empty;
    Ok([ours / reports, victoria.metric("vm_data_size_bytes").await? / reports])
}

pub async fn realistic(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(1000);
    let lines = |host: usize, at: Timestamp| {
        influx_lines(host, &serde_json::from_str(&REALISTIC.report(host, at, 2)).expect("it is JSON"), at)
    };
    let tls = PeerTls::generate()?;
    let peers = start_peers(&tls, hosts, &lines).await?;
    let fleet = Fleet::create(hosts).await?;
    fleet.bind().await?;
    let hub = fleet.start(|_| {}).await?;
    let mut running = Running::start(&fleet, &hub, REALISTIC, PACE).await?;
    let stored = async || Ok(running.acknowledged());
    let costs = compare(&fleet, hub, stored, peers, &lines, options.duration(120)).await;
    running.stop();
    let values = count_values(&lines(0, Timestamp::now()));
    let head = &["Server", "CPU a report", "Hub ÷ this", "On the wire", "Written", "Peak memory", "Stored"];
    Ok(table_of(
        format!("{hosts} realistic hosts over TLS, {values} values every 2 s"),
        head,
        &costs?,
        &stored_bytes().await?,
    ))
}
