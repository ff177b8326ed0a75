//! Checks in responses.

use fleetward_access::{CheckId, CredentialId, HostId, Labels};
use fleetward_hub::{CheckStatus, CheckView, PlaceState, PlaceView, STATUS_DAYS, Uptime, UptimeRecord};
use fleetward_store::{CheckKind, PingSchedule, Pings};
use fleetward_wire::check::{ProbeOptions, ProbeResult};

use super::fields::{CheckOrigin, TheHub};
use crate::http::prelude::*;

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Check")]
pub struct CheckBody {
    id: CheckId,
    name: String,
    #[serde(rename = "type")]
    kind: CheckKind,
    enabled: bool,
    labels: Labels,
    /// This and the next four are null for a heartbeat.
    target: Option<String>,
    interval_seconds: Option<u32>,
    timeout_seconds: Option<u32>,
    failures: Option<u32>,
    from: Option<CheckOrigin>,
    #[serde(flatten)]
    options: ProbeOptions,
    /// This and the next three are only for a heartbeat.
    period_seconds: Option<u32>,
    cron: Option<String>,
    time_zone: Option<String>,
    grace_seconds: Option<u32>,
    status: CheckStatus,
    /// Why it is not up.
    reason: Option<String>,
    /// When it last became up or down.
    status_since: Option<Timestamp>,
    /// The median over its places. For a heartbeat, how long the last run took.
    latency_ms: Option<f64>,
    certificate_expires_at: Option<Timestamp>,
    /// The newest result or ping.
    checked_at: Option<Timestamp>,
    /// When a heartbeat's next ping is due.
    due_at: Option<Timestamp>,
    /// A heartbeat's credential. Null once that is revoked, until it is rotated.
    ping_token_id: Option<CredentialId>,
    uptime: UptimeWindows,
    created_at: Timestamp,
}

#[derive(Serialize, JsonSchema)]
struct UptimeWindows {
    /// The last 24 hours.
    day: Uptime,
    /// The last 30 days.
    month: Uptime,
    /// The last 365 days.
    year: Uptime,
}

#[derive(Serialize, JsonSchema)]
pub struct CheckDetail {
    #[serde(flatten)]
    check: CheckBody,
    /// Those that run it, and then some of the hosts that match `from` and do not.
    places: Vec<CheckPlace>,
    /// The last 90 days, oldest first.
    days: Vec<UptimeDay>,
    /// Set while a heartbeat's job has sent `/start` and has not ended.
    running_since: Option<Timestamp>,
    /// That of a heartbeat's last run, if it sent one.
    exit_code: Option<u8>,
}

#[derive(Serialize, JsonSchema)]
struct CheckPlace {
    /// Null for the hub, and for a host that the caller may not see.
    host_id: Option<HostId>,
    name: String,
    state: PlaceState,
    checked_at: Option<Timestamp>,
    /// How many probes have failed in a row.
    failures: u32,
    result: ProbeResult,
}

#[derive(Serialize, JsonSchema)]
pub struct UptimeDay {
    /// In UTC, such as `2027-01-31`.
    date: String,
    #[serde(flatten)]
    uptime: Uptime,
}

impl From<&(Timestamp, Uptime)> for UptimeDay {
    fn from((start, uptime): &(Timestamp, Uptime)) -> Self {
        Self { date: start.to_date(), uptime: *uptime }
    }
}

impl From<(&CheckView, &UptimeRecord)> for CheckBody {
    fn from((CheckView { check, verdict, ping_token, .. }, uptime): (&CheckView, &UptimeRecord)) -> Self {
        let settings = &check.settings;
        let plan = settings.probe();
        let heartbeat = settings.heartbeat();
        let (period_seconds, line) = match heartbeat.map(|heartbeat| &heartbeat.schedule) {
            Some(PingSchedule::PeriodSeconds(seconds)) => (Some(*seconds), None),
            Some(PingSchedule::Cron(line)) => (None, Some(line)),
            None => (None, None),
        };
        let is_recorded =
            uptime.is_up.is_some_and(|is_up| verdict.status == if is_up { CheckStatus::Up } else { CheckStatus::Down });
        Self {
            id: check.id,
            name: settings.name.clone(),
            kind: settings.kind(),
            enabled: settings.enabled,
            labels: settings.labels.clone(),
            target: plan.map(|plan| plan.spec.target.clone()),
            interval_seconds: plan.map(|plan| plan.interval_seconds),
            timeout_seconds: plan.map(|plan| plan.spec.timeout_seconds),
            failures: plan.map(|plan| plan.failures),
            from: plan.map(|plan| plan.from.clone().map_or(CheckOrigin::Hub(TheHub::Hub), CheckOrigin::Hosts)),
            options: plan.map(|plan| plan.spec.options.clone()).unwrap_or_default(),
            period_seconds,
            cron: line.map(|line| line.cron.clone()),
            time_zone: line.map(|line| line.time_zone.clone()),
            grace_seconds: heartbeat.map(|heartbeat| heartbeat.grace_seconds),
            status: verdict.status,
            reason: verdict.reason.clone(),
            status_since: uptime.since.filter(|_| is_recorded),
            latency_ms: verdict.result.latency_ms,
            certificate_expires_at: verdict.result.certificate_expires_at,
            checked_at: verdict.checked_at,
            due_at: verdict.due_at,
            ping_token_id: ping_token.as_ref().map(|token| token.id),
            uptime: UptimeWindows {
                day: uptime.over_last(1),
                month: uptime.over_last(30),
                year: uptime.over_last(365),
            },
            created_at: check.created_at,
        }
    }
}

impl CheckDetail {
    pub async fn of(hub: &Hub, caller: &Caller, id: CheckId) -> ApiResult<Self> {
        let view = hub.check(caller, id)?;
        let uptime = hub.uptime_of_checks(std::slice::from_ref(&view)).await?.pop().unwrap_or_default();
        let Pings { started_at, ended } = hub.pings_of(&view);
        let place = |PlaceView { host_id, name, state, checked_at, failures, result, .. }| CheckPlace {
            host_id,
            name,
            state,
            checked_at,
            failures,
            result,
        };
        Ok(Self {
            check: (&view, &uptime).into(),
            places: hub.places_of(caller, &view).into_iter().map(place).collect(),
            days: uptime.by_day(STATUS_DAYS).iter().map(UptimeDay::from).collect(),
            running_since: started_at,
            exit_code: ended.and_then(|end| end.exit_code),
        })
    }
}
