//! Validates what a user enters for a check. The result is whole, and holds no login.

use fleetward_access::{Labels, Selector};
use fleetward_probe::Probe;
use fleetward_store::{CheckKind, CheckMethod, CheckSettings, CronLine, Heartbeat, PingSchedule, ProbePlan};
use fleetward_wire::check::{ProbeKind, ProbeOptions, ProbeSpec};
use fleetward_wire::{Timestamp, TokenPrefix};
use serde_json::{Map, Value, json};
use url::Url;

use crate::calendar::CronSchedule;
use crate::redact::looks_secret;
use crate::text::{title, within};
use crate::{Error, Result};

const DAY_SECONDS: u32 = 86_400;
const DEFAULT_INTERVAL_SECONDS: u32 = 60;
const DEFAULT_TLS_INTERVAL_SECONDS: u32 = 3600;
const DEFAULT_TIMEOUT_SECONDS: u32 = 10;
const MAX_TIMEOUT_SECONDS: u32 = 60;
const DEFAULT_FAILURES: u32 = 3;
const DEFAULT_GRACE_SECONDS: u32 = 300;
const MAX_TARGET_BYTES: usize = 2048;
const NO_LOGIN: &str = "the hub stores no login for a check. Run it from an agent that has it in check_headers";

#[derive(Clone, Debug, PartialEq)]
pub enum CheckPlaces {
    Hub,
    Hosts(Selector),
}

/// What is absent stays as it is, or gets its default in a new check.
#[derive(Default)]
#[non_exhaustive]
pub struct CheckEdit {
    pub kind: Option<CheckKind>,
    pub name: Option<String>,
    pub enabled: Option<bool>,
    pub labels: Option<Labels>,
    pub target: Option<String>,
    pub interval_seconds: Option<u32>,
    pub timeout_seconds: Option<u32>,
    pub failures: Option<u32>,
    pub from: Option<CheckPlaces>,
    /// By their names in [`ProbeOptions`]. Null or empty text removes one.
    pub options: Map<String, Value>,
    pub period_seconds: Option<u32>,
    pub cron: Option<String>,
    pub time_zone: Option<String>,
    pub grace_seconds: Option<u32>,
}

/// As a browser would send it: with a scheme, in ASCII, and without its fragment.
fn normalized_url(target: &str) -> Result<String> {
    let invalid = || Error::invalid("target: expected a URL such as https://example.com/health");
    let whole = if target.contains("://") { target.to_owned() } else { format!("https://{target}") };
    let mut url =
        Url::parse(&whole).ok().filter(|url| ["http", "https"].contains(&url.scheme())).ok_or_else(invalid)?;
    if !url.username().is_empty() || url.password().is_some() {
        return Err(Error::invalid(format!("target has a user or password, and {NO_LOGIN}")));
    }
    let has_our_token = TokenPrefix::KNOWN.iter().any(|prefix| url.as_str().contains(prefix.as_str()));
    if has_our_token || url.query_pairs().any(|(name, value)| looks_secret(&name) && !value.is_empty()) {
        return Err(Error::invalid(format!("target seems to hold a token, and {NO_LOGIN}")));
    }
    url.set_fragment(None);
    Ok(url.into())
}

fn normalized_target(kind: ProbeKind, target: &str) -> Result<String> {
    let target = target.trim();
    if target.is_empty() || target.len() > MAX_TARGET_BYTES || target.contains(char::is_whitespace) {
        return Err(Error::invalid(format!("target must be 1 to {MAX_TARGET_BYTES} characters, with no spaces")));
    }
    if kind == ProbeKind::Http {
        return normalized_url(target);
    }
    // People paste a URL where a host belongs.
    let url = Url::parse(target).ok().filter(|_| target.contains("://"));
    let pasted = url.as_ref().and_then(|url| Some((url.host_str()?, url.port_or_known_default())));
    let (name, rest) = target.split_at(target.find(':').unwrap_or(target.len()));
    Ok(match pasted {
        Some((host, Some(port))) if matches!(kind, ProbeKind::Tcp | ProbeKind::Tls) => format!("{host}:{port}"),
        Some((host, _)) => host.to_owned(),
        None if name.is_ascii() => target.to_owned(),
        None => url::Host::parse(name).map_or_else(|_| target.to_owned(), |host| format!("{host}{rest}")),
    })
}

