//! What the default alert rules add to the CPU that a report costs.

use anyhow::{Context, Result};
use hyper::Method;
use serde_json::Value;

use crate::Options;
use crate::hub::Fleet;
use crate::load::{self, Format, INTERVAL, Pace};
use crate::table::{Table, figure, ratio};

const RULES: &str = "/api/alerts/rules";

async fn micros_a_report(hosts: usize, has_rules: bool, pace: Pace) -> Result<f64> {
    let fleet = Fleet::create(hosts).await?;
    let hub = fleet.start(|_| {}).await?;
    if !has_rules {
        let mut client = fleet.log_in(&hub).await?;
        for rule in serde_json::from_slice::<Vec<Value>>(&client.get(RULES).await?)? {
            let path = format!("{RULES}/{}", rule["id"].as_str().context("a rule has no id")?);
            client.send(Method::DELETE, &path, None, String::new()).await?;
        }
    }
    load::send(hub.port, &fleet.tokens, Format::Report, Pace::OneRound).await?;
    let before = hub.cpu_time()?;
    let reports = load::send(hub.port, &fleet.tokens, Format::Report, pace).await?.count();
    Ok((hub.cpu_time()? - before).as_secs_f64() * 1e6 / reports as f64)
}

/// Rules cost by the host and the second, so flat out they are spread over more reports than in a real fleet.
pub async fn run(options: &Options) -> Result<Table> {
    let hosts = options.hosts.unwrap_or(10_000);
    let lasts = options.duration(30);
    let mut table =
        Table::new(format!("CPU a report, {hosts} hosts"), &["Reports", "No rules", "Default rules", "Ratio"]);
    for (name, pace) in [("Flat out", Pace::FlatOut(lasts)), ("Each 10 s", Pace::Steady { interval: INTERVAL, lasts })]
    {
        let without = micros_a_report(hosts, false, pace).await?;
        let with = micros_a_report(hosts, true, pace).await?;
        table.add(name, [figure(without, 1, "µs"), figure(with, 1, "µs"), ratio(with, without)]);
    }
    Ok(table)
}
