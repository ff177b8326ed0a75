//! A hub as `cargo install` leaves it: one file, with nothing beside it.

use std::process::Command;

use tempfile::TempDir;

use super::prepared;
use super::targets::enroll_a_root_with_no_c_library;
use crate::support::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn a_hub_alone_enrolls_a_host_with_the_agent_inside_it() {
    let folder = TempDir::new().unwrap();
    let mut command = Command::new(prepared("FLEETWARD_LONE_HUB_DIR").join("fleetward"));
    command.env_clear().env("FLEETWARD_DATA_DIR", folder.path());
    enroll_a_root_with_no_c_library(&RealHub::start_program(command, |it| it).await).await;
}
