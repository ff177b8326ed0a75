//! The commands that are queued or running, so that an agent that asks for work costs no query.

use std::collections::HashMap;
use std::sync::Arc;

use fleetward_access::{CommandId, HostId};
use fleetward_store::Command;

#[derive(Default)]
pub(crate) struct OpenCommands(HashMap<HostId, Vec<Arc<Command>>>);

impl OpenCommands {
    pub fn put(&mut self, command: Command) {
        let mut queue = self.0.remove(&command.host_id).unwrap_or_default();
        let host_id = command.host_id;
        queue.retain(|known| known.id != command.id);
        queue.extend(command.is_open().then(|| Arc::new(command)));
        queue.sort_by_key(|command| command.seq);
        if !queue.is_empty() {
            self.0.insert(host_id, queue);
        }
    }

    /// Oldest first.
    pub fn of(&self, host_id: HostId) -> &[Arc<Command>] {
        self.0.get(&host_id).map_or(&[], Vec::as_slice)
    }

    pub fn find(&self, host_id: HostId, id: CommandId) -> Option<Arc<Command>> {
        self.of(host_id).iter().find(|command| command.id == id).cloned()
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Command>> {
        self.0.values().flatten()
    }
}
