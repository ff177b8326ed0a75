//! Whatever the table of mounts says, no device and no place is listed twice, so no disk is counted twice.

use std::collections::HashSet;
use std::path::Path;

use fleetward_agent::parts::distinct_mounts;

pub fn seeds() -> Vec<Vec<u8>> {
    vec![crate::files::fixture("crates/agent/tests/fixtures/mountinfo"), std::fs::read("/proc/self/mountinfo").unwrap()]
}

pub fn check(input: &[u8]) -> Option<()> {
    let table = String::from_utf8_lossy(input);
    for root in ["/", "/host"] {
        let mut devices = HashSet::new();
        let mut places = HashSet::new();
        for mount in distinct_mounts(&table, Path::new(root)) {
            assert!(mount.filesystem.mount.starts_with('/'), "{:?}", mount.filesystem);
            assert!(devices.insert(mount.filesystem.device), "a device is listed twice");
            assert!(places.insert(mount.filesystem.mount), "a place is listed twice");
        }
    }
    Some(())
}
