//! The containers that a host has been seen to run. Only those are missed when they stop.

use std::sync::Arc;

use fleetward_wire::report::Container;
use serde::{Deserialize, Serialize};

/// So many names that the newest list lacks are kept, through an engine's outage or a container's replacement.
const MAX_ABSENT: usize = 64;

/// The checksums of their names, sorted. Names would take ten times the memory.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SeenRunning(Option<Arc<Vec<u32>>>);

fn checksum(name: &str) -> u32 {
    crc32fast::hash(name.as_bytes())
}

impl SeenRunning {
    fn checksums(&self) -> &[u32] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn contains(&self, name: &str) -> bool {
        self.checksums().binary_search(&checksum(name)).is_ok()
    }

    pub fn note(&mut self, containers: &[Container]) {
        let is_new = |container: &&Container| container.state == "running" && !self.contains(&container.name);
        let new: Vec<_> = containers.iter().filter(is_new).map(|container| checksum(&container.name)).collect();
        if new.is_empty() {
            return;
        }
        let mut known = self.checksums().to_vec();
        if known.len() > containers.len() + MAX_ABSENT {
            let listed = containers.iter().filter(|container| self.contains(&container.name));
            known = listed.map(|container| checksum(&container.name)).collect();
        }
        self.replace([known, new].concat());
    }

    /// Adds what another hub has seen, of the containers in the newest list.
    pub fn learn(&mut self, theirs: &Self, containers: &[Container]) {
        let names = containers.iter().map(|container| &container.name);
        let new: Vec<_> = names.filter(|it| theirs.contains(it) && !self.contains(it)).map(|it| checksum(it)).collect();
        if !new.is_empty() {
            self.replace([self.checksums(), &new].concat());
        }
    }

    fn replace(&mut self, mut checksums: Vec<u32>) {
        checksums.sort_unstable();
        checksums.dedup();
        self.0 = Some(Arc::new(checksums));
    }
}
