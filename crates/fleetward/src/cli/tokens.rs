//! `fleetward token`.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand, ValueEnum};
use fleetward_access::{CredentialId, CredentialKind, Labels, Scopes, Selector};
use fleetward_hub::{
    ApiTokenEdit, Caller, Hub, KnownCredential, NewApiToken, NewPopoutToken, NewRegistrationToken, PopoutTokenEdit,
    RegistrationStatus,
};
use fleetward_store::EnrollmentOptions;
use ipnet::IpNet;
use serde_json::{Value, json};

use super::output::{Output, time_or_never};
use super::parse_labels;
use crate::http::parse_range;

#[derive(Subcommand)]
pub enum Command {
    /// List API and popout tokens, and the registration tokens that can still be used
    List,
    /// Create a token and print it
    #[command(alias = "add")]
    Create {
        #[arg(long, value_enum, default_value = "api")]
        kind: Kind,
        #[command(flatten)]
        fields: Fields,
        #[command(flatten)]
        enrollment: Enrollment,
    },
    /// Change an API or popout token
    Edit {
        id: CredentialId,
        #[command(flatten)]
        fields: Fields,
    },
    /// Revoke a token, and the tokens that it issued. After a leak, use `credential revoke`
    Revoke {
        id: CredentialId,
        /// Also revoke the hosts that it added
        #[arg(long)]
        with_hosts: bool,
    },
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Kind {
    Api,
    Popout,
    Registration,
}

#[derive(Args)]
pub struct Fields {
    #[arg(long)]
    name: Option<String>,
    /// Scopes, such as monitoring:read,audit:read
    #[arg(long, alias = "scope", value_delimiter = ',')]
    scopes: Option<Vec<String>>,
    /// Labels of the hosts that it can access, or that a registration token gives to its hosts, such as env=prod
    #[arg(long, alias = "labels", value_parser = parse_labels)]
    selector: Option<Labels>,
    /// Its lifetime, such as 90d [default: the token policy's maximum, or never; 1h for a registration token]
    #[arg(long, value_parser = fleetward_config::parse_duration)]
    expires_in: Option<Duration>,
    /// The only addresses that may use an API token, such as 192.0.2.0/24
    #[arg(long, value_delimiter = ',', value_parser = parse_range)]
    allowed_cidrs: Option<Vec<IpNet>>,
}

#[derive(Args, Default, PartialEq)]
pub struct Enrollment {
    /// How many hosts a registration token may add [default: 1]
    #[arg(long)]
    max_uses: Option<u32>,
    /// Its hosts raise no offline alert, and leave the list once they are silent
    #[arg(long)]
    ephemeral: bool,
    /// Its hosts are disabled until `host approve`
    #[arg(long)]
    needs_approval: bool,
}

impl Fields {
    /// A limit that was silently dropped would leave the token with more access than was asked for.
    fn check_for_kind(&self, kind: Kind) -> Result<Option<Scopes>> {
        ensure!(kind == Kind::Api || self.allowed_cidrs.is_none(), "only an API token takes --allowed-cidrs");
        ensure!(kind != Kind::Popout || self.expires_in.is_none(), "a popout token takes no --expires-in");
        ensure!(kind != Kind::Registration || self.scopes.is_none(), "a registration token takes no --scopes");
        Ok(self.scopes.as_deref().map(Scopes::parse).transpose()?)
    }
}

fn record(token: &KnownCredential) -> Value {
    let mut record = json!({
        "id": token.id,
        "kind": token.kind,
        "name": token.name,
        "prefix": token.prefix,
        "scopes": scopes_of(token),
        "selector": token.selector,
        "allowed_cidrs": token.allowed_ranges,
        "created_at": token.created_at,
        "expires_at": token.expires_at,
        "last_used_at": token.last_use().map(|last| last.at),
    });
    if token.kind == CredentialKind::Registration {
        let options = token.enrollment().unwrap_or_default();
        record["uses"] = json!(token.uses);
        record["max_uses"] = json!(token.max_uses);
        record["ephemeral"] = json!(options.is_ephemeral);
        record["needs_approval"] = json!(options.needs_approval);
    }
    record
}

fn scopes_of(token: &KnownCredential) -> Vec<&'static str> {
    if token.kind == CredentialKind::Registration { Vec::new() } else { token.scopes.names() }
}

fn done(verb: &str, token: &KnownCredential) -> Output {
    Output::new(format!("{verb} the {} token {}.", token.kind, token.id), record(token))
}

fn listed(hub: &Hub, caller: &Caller, keep: fn(RegistrationStatus) -> bool) -> Vec<Arc<KnownCredential>> {
    let registration = hub.registration_tokens(caller).into_iter().filter(|token| keep(token.status));
    [hub.api_tokens(caller), hub.popout_tokens(caller), registration.map(|token| token.credential).collect()].concat()
}

