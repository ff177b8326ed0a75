//! Bounds what the metric table does not: the details of containers, guests, clusters and custom metrics.

use fleetward_wire::Report;
use fleetward_wire::report::{Container, Custom, Proxmox};
use fleetward_wire::resource::truncate;

use super::sanitize::{MAX_TEXT_BYTES, texts};
use crate::redact::clean;
use crate::text::shorten;

const MAX_PORTS: usize = 64;
const MAX_NODES: usize = 64;
const MAX_BACKUPS: usize = 10_000;
const MAX_WORDS: usize = 16;
const MAX_WORD_BYTES: usize = 64;
const INVALID_SERIES: &str = "A custom metric has a name or labels that are not allowed, and is dropped.";

fn cut<T>(items: &mut Vec<T>, limit: usize) {
    items.truncate(limit);
    items.shrink_to_fit();
}

fn words<'a>(words: impl IntoIterator<Item = &'a mut String>) {
    words.into_iter().for_each(|word| shorten(word, MAX_WORD_BYTES));
}

/// Comes before the texts are cut, which would make a name that is too long pass for another.
pub(super) fn sanitize_sections(report: &mut Report, warnings: &mut Vec<&'static str>) {
    report.containers.iter_mut().flatten().for_each(sanitize_container);
    report.proxmox.iter_mut().for_each(|node| sanitize_node(node));
    words(report.hardware.iter_mut().flat_map(|hardware| &mut hardware.primary_mac));
    report.custom.iter_mut().for_each(|custom| sanitize_custom(custom, warnings));
}

fn sanitize_container(container: &mut Container) {
    cut(&mut container.ports, MAX_PORTS);
    for port in &mut container.ports {
        words([&mut port.protocol].into_iter().chain(&mut port.host_address));
    }
    if let Some(compose) = container.compose.as_deref_mut() {
        texts([&mut compose.project].into_iter().chain(&mut compose.service));
    }
}

fn sanitize_node(node: &mut Proxmox) {
    words([&mut node.node]);
    truncate(&mut node.backups, MAX_BACKUPS);
    if let Some(cluster) = &mut node.cluster {
        words([&mut cluster.id, &mut cluster.name]);
        cut(&mut cluster.nodes, MAX_NODES);
        words(cluster.nodes.iter_mut().map(|node| &mut node.name));
    }
    for guest in node.guests.iter_mut().flatten() {
        cut(&mut guest.tags, MAX_WORDS);
        cut(&mut guest.mac_addresses, MAX_WORDS);
        words(guest.tags.iter_mut().chain(&mut guest.mac_addresses));
        words(guest.migration.iter_mut().map(|migration| &mut migration.from_node));
    }
}

fn sanitize_custom(custom: &mut Custom, warnings: &mut Vec<&'static str>) {
    // A script's message may quote anything.
    let errors = custom.files.iter_mut().flatten().filter_map(|file| file.error.as_mut());
    let messages = custom.plugins.iter_mut().flatten().map(|plugin| &mut plugin.message);
    errors.chain(messages).for_each(|text| clean(text, MAX_TEXT_BYTES));

    let Some(all) = &mut custom.series else { return };
    let count = all.len();
    all.retain(|series| series.fault().is_none() && series.name.len() <= MAX_TEXT_BYTES);
    warnings.extend((all.len() < count).then_some(INVALID_SERIES));
    // In Prometheus, an empty label is the same as none.
    all.iter_mut().for_each(|series| series.labels.retain(|_, value| !value.is_empty()));
}
