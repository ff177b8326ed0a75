//! Opstage's `opstage.db`: agents with their tokens, registration tokens, and users.

use std::collections::HashMap;

use anyhow::{Context, Result};
use fleetward_access::Role;
use fleetward_hub::{ImportData, OldHost, OldToken, OldUser};
use fleetward_wire::Timestamp;
use serde::Deserialize;

use super::sqlite::Source;
use super::{parse_digest, parse_expiry, shown_time};

const TABLES: [&str; 4] = ["agents", "agent_tokens", "registration_tokens", "users"];
const ACTIVE: &str = "ACTIVE";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Agent {
    id: String,
    code: String,
    name: Option<String>,
    last_heartbeat_at: Option<String>,
    /// Trusted over the agent's own times, which a new registration does not clear.
    status: String,
    created_at: Option<String>,
}

/// Of either kind.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Token {
    id: String,
    agent_id: Option<String>,
    token_hash: String,
    name: Option<String>,
    status: String,
    created_at: Option<String>,
    expires_at: Option<String>,
    #[serde(alias = "usedAt")]
    last_used_at: Option<String>,
    revoked_at: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct User {
    username: String,
    password_hash: String,
    display_name: Option<String>,
    role: Role,
    status: String,
    created_at: Option<String>,
}

pub async fn read(source: &mut Source) -> Result<ImportData> {
    source.require_tables("Opstage", &TABLES)?;
    let mut tokens: HashMap<_, Vec<_>> = HashMap::new();
    for token in source.rows::<Token>("agent_tokens").await? {
        tokens.entry(token.agent_id.clone().unwrap_or_default()).or_default().push(to_token(&token, "opstage_agent_")?);
    }
    let agents = source.rows::<Agent>("agents").await?.into_iter();
    let registration_tokens = source.rows::<Token>("registration_tokens").await?;
    let arrival = ImportData {
        product: "opstage",
        hosts: agents.map(|agent| to_host(tokens.remove(&agent.id).unwrap_or_default(), agent)).collect(),
        registration_tokens: registration_tokens.iter().map(to_registration_token).collect::<Result<_>>()?,
        users: source.rows("users").await?.into_iter().map(to_user).collect(),
        notes: Vec::from_iter(source.note_on_the_rest(&TABLES).await?),
        ..ImportData::default()
    };
    source.ensure_unchanged().map(|()| arrival)
}

fn to_host(mut tokens: Vec<OldToken>, agent: Agent) -> OldHost {
    tokens.iter_mut().for_each(|token| token.revoked |= agent.status == "REVOKED");
    OldHost {
        key: agent.id.clone(),
        name: agent.code,
        alias: Some(agent.id),
        display_name: agent.name,
        last_seen_at: shown_time(agent.last_heartbeat_at.as_ref()),
        disabled: agent.status == "DISABLED",
        created_at: shown_time(agent.created_at.as_ref()),
        tokens,
        ..OldHost::default()
    }
}

fn to_token(token: &Token, prefix: &str) -> Result<OldToken> {
    let which = || format!("the token {:?}", token.id);
    Ok(OldToken {
        digest: parse_digest(&token.token_hash).with_context(which)?,
        name: token.name.clone(),
        prefix: prefix.to_owned(),
        revoked: token.status != ACTIVE || token.revoked_at.is_some(),
        created_at: shown_time(token.created_at.as_ref()),
        expires_at: parse_expiry(token.expires_at.as_ref()).with_context(which)?,
        last_used_at: shown_time(token.last_used_at.as_ref()),
        ..OldToken::default()
    })
}

/// A used or expired one keeps that status, and any other inactive one counts as revoked.
fn to_registration_token(row: &Token) -> Result<OldToken> {
    let token = to_token(row, "opstage_reg_")?;
    let has_expired = token.expires_at.is_some_and(|expiry| expiry <= Timestamp::now());
    Ok(match row.status.as_str() {
        "USED" => OldToken { spent: true, revoked: false, ..token },
        "EXPIRED" if has_expired => OldToken { revoked: false, ..token },
        _ => token,
    })
}

fn to_user(user: User) -> OldUser {
    OldUser {
        username: user.username,
        display_name: user.display_name,
        password_hash: user.password_hash,
        role: user.role,
        disabled: user.status != ACTIVE,
        created_at: shown_time(user.created_at.as_ref()),
    }
}