fn list(tokens: &[Arc<KnownCredential>]) -> Output {
    let row = |token: &Arc<KnownCredential>| {
        let name = token.name.clone().unwrap_or_default();
        let used = time_or_never(token.last_use().map(|last| last.at));
        [
            token.id.to_string(),
            token.kind.to_string(),
            name,
            scopes_of(token).join(","),
            token.selector.0.to_string(),
            used,
            time_or_never(token.expires_at),
        ]
    };
    let records: Vec<_> = tokens.iter().map(|token| record(token)).collect();
    let headings = ["ID", "KIND", "NAME", "SCOPES", "SELECTOR", "LAST USED", "EXPIRES"];
    Output::table(headings, tokens.iter().map(row).collect(), records)
}

async fn create(hub: &Hub, caller: &Caller, kind: Kind, fields: Fields, enrollment: Enrollment) -> Result<Output> {
    ensure!(
        kind == Kind::Registration || enrollment == Enrollment::default(),
        "only a registration token takes --max-uses, --ephemeral or --needs-approval"
    );
    let scopes = fields.check_for_kind(kind)?.context("choose what the token may do, with --scopes");
    let Fields { name, selector, expires_in, allowed_cidrs, .. } = fields;
    let (token, record) = match kind {
        Kind::Api => {
            let new = NewApiToken {
                name,
                scopes: Some(scopes?),
                selector: selector.map(Selector),
                allowed_ranges: allowed_cidrs.unwrap_or_default(),
                expires_at: expires_in.map(|lifetime| hub.now() + lifetime),
            };
            hub.create_api_token(caller, new).await.map(|minted| (minted.token, minted.record))?
        }
        Kind::Popout => {
            let new =
                NewPopoutToken { permissions: scopes?, label: name, selector: selector.map(Selector), user_id: None };
            hub.create_popout_token(caller, new).await.map(|minted| (minted.token, minted.record))?
        }
        Kind::Registration => {
            let new = NewRegistrationToken {
                name,
                lifetime: expires_in.map(Some),
                max_uses: enrollment.max_uses,
                labels: selector.unwrap_or_default(),
            };
            let options = EnrollmentOptions::new(enrollment.ephemeral, enrollment.needs_approval);
            let minted = hub.create_registration_token_with(caller, new, None, options).await?;
            (minted.token, minted.record.credential)
        }
    };
    let output = done("Made", &record).with_token(&token);
    Ok(match record.expires_at {
        Some(at) => output.with_advice(&format!("It expires at {}.", at.to_whole_seconds())),
        None => output,
    })
}

async fn edit(hub: &Hub, caller: &Caller, token: &KnownCredential, fields: Fields) -> Result<Output> {
    ensure!(
        token.kind != CredentialKind::Registration,
        "a registration token cannot be edited: revoke it and create another"
    );
    let kind = if token.kind == CredentialKind::Api { Kind::Api } else { Kind::Popout };
    let scopes = fields.check_for_kind(kind)?;
    let selector = fields.selector.map(Selector);
    let name = fields.name;
    let edited = if kind == Kind::Api {
        let expires_at = fields.expires_in.map(|lifetime| Some(hub.now() + lifetime));
        let edit = ApiTokenEdit { name, scopes, selector, allowed_ranges: fields.allowed_cidrs, expires_at };
        hub.edit_api_token(caller, token.id, edit).await?
    } else {
        let edit = PopoutTokenEdit { permissions: scopes, label: name.map(Some), selector, user_id: None };
        hub.edit_popout_token(caller, token.id, edit).await?
    };
    Ok(done("Updated", &edited))
}

pub async fn run(hub: &Hub, caller: &Caller, command: Command) -> Result<Output> {
    let find = |id| {
        let found = listed(hub, caller, |_| true).into_iter().find(|token| token.id == id);
        found.with_context(|| format!("there is no token {id}"))
    };
    match command {
        Command::List => Ok(list(&listed(hub, caller, |status| status == RegistrationStatus::Active))),
        Command::Create { kind, fields, enrollment } => create(hub, caller, kind, fields, enrollment).await,
        Command::Edit { id, fields } => edit(hub, caller, &*find(id)?, fields).await,
        Command::Revoke { id, with_hosts } => {
            let token = find(id)?;
            match token.kind {
                CredentialKind::Api => hub.revoke_api_token(caller, id, with_hosts).await?,
                CredentialKind::Popout => hub.revoke_popout_token(caller, id, with_hosts).await?,
                _ => drop(hub.revoke_registration_token(caller, id, with_hosts).await?),
            }
            Ok(done("Revoked", &token))
        }
    }
}
