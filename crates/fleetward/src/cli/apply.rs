//! `fleetward export` and `fleetward apply`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::Args;
use fleetward_hub::{Caller, ConfigAction, ExportedConfig, FieldChange, Hub};
use serde_json::{Value, json};

use super::output::Output;
use super::remote::{Refusal, Remote};
use crate::config_file::{ConfigFile, inline, to_yaml};
use crate::http::v1::config::{AppliedChange, AppliedConfig, apply_in, parse_request};

const MAX_SHOWN_CHARS: usize = 200;

#[derive(Args)]
pub struct ApplyFlags {
    /// A YAML file, as `fleetward export` writes it
    file: PathBuf,
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Also delete what a section of the file leaves out
    #[arg(long)]
    prune: bool,
}

fn exported(config: ExportedConfig) -> Output {
    let json = json!(config);
    Output::new(to_yaml(config).trim_end(), json)
}

pub fn export(hub: &Hub, caller: &Caller) -> Result<Output> {
    Ok(exported(hub.export_config(caller)?))
}

pub fn export_remote(remote: &Remote) -> Result<Output> {
    remote.call("GET", "/v1/config", &Value::Null).map(exported)
}

fn shown(value: &Value) -> String {
    let text = if value.is_null() { "none".to_owned() } else { inline(value) };
    match text.char_indices().nth(MAX_SHOWN_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

fn describe(change: &AppliedChange) -> String {
    let (sign, verb) = match change.action {
        ConfigAction::Create => ('+', "add"),
        ConfigAction::Update => ('~', "change"),
        ConfigAction::Replace => ('!', "replace"),
        ConfigAction::Delete => ('-', "delete"),
    };
    let kind = change.section.as_str().trim_end_matches('s').replace('_', " ");
    let mut lines = vec![format!("{sign} {verb} {kind} {:?}", change.name)];
    for FieldChange { field, before, after, .. } in &change.fields {
        lines.push(match change.action {
            ConfigAction::Create if field == "name" => continue,
            _ if before.is_null() && after.is_null() => format!("{field}: (a secret)"),
            ConfigAction::Create => format!("{field}: {}", shown(after)),
            _ => format!("{field}: {} -> {}", shown(before), shown(after)),
        });
    }
    if change.credentials_revoked > 0 {
        lines.push(format!("This revokes the tokens that it gave: {}.", change.credentials_revoked));
    }
    lines.extend(change.ping_url.iter().map(|url| format!("Its ping URL, which is not shown again: {url}")));
    lines.join("\n    ")
}

impl ApplyFlags {
    fn request(&self, file: &ConfigFile) -> Value {
        json!({ "config": file.document, "dry_run": self.dry_run, "prune": self.prune })
    }

    fn report(&self, applied: &AppliedConfig) -> Output {
        let count = applied.changes.len();
        let changes = if count == 1 { "1 change".to_owned() } else { format!("{count} changes") };
        let diff: String = applied.changes.iter().map(|change| describe(change) + "\n").collect();
        let text = match count {
            0 => "No changes.".to_owned(),
            _ if self.dry_run => format!("{diff}\nA dry run: {changes} would be applied."),
            _ => format!("{diff}\nApplied {changes}."),
        };
        Output::new(text, applied)
    }

    pub async fn run(&self, hub: &Hub, caller: &Caller, hub_url: &str) -> Result<Output> {
        let file = ConfigFile::read(&self.file)?;
        let applied = async { apply_in(hub, caller, hub_url, parse_request(&self.request(&file))?).await }.await;
        Ok(self.report(&applied.map_err(|failure| refused(&file, &failure.full_message()))?))
    }

    pub fn run_remote(&self, remote: &Remote) -> Result<Output> {
        let file = ConfigFile::read(&self.file)?;
        let applied = remote.call("POST", "/v1/config/apply", &self.request(&file));
        Ok(self.report(&applied.map_err(|error| match error.downcast_ref() {
            Some(Refusal { status: 400..500, detail }) => refused(&file, detail),
            _ => error,
        })?))
    }
}

fn refused(file: &ConfigFile, message: &str) -> anyhow::Error {
    anyhow!("{}. Nothing was changed.", file.locate(message))
}
