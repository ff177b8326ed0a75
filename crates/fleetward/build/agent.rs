//! Builds the agent for the hub's own target, because Cargo builds only one program for `cargo run` or `cargo install`.
//!
//! A release build does so unless `FLEETWARD_EMBED_AGENT` is `false`, and a debug build only if it is `true`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use sha2::{Digest, Sha256};

use crate::Result;

const SWITCH: &str = "FLEETWARD_EMBED_AGENT";
const AGENT_INPUTS: [&str; 8] = [
    "Cargo.lock",
    "Cargo.toml",
    "crates/agent/Cargo.toml",
    "crates/agent/build.rs",
    "crates/agent/src",
    "crates/config",
    "crates/probe",
    "crates/wire",
];

pub fn build() -> Result {
    println!("cargo::rerun-if-env-changed={SWITCH}");
    let is_wanted = match env::var(SWITCH).unwrap_or_default().as_str() {
        "" => env::var("PROFILE")? == "release",
        given => given.parse().map_err(|_| format!("{SWITCH} must be true or false"))?,
    };
    let out = PathBuf::from(env::var("OUT_DIR")?);
    let program = if is_wanted { fs::read(build_program(&out)?)? } else { Vec::new() };
    // Hashing it in the hub would bring all of it into memory for each install command.
    println!("cargo::rustc-env=EMBEDDED_AGENT_SHA256={}", hex::encode(Sha256::digest(&program)));
    Ok(fs::write(out.join("embedded-agent"), program)?)
}

fn build_program(out: &Path) -> Result<PathBuf> {
    let workspace = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?).join("../..");
    for input in AGENT_INPUTS {
        println!("cargo::rerun-if-changed={}", workspace.join(input).display());
    }
    let system = env::var("CARGO_CFG_TARGET_OS")?;
    let outcome = compile(&workspace, out, matches!(system.as_str(), "linux" | "windows"));
    if outcome.is_ok() || system != "linux" {
        return outcome;
    }
    // Some distributions package their static C library apart.
    let program = compile(&workspace, out, false)?;
    println!("cargo::warning=the agent needs this machine's C library; scripts/build-agents makes a static one");
    Ok(program)
}

fn compile(workspace: &Path, out: &Path, is_static: bool) -> Result<PathBuf> {
    let target = env::var("TARGET")?;
    // The outer Cargo holds the lock on its own folder.
    let folder = out.join("agent");
    let mut cargo = Command::new(env::var("CARGO")?);
    cargo.args(["build", "--locked", "--profile", "agent", "--package", "fleetward-agent", "--target", &target]);
    cargo.arg("--target-dir").arg(&folder).env("CARGO_BUILD_BUILD_DIR", &folder).current_dir(workspace);
    // The hub's own flags, such as `target-cpu=native`, would tie the agent to this machine.
    cargo.env("CARGO_ENCODED_RUSTFLAGS", if is_static { "-Ctarget-feature=+crt-static" } else { "" });
    let output = cargo.env_remove("RUSTC_WORKSPACE_WRAPPER").output()?;
    if !output.status.success() {
        eprintln!("{}", String::from_utf8_lossy(&output.stderr));
        return Err(format!("cannot build the agent; set {SWITCH}=false for a hub without one").into());
    }
    let suffix = if target.contains("windows") { ".exe" } else { "" };
    Ok(folder.join(target).join("agent").join(format!("fleetward-agent{suffix}")))
}
