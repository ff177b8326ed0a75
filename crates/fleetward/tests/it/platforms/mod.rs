//! The packages and static agents as they are shipped, on booted machines. `scripts/test-platforms` runs these.

mod ansible;
mod booted;
mod embedded_agent;
mod hub_package;
mod images;
mod kubernetes;
mod openrc;
mod sources;
mod systemd;
mod targets;

use std::path::PathBuf;

/// A folder that the script has filled.
fn prepared(variable: &str) -> PathBuf {
    std::env::var_os(variable).expect("run this test with scripts/test-platforms").into()
}

fn static_agent(target: &str) -> PathBuf {
    prepared("FLEETWARD_AGENTS_DIR").join(format!("fleetward-agent-{target}"))
}
