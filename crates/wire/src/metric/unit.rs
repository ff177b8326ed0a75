//! A metric's unit, which sets its bounds and how it is written.

use std::ops::RangeInclusive;

use serde::Serialize;

/// Above any real rate, and low enough that sums of such values stay finite.
const MAX_AMOUNT: f64 = 1e18;
/// Certificates may last until the year 9999.
const MAX_DAYS: f64 = 3e6;
const MEBIBYTE: f64 = 1_048_576.0;
const BINARY_PREFIXES: [(f64, &str); 4] =
    [(MEBIBYTE * MEBIBYTE, "Ti"), (1024.0 * MEBIBYTE, "Gi"), (MEBIBYTE, "Mi"), (1024.0, "Ki")];
const DECIMAL_PREFIXES: [(f64, &str); 3] = [(1e9, "G"), (1e6, "M"), (1e3, "k")];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "MetricUnit"))]
#[serde(rename_all = "snake_case")]
pub enum Unit {
    Number,
    Boolean,
    Percent,
    Bytes,
    Mebibytes,
    BytesPerSecond,
    Celsius,
    Seconds,
    Milliseconds,
    /// Negative for a time in the past.
    Days,
    Rpm,
    /// A custom metric's, which may be anything.
    Any,
}

impl Unit {
    pub const fn bounds(self) -> RangeInclusive<f64> {
        match self {
            Self::Boolean => 0.0..=1.0,
            Self::Percent => 0.0..=100.0,
            Self::Celsius => -100.0..=300.0,
            Self::Days => -MAX_DAYS..=MAX_DAYS,
            Self::Any => -MAX_AMOUNT..=MAX_AMOUNT,
            Self::Number
            | Self::Rpm
            | Self::Bytes
            | Self::Mebibytes
            | Self::BytesPerSecond
            | Self::Seconds
            | Self::Milliseconds => 0.0..=MAX_AMOUNT,
        }
    }

    /// A percentage that is out of bounds is clamped, since rounding causes that. Any other such value is a gap.
    #[inline]
    pub fn sanitize(self, value: Option<f64>) -> Option<f64> {
        let bounds = self.bounds();
        let value = match (self, value?) {
            (Self::Percent, value) => value.clamp(*bounds.start(), *bounds.end()),
            // Agents send 0 when there is no sensor.
            (Self::Celsius, 0.0) => return None,
            (_, value) => value,
        };
        bounds.contains(&value).then_some(value)
    }

    /// As Prometheus wants it: a ratio for a percentage, bytes for a size, and seconds for a time.
    pub fn to_base_unit(self, value: f64) -> f64 {
        match self {
            Self::Percent => (value * 1e4).round() / 1e6,
            Self::Mebibytes => value * MEBIBYTE,
            Self::Milliseconds => value / 1000.0,
            Self::Days => (value * 86_400.0).round(),
            _ => value,
        }
    }

    /// For a message, such as `1.5 MB/s`.
    pub fn format(self, value: f64) -> String {
        let short = |value: f64| (value * 10.0).round() / 10.0;
        let scaled = |prefixes: &[(f64, &str)], symbol: &str| {
            let value = self.to_base_unit(value);
            let (scale, prefix) = prefixes.iter().find(|(scale, _)| value >= *scale).unwrap_or(&(1.0, ""));
            format!("{} {prefix}{symbol}", short(value / scale))
        };
        match self {
            Self::Number | Self::Boolean => short(value).to_string(),
            Self::Percent => format!("{}%", short(value)),
            Self::Bytes | Self::Mebibytes => scaled(&BINARY_PREFIXES, "B"),
            Self::BytesPerSecond => scaled(&DECIMAL_PREFIXES, "B/s"),
            Self::Celsius => format!("{} °C", short(value)),
            Self::Seconds => format!("{} s", short(value)),
            Self::Milliseconds => format!("{} ms", short(value)),
            Self::Days => format!("{} days", short(value)),
            Self::Rpm => format!("{} RPM", value.round()),
            Self::Any => ((value * 1e6).round() / 1e6).to_string(),
        }
    }
}
