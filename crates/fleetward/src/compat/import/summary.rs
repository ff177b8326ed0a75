//! Summarizes what was imported and what was skipped.

use fleetward_hub::{ImportSummary, Tally};
use serde_json::json;

use crate::cli::Output;

pub fn describe(summary: &ImportSummary, dry_run: bool) -> Output {
    let history = summary.history;
    let samples = Tally {
        added: history.added,
        already_here: history.already_here,
        left_behind: history.older_than_retention + history.bad_time,
    };
    let tallies =
        [("hosts", summary.hosts), ("users", summary.users), ("tokens", summary.tokens), ("samples", samples)];
    let mut lines = vec![format!("{:8}{:>12}{:>14}{:>13}", "", "NEW", "ALREADY HERE", "LEFT BEHIND")];
    for (what, Tally { added, already_here, left_behind }) in tallies {
        lines.push(format!("{what:8}{added:>12}{already_here:>14}{left_behind:>13}"));
    }
    lines.push(String::new());

    let counted = [
        (history.older_than_retention, "Samples older than this hub's retention"),
        (history.bad_time, "Samples with a time that is unreadable or in the future"),
        (summary.full_access_tokens, "Tokens with full access, to narrow under Settings > API tokens"),
    ];
    let counted = counted.into_iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("{what}: {count}."));
    lines.extend(summary.notes.iter().cloned().chain(counted).map(|note| format!("- {note}")));
    lines.push(if dry_run { "This was a dry run: nothing was changed." } else { "The import is complete." }.to_owned());

    let mut json = json!(summary);
    json["dry_run"] = dry_run.into();
    Output::new(lines.join("\n"), json)
}
