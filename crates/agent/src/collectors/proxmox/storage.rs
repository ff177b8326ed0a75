//! The storages that are enabled on this node, with their figures.

use fleetward_wire::report::Storage;

use super::rrd::{self, Figures, STALE_AFTER_SECONDS};
use super::sections::{self, Section, items};

/// Proxmox treats these as shared, whatever their settings say. Version 9 no longer has GlusterFS.
const SHARED_KINDS: [&str; 10] =
    ["cephfs", "cifs", "drbd", "glusterfs", "iscsi", "iscsidirect", "nfs", "pbs", "rbd", "zfs"];
/// It exists on every node, even if `storage.cfg` does not list it.
const LOCAL: &str = "local";
/// A node that has just started has not reached its storages yet.
const SETTLED_UPTIME_SECONDS: u64 = 180;

pub fn describe(config: &str, node: &str, figures: &Figures<'_>) -> Vec<Storage> {
    let mut sections = sections::parse(config);
    if !sections.iter().any(|section| section.id == LOCAL) {
        sections.insert(0, Section { kind: "dir", id: LOCAL, settings: Vec::new() });
    }
    let is_enabled = |section: &&Section<'_>| {
        let is_here = section.id == LOCAL || section.get("nodes").is_none_or(|nodes| items(nodes).any(|it| it == node));
        is_here && !section.id.is_empty() && section.flag("disable") != Some(true)
    };
    sections.iter().filter(is_enabled).map(|section| describe_one(section, figures)).collect()
}

fn describe_one(section: &Section<'_>, figures: &Figures<'_>) -> Storage {
    let mut storage = Storage::default();
    storage.name = section.id.to_owned();
    storage.kind = Some(section.kind.to_owned());
    storage.shared = SHARED_KINDS.contains(&section.kind) || section.flag("shared") == Some(true);
    let row = figures.own_storages.get(section.id).copied().unwrap_or_default();
    if figures.is_fresh(row) {
        storage.active = Some(true);
        // Some kinds, such as iSCSI, have no size.
        storage.total_bytes = row.count(rrd::storage::SIZE).filter(|&bytes| bytes > 0);
        storage.used_bytes = storage.total_bytes.and(row.count(rrd::storage::USED));
    } else if is_passed_over(row.time, figures) {
        storage.active = Some(false);
    }
    storage
}

/// Missing figures mean something only while the node renews its own, and in a format that is known.
fn is_passed_over(measured_at: i64, figures: &Figures<'_>) -> bool {
    let node = figures.own_node;
    figures.is_fresh(node)
        && node.time - measured_at > STALE_AFTER_SECONDS
        && node.count(rrd::node::UPTIME) >= Some(SETTLED_UPTIME_SECONDS)
        && figures.unknown_keys.is_empty()
}
