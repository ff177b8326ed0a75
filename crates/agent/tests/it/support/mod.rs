//! What the tests share.

mod agent;
mod commands;
mod hub;
mod process;
pub mod proxmox;
mod tools;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

pub use agent::Agent;
pub use commands::Commands;
pub use hub::{Hub, Reply, Seen, TOKEN};
pub use process::{Process, eventually, free_port, output_of};
pub use tools::{require_root, require_tools, tool, tool_path, windows_program, wine};

pub fn write(path: &Path, content: impl AsRef<[u8]>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, content).unwrap();
}

pub fn write_script(path: &Path, body: &str) {
    write(path, format!("#!/bin/sh\n{body}\n"));
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

#[track_caller]
pub fn assert_near(what: &str, ours: f64, theirs: f64, margin: f64) {
    println!("{what}: {ours:.1} beside {theirs:.1}");
    assert!((ours - theirs).abs() <= margin, "{what}: {ours} is not within {margin} of {theirs}");
}
