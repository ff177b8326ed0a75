//! The Servers page in Chromium, while its hosts report. The browser's side is `ui/bench/serversPage.ts`.

use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use crate::Options;
use crate::hub::Fleet;
use crate::load::{self, Format, INTERVAL, Pace};
use crate::table::{Table, figure};

/// Enough to fill each sparkline.
const ROUNDS_BEFORE: usize = 30;
const FIGURES: [(&str, &str, &str); 7] = [
    ("usableMs", "Rows on screen, from an empty cache", "ms"),
    ("searchMs", "A search narrows them to one", "ms"),
    ("filesKilobytes", "First load: page, scripts, styles and font, gzipped", "kB"),
    ("firstFrameKilobytes", "The whole fleet, sent once", "kB"),
    ("hostsASecond", "After that: hosts a second", ""),
    ("kilobytesASecond", "After that: sent a second", "kB"),
    ("longestPauseMs", "After that: longest pause between frames", "ms"),
];

fn visit(plan: &Value) -> Result<Value> {
    let output = Command::new("npm")
        .args(["run", "--silent", "bench"])
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../ui"))
        .env("FLEETWARD_BENCH_PLAN", plan.to_string())
        .stderr(Stdio::inherit())
        .output()
        .context("cannot start npm")?;
    ensure!(output.status.success(), "the browser's side failed");
    Ok(serde_json::from_slice(&output.stdout)?)
}

pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let watch = options.duration(5);
    let fleet = Fleet::create(hosts).await?;
    let hub = fleet.start(|_| {}).await?;
    for _ in 0..ROUNDS_BEFORE {
        load::send(hub.port, &fleet.tokens, Format::ReportWithFacts, Pace::OneRound).await?;
    }
    let plan = json!({
        "url": format!("http://127.0.0.1:{}/", hub.port),
        "cookie": fleet.log_in(&hub).await?.cookie,
        "lastHost": format!("host-{}", hosts - 1),
        "watchSeconds": watch.as_secs(),
    });
    let pace = Pace::Steady { interval: INTERVAL, lasts: watch + 12 * INTERVAL };
    let seen = tokio::select! {
        seen = tokio::task::spawn_blocking(move || visit(&plan)) => seen??,
        ended = load::send(hub.port, &fleet.tokens, Format::ReportWithFacts, pace) => {
            ended?;
            bail!("the browser outlasted the load")
        }
    };
    let mut figures = Vec::new();
    for (key, name, unit) in FIGURES {
        figures.push((name, figure(seen[key].as_f64().with_context(|| format!("no {key}"))?, 0, unit)));
    }
    Ok(Table::of_figures(format!("The Servers page, while {hosts} hosts report every 10 s"), &figures))
}
