//! `fleetward host --hub-url`. Finding a host by its name needs `monitoring:read`, and changing it `hosts:manage`.

use anyhow::{Context, Result, bail};
use fleetward_access::HostId;
use fleetward_hub::HostStatus;
use fleetward_wire::Token;
use serde::Deserialize;
use serde_json::{Value, json};

use super::hosts::{Command, HostRecord, done, find_blocked, list, no_such_host, with_host_token};
use super::output::Output;
use super::remote::{Refusal, Remote};

#[derive(Deserialize)]
struct Listed {
    #[serde(flatten)]
    host: HostRecord,
    status: HostStatus,
}

impl From<Listed> for HostRecord {
    fn from(Listed { mut host, status }: Listed) -> Self {
        host.disabled = status == HostStatus::Disabled;
        host
    }
}

#[derive(Deserialize)]
struct Named {
    id: HostId,
    name: String,
}

fn token_in(response: &Value) -> Result<Token> {
    response["token"].as_str().map(|token| token.to_owned().into()).context("the hub sent no token")
}

fn matching(remote: &Remote, filter: &[(&str, &str)]) -> Result<Vec<HostRecord>> {
    Ok(remote.list::<Listed>("/v1/hosts", filter)?.into_iter().map(Into::into).collect())
}

fn find(remote: &Remote, host: &str) -> Result<HostRecord> {
    // An older hub ignores the filter.
    let named = matching(remote, &[("name", host)])?.into_iter().find(|it| it.name.eq_ignore_ascii_case(host));
    if let Some(named) = named {
        return Ok(named);
    }
    let id: u32 = host.parse().ok().with_context(|| no_such_host(host))?;
    match remote.call::<Listed>("GET", &format!("/v1/hosts/{id}"), &Value::Null) {
        Err(error) if matches!(error.downcast_ref(), Some(Refusal { status: 404, .. })) => bail!(no_such_host(host)),
        found => Ok(found?.into()),
    }
}

/// Returns the host as it is afterwards, and the hub's response.
fn change(remote: &Remote, host: &str, method: &str, action: &str, body: &Value) -> Result<(Listed, Value)> {
    let path = format!("/v1/hosts/{}", find(remote, host)?.id);
    let response = remote.call(method, &format!("{path}{action}"), body)?;
    Ok((remote.call("GET", &path, &Value::Null)?, response))
}

pub fn run(remote: &Remote, command: Command) -> Result<Output> {
    let post = |host: &str, action| change(remote, host, "POST", action, &json!({})).map(|(host, _)| host);
    Ok(match command {
        Command::List => list(matching(remote, &[])?),
        Command::Create { name, labels } => {
            let mut created: Value = remote.call("POST", "/v1/hosts", &json!({ "name": name, "labels": labels }))?;
            // A token that may add hosts need not be able to read them.
            created["access"] = json!(fleetward_hub::Access::HostToken);
            let token = token_in(&created)?;
            with_host_token(done("Added", serde_json::from_value::<HostRecord>(created)?), &token)
        }
        Command::Rotate { host, grace } => {
            let body = json!({ "grace_seconds": grace.map(|grace| grace.as_secs()) });
            let (host, response) = change(remote, &host, "POST", "/rotate-token", &body)?;
            with_host_token(done("Rotated the token of", host), &token_in(&response)?)
        }
        Command::Edit { host, name, labels } => {
            done("Updated", change(remote, &host, "PATCH", "", &json!({ "name": name, "labels": labels }))?.0)
        }
        Command::Disable { host } => done("Disabled", post(&host, "/disable")?),
        Command::Enable { host } => done("Enabled", post(&host, "/enable")?),
        Command::Revoke { host } => done("Revoked", post(&host, "/revoke-token")?),
        Command::Delete { host } => {
            let host = find(remote, &host)?;
            remote.call::<()>("DELETE", &format!("/v1/hosts/{}", host.id), &Value::Null)?;
            done("Deleted", host)
        }
        Command::AllowReenroll { name } => {
            let blocked = remote.list::<Named>("/v1/blocked-hosts", &[])?.into_iter().map(|host| (host.id, host.name));
            let (id, output) = find_blocked(blocked, &name)?;
            remote.call::<()>("POST", &format!("/v1/hosts/{id}/allow-reenroll"), &json!({}))?;
            output
        }
    })
}
