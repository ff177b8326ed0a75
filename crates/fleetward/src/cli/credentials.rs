//! `fleetward credential`.

use anyhow::Result;
use clap::Subcommand;
use fleetward_access::{CredentialId, CredentialKind, Role};
use fleetward_hub::{
    Caller, CredentialEffect, CredentialFilter, CredentialPage, CredentialStatus, CredentialView, Hub,
};
use fleetward_store::AuditEntry;
use serde_json::json;

use super::output::{Output, time_or_never};
use crate::http::v1::credentials::{ActivityBody, ChangeBody, CredentialBody, CredentialDetails};

const ENTRIES_SHOWN: usize = 100;

#[derive(Subcommand)]
pub enum Command {
    /// List tokens and sessions of every kind, including revoked ones
    List {
        /// session, api, popout, host, registration or shared
        #[arg(long)]
        kind: Option<CredentialKind>,
        /// active, suspended, expired, replaced or revoked
        #[arg(long)]
        status: Option<CredentialStatus>,
        /// Part of its name, prefix, host's name or issuer's name
        #[arg(long)]
        search: Option<String>,
    },
    /// Show a credential's issuer, recent addresses and activity, and everything that it created or changed
    Show { id: CredentialId },
    /// Revoke a credential and everything that it issued, and undo its changes
    Revoke { id: CredentialId },
}

fn name_of(view: &CredentialView) -> String {
    let credential = &view.credential;
    let name = match credential.kind {
        CredentialKind::Session => credential.created_by.name.clone(),
        CredentialKind::Host => view.host.as_ref().map(|host| host.name.clone()),
        _ => credential.name.clone(),
    };
    name.unwrap_or_else(|| credential.prefix.clone())
}

fn list(views: Vec<CredentialView>) -> Output {
    let row = |view: &CredentialView| {
        let credential = &view.credential;
        [
            credential.id.to_string(),
            credential.kind.to_string(),
            view.status.to_string(),
            name_of(view),
            credential.created_by.name.clone().unwrap_or_default(),
            time_or_never(credential.last_use().map(|last| last.at)),
        ]
    };
    let rows = views.iter().map(row).collect();
    let records: Vec<_> = views.into_iter().map(CredentialBody::from).collect();
    Output::table(["ID", "KIND", "STATUS", "NAME", "ISSUED BY", "LAST USED"], rows, records)
}

fn section<const N: usize>(title: &str, headings: [&str; N], rows: Vec<[String; N]>) -> String {
    let body = if rows.is_empty() { "none".to_owned() } else { Output::table(headings, rows, ()).into_text() };
    format!("{title}:\n{body}")
}

fn effect_row(effect: &CredentialEffect) -> [String; 5] {
    let fields =
        effect.before.as_ref().zip(effect.after.as_ref()).map(|(before, after)| format!("{before} -> {after}"));
    [
        effect.at.to_whole_seconds(),
        format!("{} {}", effect.effect, effect.kind),
        effect.subject_name.clone(),
        effect.outcome.map(|outcome| outcome.to_string()).unwrap_or_default(),
        fields.unwrap_or_default(),
    ]
}

fn entry_row(entry: &AuditEntry) -> [String; 5] {
    [
        entry.at.to_whole_seconds(),
        entry.action.clone(),
        entry.target_name.clone().unwrap_or_default(),
        entry.address.map(|address| address.to_string()).unwrap_or_default(),
        entry.count.to_string(),
    ]
}

fn show(mut page: CredentialPage, activity: Vec<AuditEntry>) -> Output {
    let credential = page.view.credential.clone();
    let address_rows = credential.addresses().into_iter().map(|seen| {
        let result = if seen.denied { "denied" } else { "accepted" };
        [seen.address.to_string(), seen.first_at.to_whole_seconds(), seen.last_at.to_whole_seconds(), result.to_owned()]
    });
    let issuer = credential.created_by.name.as_deref().unwrap_or_default();
    let through = credential.issuer_id().map(|id| format!(", through the credential {id}")).unwrap_or_default();
    let text = [
        format!("{} ({}) is {}.", name_of(&page.view), credential.kind, page.view.status),
        format!("Issued by {issuer} at {}{through}.", credential.created_at.to_whole_seconds()),
        section("Addresses", ["ADDRESS", "FIRST USED", "LAST USED", "RESULT"], address_rows.collect()),
        section(
            "Created or changed",
            ["TIME", "WHAT", "NAME", "OUTCOME", "FIELDS"],
            page.effects.iter().map(effect_row).collect(),
        ),
        section(
            "Latest activity",
            ["TIME", "ACTION", "TARGET", "ADDRESS", "COUNT"],
            activity.iter().map(entry_row).collect(),
        ),
    ];
    let changes: Vec<_> = page.effects.drain(..).map(ChangeBody::from).collect();
    let mut record = json!(CredentialDetails::from(page));
    record["changes"] = json!(changes);
    record["activity"] = json!(activity.into_iter().map(ActivityBody::from).collect::<Vec<_>>());
    Output::new(text.join("\n\n"), record)
}

async fn revoke(hub: &Hub, caller: &Caller, id: CredentialId) -> Result<Output> {
    let done = hub.revoke_with_all_it_made(caller, id).await?;
    let text = format!(
        "Credentials revoked: {}. Hosts deleted: {}. Changes undone: {}. Changes kept: {}.",
        done.credentials_revoked, done.hosts_deleted, done.changes_undone, done.changes_kept
    );
    let output = Output::new(text, done);
    let can_log_in = |user: &fleetward_store::User| !user.password_hash.is_empty() || user.sso_subject.is_some();
    if hub.users(caller).iter().any(|user| user.role == Role::Owner && !user.disabled && can_log_in(user)) {
        return Ok(output);
    }
    Ok(output.with_advice("No owner can log in now. Restore access with `fleetward user enable` or `reset-password`."))
}

pub async fn run(hub: &Hub, caller: &Caller, command: Command) -> Result<Output> {
    match command {
        Command::List { kind, status, search } => {
            let mut filter = CredentialFilter::default();
            filter.kind = kind;
            filter.status = status;
            filter.search = search;
            Ok(list(hub.credentials(caller, &filter)))
        }
        Command::Show { id } => {
            let page = hub.credential_page(caller, id).await?;
            Ok(show(page, hub.credential_activity(caller, id, 0, ENTRIES_SHOWN).await?))
        }
        Command::Revoke { id } => revoke(hub, caller, id).await,
    }
}
