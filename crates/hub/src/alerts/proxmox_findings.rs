//! What the rules about Proxmox find in a node's report.

use fleetward_wire::report::{Cluster, Guest, Storage};

use super::findings::{Finding, State, WHOLE_HOST};
use super::trends::Trends;

fn about_guest(guest: &Guest, state: impl FnOnce(&str) -> State) -> Finding<'_> {
    let finding = Finding::new(guest.id.to_string(), State::Unknown).named(guest.name.as_deref());
    Finding { state: state(&finding.title()), ..finding }
}

/// A guest that need not run is often stopped on purpose, and a locked one is in the middle of something.
pub(super) fn guest_state(guest: &Guest) -> Finding<'_> {
    about_guest(guest, |title| match guest.state.as_str() {
        "running" => State::Good,
        _ if !guest.should_run => State::Exempt,
        _ if guest.lock.is_some() || guest.state == "unknown" => State::Unknown,
        state => State::Bad(format!("Guest {title} should be running, and is {state}")),
    })
}

pub(super) fn guest_migration<'a>(guest: &'a Guest, trends: &Trends) -> Finding<'a> {
    let event = trends.migration_of(guest);
    let finding = about_guest(guest, |title| match &guest.migration {
        Some(migration) => State::Bad(format!("Guest {title} has migrated here from {}", migration.from_node)),
        None => State::Good,
    });
    Finding { since: event.map(|event| event.at), event, ..finding }
}

pub(super) fn guest_backup(guest: &Guest) -> Finding<'_> {
    about_guest(guest, |title| match guest.backup {
        Some(backup) if backup.failed => State::Bad(format!("The last backup of guest {title} failed")),
        Some(_) => State::Good,
        None => State::Unknown,
    })
}

pub(super) fn quorum(cluster: &Cluster) -> Finding<'_> {
    if cluster.quorate {
        return Finding::new(WHOLE_HOST, State::Good);
    }
    let online = cluster.nodes.iter().filter(|node| node.online).count();
    let all = cluster.nodes.len();
    Finding::bad(WHOLE_HOST, format!("Cluster {} has no quorum: this node sees {online} of {all} nodes", cluster.name))
}

pub(super) fn storage_state(storage: &Storage) -> Finding<'_> {
    let state = match storage.active {
        Some(true) => State::Good,
        Some(false) => State::Bad(format!("Storage {} is not available", storage.name)),
        None => State::Unknown,
    };
    Finding::new(&storage.name, state)
}
