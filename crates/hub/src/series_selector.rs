//! Picks series of a custom metric, as in Prometheus: `queue_length`, or `queue_length{queue="mail",env!="test"}`.

use std::str::FromStr;

use fleetward_wire::Metric;
use fleetward_wire::report::{CustomSeries, is_label_name, is_metric_name};
use fleetward_wire::resource::Resource;

use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SeriesSelector {
    pub name: String,
    matchers: Vec<Matcher>,
}

#[derive(Clone, Debug, PartialEq)]
struct Matcher {
    label: String,
    is_equal: bool,
    value: String,
}

impl SeriesSelector {
    /// A custom metric needs one, and no other may have one.
    pub fn for_metric(metric: Option<Metric>, series: Option<&str>) -> Result<Option<Self>> {
        match (metric == Some(Metric::Custom), series) {
            (true, None) => Err(Error::invalid("series is required: the name of the custom metric")),
            (false, Some(_)) => Err(Error::invalid("series is only for the metric named custom")),
            (_, series) => series.map(str::parse).transpose(),
        }
    }

    pub fn picks(&self, resource: Resource) -> bool {
        matches!(resource, Resource::Custom(series) if self.matches(series))
    }

    /// A label that is absent counts as empty.
    fn matches(&self, series: &CustomSeries) -> bool {
        let value_of = |label| series.labels.get(label).map_or("", String::as_str);
        series.name == self.name && self.matchers.iter().all(|it| (value_of(&it.label) == it.value) == it.is_equal)
    }

    pub fn has_labels(&self) -> bool {
        !self.matchers.is_empty()
    }
}

/// Returns the value and what follows it.
fn quoted(text: &str) -> Option<(String, &str)> {
    let mut characters = text.strip_prefix('"')?.chars();
    let mut value = String::new();
    loop {
        value.push(match characters.next()? {
            '"' => return Some((value, characters.as_str())),
            '\\' => characters.next().map(|escaped| if escaped == 'n' { '\n' } else { escaped })?,
            other => other,
        });
    }
}

fn matchers(mut rest: &str) -> Option<Vec<Matcher>> {
    let mut matchers = Vec::new();
    while rest.trim() != "}" {
        let (label, after) = rest.split_once('=')?;
        let is_equal = !label.ends_with('!');
        let label = Some(label.strip_suffix('!').unwrap_or(label).trim()).filter(|label| is_label_name(label))?;
        let (value, after) = quoted(after.trim_start())?;
        matchers.push(Matcher { label: label.to_owned(), is_equal, value });
        rest = after.trim_start().strip_prefix(',').or((after.trim() == "}").then_some(after))?;
    }
    Some(matchers)
}

impl FromStr for SeriesSelector {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, labels) = text.split_once('{').unwrap_or((text, "}"));
        let is_valid = is_metric_name(name.trim()) && text.len() <= CustomSeries::MAX_ID_BYTES;
        let matchers = matchers(labels).filter(|_| is_valid).ok_or_else(|| {
            Error::invalid(
                "series must be a metric's name, optionally with labels compared by = or !=, \
                 such as queue_length{queue=\"mail\"}, in at most 512 bytes",
            )
        })?;
        Ok(Self { name: name.trim().to_owned(), matchers })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_selector_picks_by_name_and_labels_and_a_series_id_picks_its_series() {
        let mut series = CustomSeries::default();
        series.name = "queue".to_owned();
        series.labels.insert("name".to_owned(), "a\"b,}\\\n".to_owned());
        for (selector, matches) in [
            (series.id().as_str(), true),
            ("queue", true),
            (" queue { } ", true),
            (r#"queue{ name != "x" , env="", }"#, true),
            (r#"queue{name="x"}"#, false),
            (r#"queue{env!=""}"#, false),
            ("queues", false),
        ] {
            assert_eq!(selector.parse::<SeriesSelector>().unwrap().matches(&series), matches, "{selector}");
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for text in ["", "1a", "a b", "a{", "a{b}", "a{b=c}", r#"a{b=~"c"}"#, r#"a{b="c" d="e"}"#, r#"a{b="c"} + 1"#] {
            assert!(text.parse::<SeriesSelector>().is_err(), "{text}");
        }
    }
}