/// A name for a check that was given none.
pub(crate) fn default_check_name(settings: &CheckSettings) -> Result<String> {
    let target = &settings.probe().ok_or_else(|| Error::invalid("name is required for a heartbeat"))?.spec.target;
    let name = target.split_once("://").map_or(target.as_str(), |(_, rest)| rest);
    Ok(name.split('?').next().unwrap_or(name).trim_end_matches('/').chars().take(100).collect())
}

/// A status code or a JSON value may be given as a number, a boolean or a list, where the option is text.
fn option_value(name: &str, given: &Value) -> Result<Value> {
    if given.is_null() || given == "" {
        return Ok(Value::Null);
    }
    let as_text = match (name, given) {
        ("expected_status", Value::Number(_) | Value::Array(_)) => {
            json!(given.to_string().replace(['[', ']', '"'], ""))
        }
        ("json_value", Value::Number(_) | Value::Bool(_)) => json!(given.to_string()),
        _ => given.clone(),
    };
    match serde_json::from_value::<ProbeOptions>(json!({ name: as_text })) {
        Ok(read) if read == ProbeOptions::default() => Err(unknown_field(name)),
        Ok(_) => Ok(as_text),
        // Serde's own text quotes the value, which may be a secret.
        Err(cause) => Err(Error::invalid(format!(
            "{name}: expected {}",
            cause.to_string().rsplit("expected ").next().unwrap_or_default()
        ))),
    }
}

fn unknown_field(name: &str) -> Error {
    let is_login = looks_secret(name) || ["headers", "username", "auth"].contains(&name);
    Error::invalid(match name {
        _ if is_login => format!("{name}: {NO_LOGIN}"),
        "interval" | "timeout" | "period" | "grace" => {
            format!("unknown field `{name}`; did you mean `{name}_seconds`?")
        }
        "url" => "unknown field `url`; did you mean `target`?".to_owned(),
        _ => format!("unknown field `{name}`"),
    })
}

fn refuse_fields(kind: CheckKind, fields: &[(&str, bool)]) -> Result<()> {
    let given = fields.iter().find(|(_, is_given)| *is_given);
    given.map_or(Ok(()), |(field, _)| Err(Error::invalid(format!("{field} is not for checks of type {kind}"))))
}

impl CheckEdit {
    /// A new check that was given no name has an empty one.
    pub(crate) fn applied_to(self, old: Option<&CheckSettings>, now: Timestamp) -> Result<CheckSettings> {
        let is_heartbeat = self.target.is_none() && (self.period_seconds.is_some() || self.cron.is_some());
        let implied = if is_heartbeat { CheckKind::Heartbeat } else { CheckKind::Http };
        let kind = old.map(CheckSettings::kind).or(self.kind).unwrap_or(implied);
        if self.kind.is_some_and(|given| given != kind) {
            return Err(Error::invalid("type cannot be changed: add another check"));
        }
        let method = match kind.probe_kind() {
            Some(probe_kind) => {
                CheckMethod::Probe(Box::new(self.plan(kind, probe_kind, old.and_then(CheckSettings::probe))?))
            }
            None => CheckMethod::Heartbeat(self.heartbeat(old.and_then(CheckSettings::heartbeat), now)?),
        };
        Ok(CheckSettings {
            name: title("name", self.name.as_deref())?.or_else(|| Some(old?.name.clone())).unwrap_or_default(),
            enabled: self.enabled.or(old.map(|old| old.enabled)).unwrap_or(true),
            labels: self.labels.or_else(|| Some(old?.labels.clone())).unwrap_or_default(),
            method,
        })
    }

    fn options(&self, old: Option<&ProbePlan>) -> Result<ProbeOptions> {
        let mut options = json!(old.map(|old| old.spec.options.clone()).unwrap_or_default());
        for (name, value) in &self.options {
            options[name] = option_value(name, value)?;
        }
        Ok(serde_json::from_value(options).expect("each option was read by itself"))
    }

