//! Whatever a spool's folder holds, only whole reports come out of it, and a new report is kept and comes last.
//!
//! The input is a list of files: a line with the name, and then the content.

use fleetward_agent::parts::{Spool, StateDir};
use serde_json::Value;

use crate::files::{Scratch, recorded_reports};

const NEXT_FILE: u8 = 0xFF;
const NEW_REPORT: &str = r#"{"new":true}"#;

pub fn seeds() -> Vec<Vec<u8>> {
    let report = serde_json::from_slice::<Value>(&recorded_reports()[0]).unwrap();
    let torn = format!("000000000007.jsonl\n{report}\n{{\"cpu_pct\":1}}\n{{\"cpu");
    let last = format!("{}.jsonl\n{{}}\n", u64::MAX - 1);
    vec![[torn.as_bytes(), b"000000000008.jsonl\n{}\n"].join(&NEXT_FILE), last.into()]
}

pub fn check(input: &[u8]) -> Option<()> {
    let folder = Scratch::new();
    for file in input.split(|&byte| byte == NEXT_FILE).take(4) {
        let (name, content) = file.split_at(file.iter().position(|&byte| byte == b'\n')?);
        let is_plain =
            |name: &&str| name.len() < 40 && !name.contains(['/', '\0']) && !name.trim_matches('.').is_empty();
        // No number follows this one, so a new report would join its last line, which may be torn.
        (name != format!("{}.jsonl", u64::MAX).as_bytes()).then_some(())?;
        folder.write(&format!("spool/{}", str::from_utf8(name).ok().filter(is_plain)?), &content[1..]);
    }
    let state = StateDir::at(&folder.0);
    Spool::open(&state, u64::MAX).append(NEW_REPORT).unwrap();

    let mut spool = Spool::open(&state, u64::MAX);
    let mut reports = Vec::new();
    while let Some(batch) = spool.oldest() {
        spool.remove(&batch);
        reports.extend(batch.reports);
    }
    assert_eq!(reports.pop().as_deref(), Some(NEW_REPORT));
    for report in reports {
        assert!(input.split(|&byte| byte == b'\n' || byte == NEXT_FILE).any(|line| line == report.as_bytes()));
        assert!(report.starts_with('{') && report.trim_end().ends_with('}'));
    }
    assert!(Spool::open(&state, u64::MAX).is_empty(), "delivered reports are still there");
    Some(())
}
