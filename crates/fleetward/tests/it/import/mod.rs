//! `fleetward import`, as a real process, beside a running hub and before there is one.

mod bad_sources;
mod lumen;
mod opstage;
mod pulse;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use fleetward_wire::TokenDigest;
use tempfile::TempDir;

use crate::support::*;

const LUMEN_TOKEN: &str = "lum_FAKE000000000000000000000000000000000000001";
/// Leaves the newest rows in the -wal file, as a copy of a running program has them.
const KEEP_LOG: &str = ".dbconfig no_ckpt_on_close on\n";

/// Another product's database, alone in a folder.
struct OldDatabase {
    folder: TempDir,
    path: PathBuf,
}

impl OldDatabase {
    fn create(name: &str, script: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let database = Self { path: folder.path().join(name), folder };
        database.run(script);
        database
    }

    fn lumen() -> Self {
        Self::create("lumen.db", &std::fs::read_to_string(fixture_path("import/lumen.sql")).unwrap())
    }

    fn run(&self, script: &str) {
        let mut command = tool("sqlite3");
        command.arg("-bail").arg(&self.path).stdin(Stdio::piped()).stdout(Stdio::null());
        let mut child = command.spawn().expect("this test needs sqlite3: run scripts/test");
        child.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
        assert!(child.wait().unwrap().success());
    }
}

fn sha256(token: &str) -> String {
    hex::encode(TokenDigest::of(token).0)
}

/// `fleetward`, with that hub's database and key.
fn beside(hub: &TestHub) -> Command {
    let mut command = command_on(&hub.database);
    command.env("FLEETWARD_SECRET_KEY", SECRET_KEY);
    command
}

fn importing(mut hub: Command, product: &str, source: &Path) -> Command {
    hub.args(["import", product, "--json"]).arg(source);
    hub
}

/// The summary.
fn import(hub: &TestHub, product: &str, source: &Path) -> Value {
    serde_json::from_str(&succeeds(&mut importing(beside(hub), product, source))).unwrap()
}

fn tally(added: u64, already_here: u64, left_behind: u64) -> Value {
    json!({ "added": added, "already_here": already_here, "left_behind": left_behind })
}

async fn report_status(hub: &TestHub, token: &str) -> u16 {
    hub.bearer(token).post("/api/ingest", json!({ "host": "named-by-the-report", "cpu_pct": 1 })).await.status
}
