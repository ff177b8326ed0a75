//! The Windows build, which `scripts/cross windows` makes, and Wine to run it.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::cannot_run;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn windows_program() -> Option<PathBuf> {
    let found = in_project("target/cross/x86_64-pc-windows-gnu/debug/fleetward-agent.exe").canonicalize();
    found.inspect_err(|_| cannot_run("there is no Windows build; scripts/test makes it")).ok()
}

pub fn wine(arguments: &[&str]) -> Command {
    let mut command = Command::new(in_project("scripts/cross"));
    command.arg("wine").args(arguments);
    command
}
