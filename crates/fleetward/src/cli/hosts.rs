//! `fleetward host`.

use std::time::Duration;

use anyhow::{Context, Result};
use clap::Subcommand;
use fleetward_access::{HostId, Labels};
use fleetward_hub::{Caller, HostEdit, HostView, Hub};
use serde_json::{Value, json};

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
    /// Accept a host's reports again
    Enable { host: String },
    /// Revoke a host's token, and keep the host
    Revoke { host: String },
    /// Delete a host. Its history is kept for the retention period
    Delete { host: String },
    /// Let a shared or API token add a deleted host again
    AllowReenroll { name: String },
}

/// By name, or else by id.
fn find(hub: &Hub, caller: &Caller, host: &str) -> Result<HostId> {
    let by_id = || hub.parse_host_id(host).filter(|id| hub.host(caller, *id).is_ok());
    hub.host_id_named(caller, host).ok().or_else(by_id).with_context(|| format!("there is no host {host:?}"))
}

/// No status: only the running hub knows who is online.
fn record(view: &HostView) -> Value {
    let host = &view.host;
    json!({
        "id": host.id,
        "name": host.name,
        "labels": host.labels,
        "access": view.access,
        "disabled": host.disabled,
        "created_at": host.created_at,
        "last_seen_at": view.last_seen_at,
    })
}

fn done(verb: &str, view: &HostView) -> Output {
    Output::new(format!("{verb} {}.", view.host.name), json!({ "host": record(view) }))
}

fn list(hosts: &[HostView]) -> Output {
    let row = |view: &HostView| {
        let host = &view.host;
        let seen = time_or_never(view.last_seen_at);
        let access = format!("{}{}", view.access, if host.disabled { " (disabled)" } else { "" });
        [host.id.to_string(), host.name.clone(), access, seen, host.labels.to_string()]
    };
    let records: Vec<_> = hosts.iter().map(record).collect();
    Output::table(["ID", "NAME", "ACCESS", "LAST SEEN", "LABELS"], hosts.iter().map(row).collect(), records)
}

pub async fn run(hub: &Hub, caller: &Caller, command: Command) -> Result<Output> {
    let find = |host: &str| find(hub, caller, host);
    Ok(match command {
        Command::List => list(&hub.hosts(caller)),
        Command::Create { name, labels } => {
            let minted = hub.create_host(caller, &name, &labels.unwrap_or_default()).await?;
            done("Added", &minted.record).with_token(&minted.token).with_advice(GIVE_TO_AGENT)
        }
        Command::Rotate { host, grace } => {
            let token = hub.rotate_host_token(caller, find(&host)?, grace.unwrap_or_default()).await?;
            done("Rotated the token of", &hub.host(caller, find(&host)?)?).with_token(&token).with_advice(GIVE_TO_AGENT)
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
            let blocked = hub.blocked_hosts(caller).into_iter().find(|host| host.name.eq_ignore_ascii_case(&name));
            let host = blocked.with_context(|| format!("no deleted host named {name:?} is blocked"))?;
            hub.allow_reenroll(caller, host.id).await?;
            Output::new(format!("{} can enroll again.", host.name), json!({ "id": host.id, "name": host.name }))
        }
    })
}
