//! Alerts: rules are evaluated against live state in the background, so a report pays nothing for them.
//!
//! Rules, silences, channels and active alerts live in the state cache, and change like everything else in it.

mod book;
mod condition;
mod current;
mod defaults;
mod evaluate;
mod findings;
mod lifecycle;
mod manage;
mod naming;
mod overflow;
mod pulse_config;
mod round;
mod rules;
mod security;
mod sensitive_changes;
mod settings;
mod silences;
mod snapshot;
#[cfg(test)]
mod tests;
mod threshold;
mod threshold_findings;
mod trends;

pub(crate) use book::{AlertBook, AlertUpdate};
pub(crate) use lifecycle::{notification_of, wants};
pub use manage::{AlertAction, AlertView};
pub use pulse_config::PulseAlertConfig;
pub(crate) use round::{Alerting, RoundBy};
pub use rules::RuleEdit;
pub(crate) use security::{SecurityAlert, hub_alert};
pub use settings::AlertSettings;
pub use silences::NewSilence;
