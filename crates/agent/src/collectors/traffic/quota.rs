//! A monthly traffic quota, as the settings give it.

use anyhow::{Context, Result, bail, ensure};
use fleetward_config::Settings;
use fleetward_wire::Timestamp;
use time::{Date, OffsetDateTime};

const PREFIXES: [&str; 5] = ["k", "m", "g", "t", "p"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Both,
    In,
    Out,
    Larger,
}

#[derive(Clone, Copy, Debug)]
pub struct Quota {
    pub bytes: u64,
    pub reset_day: u8,
    pub direction: Direction,
}

impl Quota {
    pub fn read(settings: &Settings) -> Result<Option<Self>> {
        settings.require_with("traffic_reset_day", "traffic_quota")?;
        settings.require_with("traffic_direction", "traffic_quota")?;
        let Some(bytes) = settings.parsed("traffic_quota", parse_size)? else { return Ok(None) };
        let reset_day = settings.parsed("traffic_reset_day", parse_day)?.unwrap_or(1);
        let direction = settings.parsed("traffic_direction", parse_direction)?.unwrap_or(Direction::Both);
        Ok(Some(Self { bytes, reset_day, direction }))
    }

    pub fn counted(&self, [received, sent]: [u64; 2]) -> u64 {
        match self.direction {
            Direction::Both => received.saturating_add(sent),
            Direction::In => received,
            Direction::Out => sent,
            Direction::Larger => received.max(sent),
        }
    }

    /// The last midnight, in UTC, that began a reset day. A month that is too short resets on its last day.
    pub fn month_start(&self, now: Timestamp) -> Option<Timestamp> {
        let reset_in = |date: Date| date.replace_day(self.reset_day.min(date.month().length(date.year()))).ok();
        let today = OffsetDateTime::from_unix_timestamp(now.seconds()).ok()?.date();
        let in_last_month = || reset_in(today.replace_day(1).ok()?.previous_day()?);
        let start = reset_in(today).filter(|reset| *reset <= today).or_else(in_last_month)?;
        Some(Timestamp::from_millis(start.midnight().assume_utc().unix_timestamp() * 1000))
    }
}

/// `GB` is a power of 1,000, and `GiB` one of 1,024.
pub fn parse_size(text: &str) -> Result<u64> {
    const EXPECTED: &str = "expected a size with its unit, such as 1TB, 500 GiB or 1.5 TB";
    let (number, unit) = text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).context(EXPECTED)?);
    let number: f64 = number.trim().parse().ok().context(EXPECTED)?;
    let unit = unit.to_ascii_lowercase();
    let (prefix, base): (_, f64) = match unit.strip_suffix("ib") {
        Some(prefix) => (prefix, 1024.0),
        None => (unit.strip_suffix('b').context(EXPECTED)?, 1000.0),
    };
    let power = PREFIXES.iter().position(|known| *known == prefix).context(EXPECTED)?;
    let bytes = (number * base.powi(power as i32 + 1)).round();
    ensure!(bytes >= 1.0, "the quota must be more than zero");
    Ok(bytes as u64)
}

fn parse_day(text: &str) -> Result<u8> {
    text.parse().ok().filter(|day| (1..=31).contains(day)).context("expected a day of the month, from 1 to 31")
}

fn parse_direction(text: &str) -> Result<Direction> {
    Ok(match text.to_ascii_lowercase().as_str() {
        "both" => Direction::Both,
        "in" => Direction::In,
        "out" => Direction::Out,
        "larger" => Direction::Larger,
        _ => bail!("expected both, in, out or larger"),
    })
}
