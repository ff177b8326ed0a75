//! Bytes on disk for each value, on readings from the real agent.

use std::io::Write;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fleetward_hub::readings_of;
use fleetward_series::{Readings, Sample};
use fleetward_wire::{Report, Timestamp};

use crate::Options;
use crate::hub::Fleet;
use crate::load::INTERVAL;
use crate::process::{built, scratch_folder};
use crate::readings::noise;
use crate::table::{Table, figure, ratio};
use crate::victoria::Victoria;

/// Keeps the machine idle, computing or writing, for a few seconds each.
fn vary_load(until: Instant) -> Result<()> {
    let folder = scratch_folder()?;
    for phase in (0..).take_while(|_| Instant::now() < until) {
        let end = Instant::now() + Duration::from_secs_f64(1.0 + 8.0 * noise(phase, 1));
        let memory = vec![1u8; (noise(phase, 2) * 2e8) as usize];
        while Instant::now() < end {
            match (noise(phase, 3) * 3.0) as u8 {
                0 => std::thread::sleep(Duration::from_millis(100)),
                1 => drop(std::hint::black_box(memory.clone())),
                _ => {
                    let mut file = std::fs::File::create(folder.path().join("load"))?;
                    file.write_all(&memory[..memory.len() / 100])?;
                    file.sync_all()?;
                }
            }
        }
    }
    Ok(())
}

fn record(lasts: Duration) -> Result<Vec<u8>> {
    let until = Instant::now() + lasts;
    let load = std::thread::spawn(move || vary_load(until));
    let mut recording = Vec::new();
    let mut agent = Command::new(built("fleetward-agent")?);
    agent.arg("once").env("FLEETWARD_PACKAGE_UPDATES", "false");
    while Instant::now() < until {
        recording.extend(agent.output()?.stdout);
    }
    load.join().expect("the load does not panic").map(|()| recording)
}

pub async fn run(options: &Options) -> Result<Table> {
    let recording = match &options.recording {
        Some(path) => std::fs::read(path)?,
        None => record(options.duration(600))?,
    };
    let reports = serde_json::Deserializer::from_slice(&recording).into_iter::<Report>();
    let recorded: Vec<Readings> = reports.map(|report| Ok(readings_of(&report?))).collect::<Result<_>>()?;
    ensure!(!recorded.is_empty(), "the recording holds no report");

    // Each host plays the recording once, at the usual interval and with a timer's jitter. Looping it would give a
    // compressor repeats that real readings lack.
    let hosts = options.hosts.unwrap_or(500);
    let start = Timestamp::now() - INTERVAL * recorded.len() as u32;
    let samples_of = |host: usize| {
        recorded.iter().enumerate().map(move |(index, &readings)| {
            let at_ms = (start + INTERVAL * index as u32).millis() + (noise(host as u64, index as u64) * 4.0) as i64;
            Sample { source: 0, sent_ms: at_ms, at_ms, readings, parts: Vec::new() }
        })
    };
    let values = (hosts * recorded.iter().flatten().flatten().count()) as f64;

    let fleet = Fleet::create(1).await?;
    let [empty, _] = fleet.file_bytes();
    fleet.import(hosts, samples_of).await?;
    let ours = fleet.file_bytes().iter().sum::<f64>() - empty;

    let victoria = Victoria::start().await?;
    for host in 0..hosts {
        victoria.import(host, samples_of(host)).await?;
    }
    victoria.settle().await?;
    let held = victoria.metric(r#"vm_rows{type="storage/"#).await?;
    ensure!(held == values, "VictoriaMetrics holds {held} values of {values}");
    let theirs = victoria.metric("vm_data_size_bytes").await?;

    let title = format!("Disk, {hosts} hosts with {} recorded reports each", recorded.len());
    let mut table = Table::new(title, &["Store", "Bytes a value", "Hub ÷ this"]);
    for (name, bytes) in [("Fleetward, with rollups and indexes", ours), ("VictoriaMetrics, with its index", theirs)] {
        table.add(name, [figure(bytes / values, 2, ""), ratio(ours, bytes)]);
    }
    Ok(table)
}
