//! Labels describe a host. A selector picks the hosts that have all of its labels.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MAX_LABELS: usize = 64;
const MAX_KEY_CHARS: usize = 64;
const MAX_VALUE_CHARS: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "BTreeMap<String, String>")]
pub struct Labels(BTreeMap<String, String>);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidLabel {
    #[error("the label name {0:?} must be 1 to {MAX_KEY_CHARS} of A-Z a-z 0-9 - _ . /")]
    Key(String),
    #[error("the value of the label {0:?} must be at most {MAX_VALUE_CHARS} characters, with no control characters")]
    Value(String),
    #[error("there may be at most {MAX_LABELS} labels")]
    TooMany,
}

impl TryFrom<BTreeMap<String, String>> for Labels {
    type Error = InvalidLabel;

    fn try_from(map: BTreeMap<String, String>) -> Result<Self, InvalidLabel> {
        if map.len() > MAX_LABELS {
            return Err(InvalidLabel::TooMany);
        }
        for (key, value) in &map {
            let allowed = |c: char| c.is_ascii_alphanumeric() || "-_./".contains(c);
            if key.is_empty() || key.len() > MAX_KEY_CHARS || !key.chars().all(allowed) {
                return Err(InvalidLabel::Key(key.clone()));
            }
            if value.chars().count() > MAX_VALUE_CHARS || value.chars().any(char::is_control) {
                return Err(InvalidLabel::Value(key.clone()));
            }
        }
        Ok(Self(map))
    }
}

impl Labels {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// These labels, plus those of `defaults` that they do not set.
    pub fn or(&self, defaults: &Self) -> Result<Self, InvalidLabel> {
        Self::try_from(self.merged_over(defaults))
    }

    fn merged_over(&self, defaults: &Self) -> BTreeMap<String, String> {
        defaults.0.iter().chain(&self.0).map(|(key, value)| (key.clone(), value.clone())).collect()
    }
}

impl fmt::Display for Labels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(","))
    }
}

/// Labels that must all match. An empty selector matches every host.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub struct Selector(pub Labels);

impl Selector {
    pub fn matches_all(&self) -> bool {
        self.0.is_empty()
    }

    pub fn matches(&self, labels: &Labels) -> bool {
        self.0.iter().all(|(key, value)| labels.get(key) == Some(value))
    }

    /// Whether every host that `other` picks is one that this picks.
    pub fn covers(&self, other: &Self) -> bool {
        self.matches(&other.0)
    }

    /// The hosts that both pick. `None` if they want different values of one label.
    pub fn intersect(&self, other: &Self) -> Option<Self> {
        let both = Self(Labels(self.0.merged_over(&other.0)));
        other.covers(&both).then_some(both)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn selector(pairs: &[(&str, &str)]) -> Selector {
        Selector(Labels(pairs.iter().map(|(key, value)| (key.to_string(), value.to_string())).collect()))
    }

    #[test]
    fn more_labels_pick_fewer_hosts() {
        let (prod, prod_eu) = (selector(&[("env", "prod")]), selector(&[("env", "prod"), ("zone", "eu")]));
        assert!(prod.covers(&prod_eu));
        assert!(!prod_eu.covers(&prod));
        assert!(!prod.covers(&Selector::default()));
        assert_eq!(prod.intersect(&selector(&[("zone", "eu")])), Some(prod_eu));
        assert_eq!(prod.intersect(&selector(&[("env", "dev")])), None);
    }
}
