//! An assignment from the hub, read and bounded.

use std::time::Duration;

use fleetward_probe::Probe;
use fleetward_wire::check::{Assignment, ProbeSpec, RETRY_SECONDS};
use serde_json::Value;

pub struct Task {
    pub check_id: i64,
    pub revision: u32,
    pub interval: Duration,
    /// As JSON. A hub that was restored from a backup may use a revision twice.
    spec: String,
    /// Or why it cannot be run.
    pub probe: Result<Probe, String>,
}

impl Task {
    pub fn new(assignment: &Assignment<Value>) -> Self {
        let spec = assignment.probe.to_string();
        let probe = parse(&spec, &assignment.probe["options"]);
        Self {
            check_id: assignment.check_id,
            revision: assignment.revision,
            interval: Duration::from_secs(assignment.interval_seconds.max(1).into()),
            spec,
            probe: probe.map_err(|problem| format!("This agent cannot run the check ({problem}); update the agent")),
        }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.revision == other.revision && self.interval == other.interval && self.spec == other.spec
    }

    pub fn retry_interval(&self) -> Duration {
        self.interval.min(Duration::from_secs(RETRY_SECONDS.into()))
    }
}

/// It goes through text, because reading and writing a `Value` would add much code to the program.
fn parse(spec: &str, options: &Value) -> Result<Probe, String> {
    let spec: ProbeSpec = serde_json::from_slice(spec.as_bytes()).map_err(|_| "unknown type or format")?;
    // To skip a newer option could pass a check that should fail.
    let known = serde_json::to_vec(&spec.options).unwrap_or_default();
    let known: Value = serde_json::from_slice(&known).unwrap_or_default();
    let mut given = options.as_object().into_iter().flatten();
    if given.any(|(name, value)| !value.is_null() && known.get(name).is_none()) {
        return Err("unknown option".to_owned());
    }
    Probe::parse(&spec).map_err(|error| error.to_string())
}
