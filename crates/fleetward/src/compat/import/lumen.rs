//! Lumen's `lumen.db`: hosts with their tags and tokens, users, and history.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Context, Result};
use fleetward_access::Role;
use fleetward_hub::{ImportData, OldHost, OldToken, OldUser, PackedHistory, report_of};
use fleetward_series::Reading;
use futures_util::TryStreamExt;
use indicatif::ProgressBar;
use serde::Deserialize;

use super::sqlite::Source;
use super::{parse_digest, parse_time, shown_time};

const HISTORY: &str = "snapshots";

#[derive(Deserialize)]
struct Host {
    id: i64,
    name: String,
    token_hash: String,
    created_at: Option<String>,
    last_seen_at: Option<String>,
}

#[derive(Deserialize)]
struct Tag {
    host_id: i64,
    key: String,
    value: Option<String>,
}

#[derive(Deserialize)]
struct Setting {
    key: String,
    value: Option<String>,
}

#[derive(Deserialize)]
struct User {
    username: String,
    password_hash: Option<String>,
    created_at: Option<String>,
}

pub async fn read(source: &mut Source) -> Result<ImportData> {
    source.require_tables("Lumen", &["hosts", HISTORY])?;
    let mut tags: HashMap<i64, BTreeMap<_, _>> = HashMap::new();
    for tag in source.rows::<Tag>("host_tags").await? {
        tags.entry(tag.host_id).or_default().insert(tag.key, tag.value.unwrap_or_default());
    }
    let hosts = source.rows::<Host>("hosts").await?.into_iter();
    let hosts =
        hosts.map(|host| to_host(tags.remove(&host.id).unwrap_or_default(), host)).collect::<Result<Vec<_>>>()?;
    let mut names: HashSet<_> = hosts.iter().map(|host| host.name.to_ascii_lowercase()).collect();
    let mut former_hosts = source.db.distinct(HISTORY, "host").await?;
    former_hosts.retain(|name| names.insert(name.to_ascii_lowercase()));

    let mut notes = Vec::from_iter(source.note_on_the_rest(&["hosts", "host_tags", "users", HISTORY]).await?);
    if !former_hosts.is_empty() {
        let names: Vec<_> = former_hosts.iter().map(|name| format!("{name:?}")).collect();
        notes.push(format!("History of deleted hosts shows when a host has the name again: {}.", names.join(", ")));
    }
    let users = source.rows("users").await?.into_iter().map(to_user).collect();
    let settings = source.rows::<Setting>("settings").await?;
    let interval = settings.into_iter().find(|setting| setting.key == "agent.interval").and_then(|it| it.value);
    let agent_interval = interval.as_deref().and_then(|text| fleetward_config::parse_duration(text).ok());
    if let (Some(text), None) = (&interval, agent_interval) {
        notes.push(format!("The agent interval {text:?} was skipped: it is not a duration."));
    }
    Ok(ImportData { product: "lumen", hosts, former_hosts, users, agent_interval, notes, ..ImportData::default() })
}

fn to_host(labels: BTreeMap<String, String>, host: Host) -> Result<OldHost> {
    let created_at = shown_time(host.created_at.as_ref());
    let last_seen_at = shown_time(host.last_seen_at.as_ref());
    let token = OldToken {
        digest: parse_digest(&host.token_hash).with_context(|| format!("the token of the host {:?}", host.name))?,
        prefix: "lum_".to_owned(),
        created_at,
        last_used_at: last_seen_at,
        ..OldToken::default()
    };
    // Ids alone are the same in every Lumen.
    let key = format!("{} {} {}", host.id, host.name, host.created_at.unwrap_or_default());
    Ok(OldHost { key, name: host.name, labels, created_at, last_seen_at, tokens: vec![token], ..OldHost::default() })
}

/// Lumen has no roles: each user may do everything.
fn to_user(user: User) -> OldUser {
    OldUser {
        username: user.username,
        display_name: None,
        password_hash: user.password_hash.unwrap_or_default(),
        role: Role::Owner,
        disabled: false,
        created_at: shown_time(user.created_at.as_ref()),
    }
}

pub async fn read_history(source: &mut Source, history: &mut PackedHistory<'_>, progress: &ProgressBar) -> Result<()> {
    const UNREADABLE: &str = "cannot read Lumen's history";
    progress.set_length(source.db.count(HISTORY).await.context(UNREADABLE)?);
    let mut rows = source.db.samples(HISTORY, ["host", "ts"], Reading::ALL.map(Reading::name)).await?;
    while let Some(row) = rows.try_next().await.context(UNREADABLE)? {
        history.add(&row.host, report_of(parse_time(&row.time), row.readings)).await?;
        progress.inc(1);
    }
    Ok(history.flush().await?)
}