    fn plan(&self, kind: CheckKind, probe_kind: ProbeKind, old: Option<&ProbePlan>) -> Result<ProbePlan> {
        refuse_fields(
            kind,
            &[
                ("period_seconds", self.period_seconds.is_some()),
                ("cron", self.cron.is_some()),
                ("time_zone", self.time_zone.is_some()),
                ("grace_seconds", self.grace_seconds.is_some()),
            ],
        )?;
        let target = self.target.as_ref().or(old.map(|old| &old.spec.target));
        let target = normalized_target(probe_kind, target.ok_or_else(|| Error::invalid("target is required"))?)?;
        let usual_interval =
            if kind == CheckKind::Tls { DEFAULT_TLS_INTERVAL_SECONDS } else { DEFAULT_INTERVAL_SECONDS };
        let interval = self.interval_seconds.or(old.map(|old| old.interval_seconds)).unwrap_or(usual_interval);
        let interval_seconds = within("interval_seconds", interval, 1..=DAY_SECONDS)?;
        // A timeout that was not given moves out of the way of an interval that was.
        let kept_timeout = old.map_or(DEFAULT_TIMEOUT_SECONDS, |old| old.spec.timeout_seconds).min(interval_seconds);
        let longest = MAX_TIMEOUT_SECONDS.min(interval_seconds);
        let timeout_seconds = within("timeout_seconds", self.timeout_seconds.unwrap_or(kept_timeout), 1..=longest)?;
        let spec = ProbeSpec { kind: probe_kind, target, timeout_seconds, options: self.options(old)? };
        Probe::parse(&spec).map_err(|cause| Error::invalid(cause.to_string()))?;
        let failures = self.failures.or(old.map(|old| old.failures)).unwrap_or(DEFAULT_FAILURES);
        let from = match &self.from {
            Some(CheckPlaces::Hub) => None,
            Some(CheckPlaces::Hosts(selector)) => Some(selector.clone()),
            None => old.and_then(|old| old.from.clone()),
        };
        Ok(ProbePlan { spec, interval_seconds, failures: within("failures", failures, 1..=100)?, from })
    }

    fn heartbeat(&self, old: Option<&Heartbeat>, now: Timestamp) -> Result<Heartbeat> {
        self.options(None)?;
        let option = self.options.iter().find(|(_, value)| !value.is_null()).map(|(name, _)| name.as_str());
        refuse_fields(
            CheckKind::Heartbeat,
            &[
                ("target", self.target.as_ref().is_some_and(|target| !target.is_empty())),
                ("interval_seconds", self.interval_seconds.is_some()),
                ("timeout_seconds", self.timeout_seconds.is_some()),
                ("failures", self.failures.is_some()),
                ("from", matches!(self.from, Some(CheckPlaces::Hosts(_)))),
                (option.unwrap_or_default(), option.is_some()),
            ],
        )?;
        let grace = self.grace_seconds.or(old.map(|old| old.grace_seconds)).unwrap_or(DEFAULT_GRACE_SECONDS);
        let schedule = self.schedule(old.map(|old| &old.schedule), now)?;
        Ok(Heartbeat { schedule, grace_seconds: within("grace_seconds", grace, 0..=30 * DAY_SECONDS)? })
    }

    fn schedule(&self, old: Option<&PingSchedule>, now: Timestamp) -> Result<PingSchedule> {
        let (old_period, old_line) = match old {
            Some(PingSchedule::PeriodSeconds(seconds)) => (Some(*seconds), None),
            Some(PingSchedule::Cron(line)) => (None, Some(line)),
            None => (None, None),
        };
        let period = self.period_seconds.or(old_period.filter(|_| self.cron.is_none()));
        let cron = self.cron.as_ref().or(old_line.map(|line| &line.cron).filter(|_| self.period_seconds.is_none()));
        match (period, cron) {
            (Some(_), None) if self.time_zone.is_some() => Err(Error::invalid("time_zone is only for a cron line")),
            (Some(seconds), None) => {
                within("period_seconds", seconds, 1..=366 * DAY_SECONDS).map(PingSchedule::PeriodSeconds)
            }
            (None, Some(cron)) => {
                let time_zone = self.time_zone.as_ref().or(old_line.map(|line| &line.time_zone));
                let line = CronLine {
                    cron: cron.split_whitespace().collect::<Vec<_>>().join(" "),
                    time_zone: time_zone.map_or("UTC", |zone| zone.trim()).to_owned(),
                };
                let next = CronSchedule::parse(&line)?.next_after(now);
                next.map(|_| PingSchedule::Cron(line)).ok_or_else(|| Error::invalid("cron: this date never comes"))
            }
            _ => Err(Error::invalid("give either period_seconds or cron")),
        }
    }
}
