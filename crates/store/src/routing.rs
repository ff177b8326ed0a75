//! Which alerts a channel gets beyond its selector and level, and when.

use fleetward_access::named_enum;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Routing {
    /// Empty is every rule. [`Routing::SECURITY`] stands for the alerts that have no rule.
    pub rule_ids: Vec<String>,
    pub remind_every_seconds: Option<u32>,
    /// The channel gets an alert only if nobody has acknowledged it this long after it first notified.
    pub escalate_after_seconds: Option<u32>,
    pub quiet_hours: Option<QuietHours>,
}

impl Routing {
    pub const SECURITY: &str = "security";
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct QuietHours {
    /// An IANA name, such as `Europe/Berlin`.
    pub time_zone: String,
    pub periods: Vec<QuietPeriod>,
    /// Whether critical alerts are sent at once all the same. Security alerts always are.
    #[serde(default)]
    pub except_critical: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct QuietPeriod {
    /// The days on which it begins.
    pub days: Vec<Weekday>,
    /// On the zone's clock, such as `22:00`.
    pub from: String,
    /// If this is not after `from`, it is on the next day.
    pub to: String,
}

named_enum! {
    pub enum Weekday {
        Monday = "mon",
        Tuesday = "tue",
        Wednesday = "wed",
        Thursday = "thu",
        Friday = "fri",
        Saturday = "sat",
        Sunday = "sun",
    }
}

json_column!(Routing);
