//! Sends one report a request, from each host in turn, over a pool of connections.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use anyhow::{Result, ensure};
use fleetward_wire::{Timestamp, TokenDigest};
use futures_util::stream::{FuturesUnordered, TryStreamExt};
use hyper::Method;
use tokio::time::{Instant, sleep_until};

use crate::client::Client;
use crate::hub::key_of;
use crate::readings;

/// How often an agent reports.
pub const INTERVAL: Duration = Duration::from_secs(10);
const CONNECTIONS: usize = 256;
/// On a fast clock, one slow sync of the disk outlasts the hub's timeouts.
pub const FAST_CLOCK_RETRIES: usize = 100;

#[derive(Clone, Copy)]
pub enum Format {
    Report,
    /// For a hub on a fast clock, so a failed request is sent again.
    ReportWithParts,
    /// With the facts about the machine that the Servers page shows.
    ReportWithFacts,
    /// On a new connection each time, as when the hub cannot keep one open for each agent.
    ReportAndHangUp,
    /// For a fleet that is bound to its keys.
    SignedReport,
    InfluxLine,
    /// With the label that the hub has for each host.
    InfluxLineWithZone,
}

#[derive(Clone, Copy)]
pub enum Pace {
    /// One report from each host, as fast as they are accepted.
    OneRound,
    FlatOut(Duration),
    /// Each host reports once an interval. Time is counted from when a report was due, so a stall counts in full.
    Steady {
        interval: Duration,
        lasts: Duration,
    },
}

/// Sorted.
pub struct Latencies(Vec<Duration>);

impl Latencies {
    pub fn new(mut times: Vec<Duration>) -> Self {
        times.sort_unstable();
        Self(times)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn ms_at(&self, percentile: f64) -> f64 {
        let rank = (self.0.len() as f64 * percentile / 100.0).ceil() as usize;
        self.0[rank.max(1) - 1].as_secs_f64() * 1000.0
    }
}

/// Fails unless every report gets a 2xx.
pub async fn send(port: u16, tokens: &[String], format: Format, pace: Pace) -> Result<Latencies> {
    let signers = if matches!(format, Format::SignedReport) { tokens } else { &[] };
    let keys: Vec<_> = signers.iter().map(|token| key_of(TokenDigest::of(token))).collect();
    let next = Cell::new(0);
    let times = RefCell::new(Vec::new());
    let start = Instant::now();
    let take_turn = || {
        let number = next.replace(next.get() + 1);
        let due = match pace {
            Pace::OneRound => (number < tokens.len()).then(Instant::now),
            Pace::FlatOut(lasts) => Some(Instant::now()).filter(|&now| now < start + lasts),
            Pace::Steady { interval, lasts } => {
                Some(start + interval * number as u32 / tokens.len() as u32).filter(|&due| due < start + lasts)
            }
        };
        due.map(|due| (number, due))
    };
    let connection = async || {
        let mut kept = None;
        while let Some((number, due)) = take_turn() {
            let mut now = Timestamp::now();
            if matches!(pace, Pace::Steady { .. }) {
                now = Timestamp::from_millis(now.millis() - start.elapsed().as_millis() as i64) + (due - start);
                sleep_until(due).await;
            }
            let host = number % tokens.len();
            let sample = readings::sample(host, now.millis());
            let (path, body) = match format {
                Format::Report | Format::ReportAndHangUp | Format::SignedReport => {
                    ("/api/ingest", readings::report(host, &sample))
                }
                Format::ReportWithFacts => ("/api/ingest", readings::report_with_facts(host, &sample)),
                Format::ReportWithParts => ("/api/ingest", readings::report_with_parts(host, number as i64)),
                Format::InfluxLine => ("/write", readings::influx_line(host, &sample)),
                Format::InfluxLineWithZone => {
                    let zone = format!(",zone={} ", readings::zone_of(host));
                    ("/write", readings::influx_line(host, &sample).replacen(' ', &zone, 1))
                }
            };
            let mut post = async || {
                let mut client = match kept.take() {
                    Some(client) => client,
                    None => Client::connect(port).await?,
                };
                client.key = keys.get(host).cloned();
                client.send(Method::POST, path, Some(&tokens[host]), body.clone()).await?;
                kept = Some(client).filter(|_| !matches!(format, Format::ReportAndHangUp));
                anyhow::Ok(())
            };
            let mut outcome = post().await;
            for _ in 0..if matches!(format, Format::ReportWithParts) { FAST_CLOCK_RETRIES } else { 0 } {
                if outcome.is_err() {
                    outcome = post().await;
                }
            }
            outcome?;
            times.borrow_mut().push(due.elapsed());
        }
        anyhow::Ok(())
    };
    let connections: FuturesUnordered<_> = (0..CONNECTIONS.min(tokens.len())).map(|_| connection()).collect();
    connections.try_collect::<()>().await?;
    ensure!(!times.borrow().is_empty(), "the run was too short to send a report");
    Ok(Latencies::new(times.take()))
}
