//! The status codes that a check accepts.

use std::ops::RangeInclusive;

use crate::InvalidProbe;
use crate::invalid::invalid;
use crate::stop::Stop;

#[derive(Clone, Debug)]
pub(super) struct Statuses(Vec<RangeInclusive<u16>>);

impl Statuses {
    pub fn parse(text: &str) -> Result<Self, InvalidProbe> {
        let ranges: Option<Vec<_>> = text.split(',').map(parse_range).collect();
        let problem = "expected codes from 100 to 599 and ranges of them, such as 200-299, 401";
        ranges.map(Self).ok_or_else(|| invalid("expected_status", problem))
    }

    pub fn evaluate(&self, status: u16) -> Result<(), Stop> {
        if self.0.iter().any(|range| range.contains(&status)) {
            return Ok(());
        }
        let describe = |range: &RangeInclusive<u16>| match (range.start(), range.end()) {
            (low, high) if low == high => low.to_string(),
            (low, high) => format!("{low}-{high}"),
        };
        let expected: Vec<String> = self.0.iter().map(describe).collect();
        Err(Stop::Unexpected(format!("The status is {status}, not {}", expected.join(", "))))
    }
}

fn parse_range(text: &str) -> Option<RangeInclusive<u16>> {
    let text = text.trim().to_ascii_lowercase();
    let code = |text: &str| text.trim().parse().ok().filter(|code| (100..600).contains(code));
    let range = match (text.strip_suffix("xx"), text.split_once('-')) {
        (Some(class), _) => code(&format!("{class}00"))?..=code(&format!("{class}99"))?,
        (None, Some((low, high))) => code(low)?..=code(high)?,
        (None, None) => code(&text)?..=code(&text)?,
    };
    Some(range).filter(|range| !range.is_empty())
}
