//! Finding the programs that `scripts/test` installs or builds. The hub's tests use this file too.
//!
//! A test that uses one has `#[ignore = "needs ..."]`, and fails if it is run without it.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// `PATH`, after the folder where `scripts/test` unpacks tools.
fn search_path() -> Vec<PathBuf> {
    let usual = || env::home_dir().unwrap().join(".cache/fleetward-tools");
    let cache = env::var_os("FLEETWARD_TOOLS").map_or_else(usual, Into::into);
    [cache.join("bin")].into_iter().chain(env::split_paths(&env::var_os("PATH").unwrap())).collect()
}

/// Fails the test if the program is missing.
#[track_caller]
pub fn tool(name: &str) -> Command {
    require_tools(&[name]);
    let mut command = Command::new(name);
    command.env("PATH", env::join_paths(search_path()).unwrap());
    command
}

/// For a setting that needs a full path.
#[track_caller]
#[allow(dead_code, reason = "only the agent's tests use it")]
pub fn tool_path(name: &str) -> PathBuf {
    require_tools(&[name]);
    search_path().iter().map(|folder| folder.join(name)).find(|path| path.is_file()).unwrap()
}

/// For programs that another program starts.
#[track_caller]
pub fn require_tools(names: &[&str]) {
    for name in names {
        let is_installed = search_path().iter().any(|folder| folder.join(name).is_file());
        assert!(is_installed, "this test needs {name}, which scripts/test installs");
    }
}

#[track_caller]
pub fn require_root() {
    assert!(rustix::process::geteuid().is_root(), "this test needs root");
}

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn windows_program() -> PathBuf {
    let found = in_repository("target/cross/x86_64-pc-windows-gnu/debug/fleetward-agent.exe").canonicalize();
    found.expect("this test needs the Windows build, which scripts/test makes")
}

pub fn wine(arguments: &[&str]) -> Command {
    let mut command = Command::new(in_repository("scripts/cross"));
    command.arg("wine").args(arguments);
    command
}
