//! `fleetward audit`.

use anyhow::{Result, ensure};
use clap::Subcommand;
use fleetward_hub::{Caller, Hub};
use serde_json::json;

use super::output::Output;

#[derive(Subcommand)]
pub enum Command {
    /// Check that no entry was edited or deleted, and that the log was not truncated. Needs the hub's secret key
    Verify,
}

pub async fn run(hub: &Hub, _: &Caller, Command::Verify: Command) -> Result<Output> {
    let report = hub.verify_audit_chain().await?;
    let problems: String = report.faults.iter().map(|fault| format!("\n  {fault}")).collect();
    ensure!(problems.is_empty(), "the audit log failed verification:{problems}");
    let pruned = report.pruned_through.map_or_else(String::new, |(id, at)| {
        format!(" Retention has deleted the first {id}, up to {}.", at.to_whole_seconds())
    });
    let unverified = match report.under_lost_key {
        0 => String::new(),
        count => format!(" The first {count} were written before the key was replaced, and cannot be verified."),
    };
    Ok(Output::new(
        format!("The audit log is intact: {} entries.{pruned}{unverified}", report.entries),
        json!({ "entries": report.entries, "pruned": report.pruned_through.map_or(0, |(id, _)| id), "unverified": report.under_lost_key }),
    ))
}
