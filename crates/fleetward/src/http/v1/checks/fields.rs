//! What a request may say about a check.

use std::borrow::Cow;

use fleetward_access::{Labels, Selector};
use fleetward_hub::{CheckEdit, CheckPlaces};
use fleetward_store::CheckKind;
use fleetward_wire::check::ProbeOptions;
use schemars::{Schema, SchemaGenerator};
use serde_json::{Map, Value};

use crate::http::prelude::*;

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum TheHub {
    Hub,
}

/// `"hub"`, or a selector of the hosts whose agents run the check.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = r#"expected "hub", or a selector of hosts such as {"site": "office"}"#)]
pub enum CheckOrigin {
    Hub(TheHub),
    Hosts(Selector),
}

/// The hub reads them, so that an edit can tell an absent one from a null one.
#[derive(Deserialize)]
struct GivenOptions(Map<String, Value>);

impl JsonSchema for GivenOptions {
    fn schema_name() -> Cow<'static, str> {
        ProbeOptions::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        ProbeOptions::json_schema(generator)
    }
}

/// An absent field gets its default in a new check, and is unchanged in an edit. Null removes a probe's option.
#[derive(Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct CheckFields {
    /// `http` by default. It cannot be changed later.
    #[serde(rename = "type")]
    kind: Option<CheckKind>,
    /// Made from the target by default.
    name: Option<String>,
    /// False pauses it.
    enabled: Option<bool>,
    labels: Option<Labels>,
    /// http: a URL. tcp: `host:port`. tls: `host` or `host:port`. icmp: a host. dns: the name to look up.
    target: Option<String>,
    /// 60 by default, and 3600 for tls.
    interval_seconds: Option<u32>,
    /// 10 by default. At most 60, and at most the interval.
    timeout_seconds: Option<u32>,
    /// How many failures in a row make a place vote down. 3 by default.
    failures: Option<u32>,
    from: Option<CheckOrigin>,
    /// heartbeat: the time from one ping to the next. Give this or `cron`.
    period_seconds: Option<u32>,
    /// heartbeat: a crontab line of five fields.
    cron: Option<String>,
    /// heartbeat: the IANA zone of `cron`. UTC by default.
    time_zone: Option<String>,
    /// heartbeat: how late a ping may be, and how long a run may take after `/start`. 300 by default.
    grace_seconds: Option<u32>,
    #[serde(flatten)]
    options: GivenOptions,
}

impl From<CheckFields> for CheckEdit {
    fn from(fields: CheckFields) -> Self {
        let mut edit = Self::default();
        edit.kind = fields.kind;
        edit.name = fields.name;
        edit.enabled = fields.enabled;
        edit.labels = fields.labels;
        edit.target = fields.target;
        edit.interval_seconds = fields.interval_seconds;
        edit.timeout_seconds = fields.timeout_seconds;
        edit.failures = fields.failures;
        edit.from = fields.from.map(|from| match from {
            CheckOrigin::Hub(_) => CheckPlaces::Hub,
            CheckOrigin::Hosts(selector) => CheckPlaces::Hosts(selector),
        });
        edit.period_seconds = fields.period_seconds;
        edit.cron = fields.cron;
        edit.time_zone = fields.time_zone;
        edit.grace_seconds = fields.grace_seconds;
        edit.options = fields.options.0;
        edit
    }
}
