//! What the tests share.

// Each test file uses a different part.
#![allow(dead_code, unused_imports)]

mod api;
mod authenticator;
mod client;
mod commands;
mod docker;
mod hub;
mod issuer;
mod nginx;
mod program;
mod releases;
mod socket;
#[path = "../../../../agent/tests/it/support/tools.rs"]
mod tools;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use api::{Api, TestResponse};
pub use authenticator::Authenticator;
pub use client::{AgentCopy, AgentLogic, pinned_settings};
pub use commands::{command_on, fails, files_in, outcome_of, succeeds, under_prlimit, use_database};
pub use docker::DockerEngine;
pub use fleetward_store::on_both_databases;
pub use fleetward_store::testing::Backend;
pub use hub::{AUDIT_RETENTION, Agent, OWNER, PASSWORD, SECRET_KEY, SHARED_TOKEN, Setup, TestHub};
pub use issuer::{Issuer, JWT, TOKEN_EXCHANGE, base64url, merged};
pub use nginx::{free_address, make_certificate, run_nginx, start_nginx};
pub use program::{Process, RealHub, agent_command, hub_command};
pub use serde_json::{Value, json};
pub use socket::Socket;
pub use tools::{in_repository, require_root, require_tools, tool, windows_program, wine};

/// Long enough for a busy machine. It bounds a failure, and is never what a test measures.
pub const WAIT_LIMIT: Duration = Duration::from_secs(30);

/// Tries until there is a value.
pub async fn eventually<T>(what: &str, mut attempt: impl AsyncFnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(value) = attempt().await {
            return value;
        }
        assert!(began.elapsed() < WAIT_LIMIT, "gave up waiting: {what}");
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
}

pub fn fixture_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The JSON values in a fixture: one, or one a line.
pub fn recording(name: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(fixture_path(name)).unwrap();
    serde_json::Deserializer::from_str(&text).into_iter().map(Result::unwrap).collect()
}

/// The first block of that language under a heading of the manual.
pub fn example_in(page: &str, heading: &str, language: &str) -> String {
    let text = std::fs::read_to_string(in_repository(page)).unwrap();
    let section = text.split_once(&format!("# {heading}\n")).unwrap().1;
    section.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0.to_owned()
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

/// A string's content, or any other value as JSON.
pub fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// One field of each item of an array.
pub fn column(items: &Value, field: &str) -> Value {
    items.as_array().unwrap_or_else(|| panic!("not an array: {items}")).iter().map(|item| item[field].clone()).collect()
}

/// Whether any file below the folder holds the text.
pub fn folder_holds(folder: &Path, text: &str) -> bool {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).any(|path| {
        if path.is_dir() {
            folder_holds(&path, text)
        } else {
            String::from_utf8_lossy(&std::fs::read(path).unwrap()).contains(text)
        }
    })
}

pub fn gzip(text: &str) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut packer, text.as_bytes()).unwrap();
    packer.finish().unwrap()
}
