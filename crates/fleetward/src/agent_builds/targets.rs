//! The targets that people ask for, and how to get a build that is missing.

use std::path::PathBuf;

pub const PROGRAM: &str = "fleetward-agent";

pub struct KnownTarget {
    pub name: &'static str,
    pub machines: &'static str,
    /// Whether `scripts/build-agents` builds it.
    is_cross_built: bool,
}

const fn known(name: &'static str, machines: &'static str, is_cross_built: bool) -> KnownTarget {
    KnownTarget { name, machines, is_cross_built }
}

pub const KNOWN_TARGETS: [KnownTarget; 8] = [
    known("linux-x86_64", "Linux on Intel or AMD", true),
    known("linux-aarch64", "Linux on 64-bit ARM", true),
    known("linux-armv7", "Linux on 32-bit ARM", true),
    known("linux-armv6", "Raspberry Pi 1 and Zero", true),
    known("windows-x86_64", "Windows", true),
    known("macos-aarch64", "macOS on Apple silicon", false),
    known("macos-x86_64", "macOS on Intel", false),
    known("freebsd-x86_64", "FreeBSD", false),
];

/// The targets whose builds run on a machine of this one, the best first. Version 0.1 called all 32-bit ARM `arm`.
pub fn runnable_on(target: &str) -> Vec<&str> {
    match target {
        "linux-armv7" => vec![target, "linux-armv6", "linux-arm"],
        "linux-armv6" => vec![target, "linux-arm"],
        "linux-arm" => vec![target, "linux-armv6"],
        _ => vec![target],
    }
}

pub fn own_folder() -> Option<PathBuf> {
    Some(std::env::current_exe().ok()?.parent()?.to_owned())
}

/// Such as `target/release`, if the hub runs where Cargo built it.
pub fn cargo_folder() -> Option<PathBuf> {
    own_folder().filter(|folder| folder.join("deps").is_dir())
}

/// Anonymous callers can read it, so it names no path of the hub's machine.
pub struct Remedy {
    pub command: String,
    /// Where to run the command, and what to do afterwards.
    pub instructions: String,
}

impl Remedy {
    pub fn for_missing(target: &str) -> Self {
        let is_cross_built = KNOWN_TARGETS.iter().any(|known| known.name == target && known.is_cross_built);
        if !is_cross_built {
            return Self {
                command: format!("cargo build --locked --profile agent -p {PROGRAM}"),
                instructions: format!(
                    "Run this in Fleetward's source on such a machine, and copy target/agent/{PROGRAM} to the hub's \
                     --agent-dir as {PROGRAM}-{target}"
                ),
            };
        }
        let instructions = match cargo_folder() {
            Some(_) => "Run this in the hub's source folder",
            None => "Run this in Fleetward's source, and copy the file from target/agents to the hub's --agent-dir",
        };
        Self { command: format!("scripts/build-agents {target}"), instructions: instructions.to_owned() }
    }
}

pub fn advice_for_missing(target: &str) -> String {
    let Remedy { command, instructions } = Remedy::for_missing(target);
    format!("This hub has no agent build for {target}. {instructions}: {command}")
}
