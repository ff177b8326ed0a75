//! `fleetward audit`.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Subcommand;
use flate2::bufread::MultiGzDecoder;
use fleetward_hub::{AuditCopy, Caller, CopyReport, Hub};
use serde_json::json;

use super::output::Output;

#[derive(Subcommand)]
pub enum Command {
    /// Check that no entry was edited or deleted, and that the log was not truncated. Needs the hub's secret key
    Verify {
        /// Also compare the log with what the audit stream's receiver has saved, which shows a rewrite by the hub
        #[arg(long, value_name = "FILE", num_args = 1..)]
        against: Vec<PathBuf>,
    },
}

fn read_into(copy: &mut AuditCopy, path: &Path) -> Result<()> {
    let mut file = BufReader::new(File::open(path)?);
    let start = file.fill_buf()?;
    let lines: Box<dyn BufRead> = match start {
        // As logrotate leaves them.
        [0x1f, 0x8b, ..] => Box::new(BufReader::new(MultiGzDecoder::new(file))),
        // As PowerShell saves them.
        _ if start.iter().take(4).any(|byte| *byte == 0) => {
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes)?;
            Box::new(Cursor::new(fleetward_config::decode(&bytes)?))
        }
        _ => Box::new(file),
    };
    for line in lines.split(b'\n') {
        String::from_utf8_lossy(&line?).split('\r').for_each(|line| copy.read_line(line));
    }
    Ok(())
}

async fn compare(hub: &Hub, files: &[PathBuf]) -> Result<CopyReport> {
    let mut copy = AuditCopy::default();
    for path in files {
        read_into(&mut copy, path).with_context(|| format!("cannot read {}", path.display()))?;
    }
    ensure!(!copy.is_empty(), "the copy has no entry of the audit stream, which has one JSON object a line");
    Ok(hub.compare_audit_copy(copy).await?)
}

pub async fn run(hub: &Hub, _: &Caller, Command::Verify { against }: Command) -> Result<Output> {
    let report = hub.verify_audit_chain().await?;
    let copy = if against.is_empty() { None } else { Some(compare(hub, &against).await?) };
    let faults = report.faults.iter().chain(copy.iter().flat_map(|copy| &copy.faults));
    let problems: String = faults.map(|fault| format!("\n  {fault}")).collect();
    ensure!(problems.is_empty(), "the audit log failed verification:{problems}");
    let pruned = report.pruned_through.map_or_else(String::new, |(id, at)| {
        format!(" Retention has deleted the first {id}, up to {}.", at.to_whole_seconds())
    });
    let unverified = match report.under_lost_key {
        0 => String::new(),
        count => format!(" The first {count} were written before the key was replaced, and cannot be verified."),
    };
    let mut text = format!("The audit log is intact: {} entries.{pruned}{unverified}", report.entries);
    let pruned = report.pruned_through.map_or(0, |(id, _)| id);
    let mut json = json!({ "entries": report.entries, "pruned": pruned, "unverified": report.under_lost_key });
    if let Some(CopyReport { matching, not_in_copy, .. }) = copy {
        text += &format!(" {matching} match the copy, and {not_in_copy} are not in it.");
        json["matching_copy"] = json!(matching);
        json["not_in_copy"] = json!(not_in_copy);
    }
    Ok(Output::new(text, json))
}
