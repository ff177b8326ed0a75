//! `fleetward host`.

use std::time::Duration;

use anyhow::{Context, Result};
use clap::Subcommand;
use fleetward_access::{HostId, Labels};
use fleetward_hub::{Access, Caller, HostEdit, HostView, Hub};
use fleetward_wire::{Timestamp, Token};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::output::{Output, time_or_never};
use super::parse_labels;

const GIVE_TO_AGENT: &str = "Give it to the host's agent, as FLEETWARD_TOKEN or in the file FLEETWARD_TOKEN_FILE.";

#[derive(Subcommand)]
pub enum Command {
    /// List hosts, each with the time of its last stored report
    List,
    /// Add a host and print its token
    #[command(alias = "add")]
    Create {
        name: String,
        /// Labels, such as env=prod,zone=eu
        #[arg(long, value_parser = parse_labels)]
        labels: Option<Labels>,
    },
    /// Give a host a new token, and revoke the old one
    Rotate {
        host: String,
        /// Keep the old token valid until the new one is used, but at most this long, such as 1h
        #[arg(long, value_parser = fleetward_config::parse_duration)]
        grace: Option<Duration>,
    },
    /// Rename a host or replace its labels
    Edit {
        host: String,
        #[arg(long)]
        name: Option<String>,
        /// Labels, such as env=prod,zone=eu
        #[arg(long, value_parser = parse_labels)]
        labels: Option<Labels>,
    },
    /// Reject a host's reports, and keep its token
    Disable { host: String },
    /// Approve a new host, or accept a disabled host's reports again
    #[command(visible_alias = "approve")]
    Enable { host: String },
    /// Revoke a host's token, and keep the host
    Revoke { host: String },
    /// Delete a host. Its history is kept for the retention period
    Delete { host: String },
    /// Let a shared or API token add a deleted host again
    AllowReenroll { name: String },
}

/// No status: only the running hub knows who is online.
#[derive(Serialize, Deserialize)]
pub(super) struct HostRecord {
    pub id: HostId,
    pub name: String,
    labels: Labels,
    access: Access,
    #[serde(default)]
    pub disabled: bool,
    /// A remote hub's list lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    created_at: Option<Timestamp>,
    last_seen_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    awaits_approval: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    ephemeral: bool,
}

impl From<&HostView> for HostRecord {
    fn from(HostView { host, access, last_seen_at, .. }: &HostView) -> Self {
        Self {
            id: host.id,
            name: host.name.clone(),
            labels: host.labels.clone(),
            access: *access,
            disabled: host.disabled,
            created_at: Some(host.created_at),
            last_seen_at: *last_seen_at,
            awaits_approval: host.awaits_approval,
            ephemeral: host.is_ephemeral,
        }
    }
}

pub(super) fn no_such_host(host: &str) -> String {
    format!("there is no host {host:?}")
}

/// By name, or else by id.
fn find(hub: &Hub, caller: &Caller, host: &str) -> Result<HostId> {
    let by_id = || hub.parse_host_id(host).filter(|id| hub.host(caller, *id).is_ok());
    hub.host_id_named(caller, host).ok().or_else(by_id).with_context(|| no_such_host(host))
}

pub(super) fn done(verb: &str, host: impl Into<HostRecord>) -> Output {
    let host = host.into();
    Output::new(format!("{verb} {}.", host.name), json!({ "host": host }))
}

pub(super) fn with_host_token(output: Output, token: &Token) -> Output {
    output.with_token(token).with_advice(GIVE_TO_AGENT)
}

pub(super) fn list(hosts: Vec<HostRecord>) -> Output {
    let row = |host: &HostRecord| {
        let state = match (host.awaits_approval, host.disabled) {
            (true, _) if host.access != Access::None => " (awaits approval)",
            (_, true) => " (disabled)",
            _ if host.ephemeral => " (ephemeral)",
            _ => "",
        };
        let access = format!("{}{state}", host.access);
        [host.id.to_string(), host.name.clone(), access, time_or_never(host.last_seen_at), host.labels.to_string()]
    };
    Output::table(["ID", "NAME", "ACCESS", "LAST SEEN", "LABELS"], hosts.iter().map(row).collect(), hosts)
}

/// `blocked` has each host's id and name.
pub(super) fn find_blocked(
    mut blocked: impl Iterator<Item = (HostId, String)>,
    name: &str,
) -> Result<(HostId, Output)> {
    let found = blocked.find(|(_, own)| own.eq_ignore_ascii_case(name));
    let (id, name) = found.with_context(|| format!("no deleted host named {name:?} is blocked"))?;
    Ok((id, Output::new(format!("{name} can enroll again."), json!({ "id": id, "name": name }))))
}

pub async fn run(hub: &Hub, caller: &Caller, command: Command) -> Result<Output> {
    let find = |host: &str| find(hub, caller, host);
    Ok(match command {
        Command::List => list(hub.hosts(caller).iter().map(Into::into).collect()),
        Command::Create { name, labels } => {
            let minted = hub.create_host(caller, &name, &labels.unwrap_or_default()).await?;
            with_host_token(done("Added", &minted.record), &minted.token)
        }
        Command::Rotate { host, grace } => {
            let token = hub.rotate_host_token(caller, find(&host)?, grace.unwrap_or_default()).await?;
            with_host_token(done("Rotated the token of", &hub.host(caller, find(&host)?)?), &token)
        }
        Command::Edit { host, name, labels } => done(
            "Updated",
            &hub.edit_host(caller, find(&host)?, HostEdit { name, labels, decommissioned: None }).await?,
        ),
        Command::Disable { host } => done("Disabled", &hub.set_host_disabled(caller, find(&host)?, true).await?),
        Command::Enable { host } => done("Enabled", &hub.set_host_disabled(caller, find(&host)?, false).await?),
        Command::Revoke { host } => {
            hub.revoke_host(caller, find(&host)?).await?;
            done("Revoked", &hub.host(caller, find(&host)?)?)
        }
        Command::Delete { host } => {
            let view = hub.host(caller, find(&host)?)?;
            hub.delete_host(caller, view.host.id).await?;
            done("Deleted", &view)
        }
        Command::AllowReenroll { name } => {
            let blocked = hub.blocked_hosts(caller).into_iter().map(|host| (host.id, host.name.clone()));
            let (id, output) = find_blocked(blocked, &name)?;
            hub.allow_reenroll(caller, id).await?;
            output
        }
    })
}
