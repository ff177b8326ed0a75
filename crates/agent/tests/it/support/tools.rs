//! Finding the programs that `scripts/test` installs or builds. The hub's tests use this file too.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// `PATH`, after the folder where `scripts/test` unpacks tools.
fn search_path() -> Vec<PathBuf> {
    let usual = || env::home_dir().unwrap().join(".cache/fleetward-tools");
    let cache = env::var_os("FLEETWARD_TOOLS").map_or_else(usual, Into::into);
    [cache.join("bin")].into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap())).collect()
}

pub fn tool(name: &str) -> Command {
    let mut command = Command::new(name);
    command.env("PATH", env::join_paths(search_path()).unwrap());
    command
}

/// If not, the test must return at once. In CI it fails instead.
pub fn has_tools(names: &[&str]) -> bool {
    let missing = names.iter().find(|name| !search_path().iter().any(|folder| folder.join(name).is_file()));
    missing.inspect(|name| cannot_run(&format!("{name} is missing; scripts/test installs it"))).is_none()
}

pub fn cannot_run(why: &str) {
    assert!(env::var_os("CI").is_none(), "this test cannot run: {why}");
    eprintln!("SKIPPED, NOT PASSED: {why}");
}

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn windows_program() -> Option<PathBuf> {
    let found = in_repository("target/cross/x86_64-pc-windows-gnu/debug/fleetward-agent.exe").canonicalize();
    found.inspect_err(|_| cannot_run("there is no Windows build; scripts/test makes it")).ok()
}

pub fn wine(arguments: &[&str]) -> Command {
    let mut command = Command::new(in_repository("scripts/cross"));
    command.arg("wine").args(arguments);
    command
}
