//! A threshold on one metric. Everything about `below` mirrors `above`: its levels, their limits and its wording.

use fleetward_store::{Direction, Metric};
use fleetward_wire::metric::Unit;

use crate::text::within;
use crate::{Error, Result};

/// A threshold stays this far from the end of the scale at which its alert clears, so that it can clear.
const MARGIN: f64 = 0.01;
const MAX_LEVEL: f64 = 1e15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Threshold {
    pub metric: Metric,
    pub direction: Direction,
    /// The alert fires at this value, and beyond it.
    pub trigger: f64,
    /// The alert ends once the value is back past this one.
    pub clear: f64,
    pub critical: Option<f64>,
}

/// Whether `value` is further than `level` in the direction of the alert.
pub(super) fn is_beyond(direction: Direction, value: f64, level: f64) -> bool {
    match direction {
        Direction::Above => value > level,
        Direction::Below => value < level,
    }
}

/// The lowest and the highest level that a rule may have.
fn scale(metric: Metric) -> (f64, f64) {
    let unit = metric.definition().unit;
    let (lowest, highest) = unit.bounds().into_inner();
    (lowest.max(-MAX_LEVEL), if matches!(unit, Unit::Percent | Unit::Boolean) { highest } else { MAX_LEVEL })
}

/// Where an alert ends if its rule does not say: a tenth back from the threshold, and within the scale.
pub(crate) fn default_clear(metric: Metric, direction: Direction, trigger: f64) -> f64 {
    let (lowest, highest) = scale(metric);
    match direction {
        Direction::Above if trigger > 0.0 => (trigger * 0.9 * 1e4).floor() / 1e4,
        Direction::Above => rounded((trigger * 1.1).min(trigger - MARGIN).max(trigger.midpoint(lowest))),
        Direction::Below => rounded((trigger + MARGIN.max(trigger.abs() / 10.0)).min(trigger.midpoint(highest))),
    }
}

fn rounded(level: f64) -> f64 {
    (level * 1e4).round() / 1e4
}

impl Threshold {
    fn reaches(&self, value: f64, level: f64) -> bool {
        value == level || is_beyond(self.direction, value, level)
    }

    pub fn fires_at(&self, value: f64) -> bool {
        self.reaches(value, self.trigger)
    }

    pub fn clears_at(&self, value: f64) -> bool {
        !self.reaches(value, self.clear)
    }

    pub fn is_critical(&self, value: f64) -> bool {
        self.critical.is_some_and(|critical| self.reaches(value, critical))
    }

    pub fn worse(&self, one: f64, other: f64) -> f64 {
        if self.reaches(one, other) { one } else { other }
    }

    pub fn message(&self, subject: &str, value: f64) -> String {
        let definition = self.metric.definition();
        let label = definition.label;
        let what = match subject {
            "" => label.to_owned(),
            _ if self.metric == Metric::Custom => subject.to_owned(),
            _ => format!("{label} of {subject}"),
        };
        let limit = match self.direction {
            Direction::Above => "threshold",
            Direction::Below => "lower threshold",
        };
        format!("{what} is at {} ({limit} {})", definition.unit.format(value), definition.unit.format(self.trigger))
    }

    pub fn validate(&self) -> Result<()> {
        let Self { trigger, clear, critical, .. } = *self;
        let (lowest, highest) = scale(self.metric);
        let critical_levels = match self.direction {
            Direction::Above => {
                within("threshold", trigger, lowest + MARGIN..=highest)?;
                if clear <= lowest || clear >= trigger {
                    let rule = format!("clear must be above {lowest} and below the threshold of {trigger}");
                    return Err(Error::invalid(rule));
                }
                trigger..=highest
            }
            Direction::Below => {
                within("threshold", trigger, lowest..=highest - MARGIN)?;
                if clear >= highest || clear <= trigger {
                    let rule = format!("clear must be below {highest} and above the threshold of {trigger}");
                    return Err(Error::invalid(rule));
                }
                lowest..=trigger
            }
        };
        critical.map(|critical| within("critical", critical, critical_levels)).transpose().map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_clear_level_is_valid_anywhere_on_any_scale() {
        for (metric, direction, trigger, clear) in [
            (Metric::Load1, Direction::Above, 4.0, 3.6),
            (Metric::Load1, Direction::Below, 4.0, 4.4),
            (Metric::Cpu, Direction::Above, 0.01, 0.009),
            (Metric::Cpu, Direction::Below, 0.0, 0.01),
            (Metric::Cpu, Direction::Below, 99.99, 99.995),
            (Metric::Temperature, Direction::Above, -20.0, -22.0),
            (Metric::Temperature, Direction::Above, -99.0, -99.5),
            (Metric::Temperature, Direction::Below, -20.0, -18.0),
            (Metric::ContainerRunning, Direction::Below, 0.0, 0.01),
            (Metric::RaidDegraded, Direction::Above, 1.0, 0.9),
        ] {
            assert_eq!(default_clear(metric, direction, trigger), clear, "{metric} {direction} {trigger}");
            Threshold { metric, direction, trigger, clear, critical: None }.validate().unwrap();
        }
    }
}
