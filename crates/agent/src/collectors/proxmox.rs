//! The guests of a Proxmox VE node, from the files of its cluster file system. It needs no API token.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use fleetward_wire::report::{self, Guest};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::isolated::Probe;
use super::numbers::percent;
use crate::permission::{Denied, is_denial};

/// How a guest's line of `.rrd` begins, on Proxmox VE 8 and 9.
const GUEST_KEYS: [&str; 2] = ["pve2.3-vm/", "pve-vm-9.0/"];
// Its values, by their places after the key.
const NAME: usize = 1;
const STATUS: usize = 2;
const TEMPLATE: usize = 3;
const CPU: usize = 6;
const MEMORY_SIZE: usize = 7;
const MEMORY_USED: usize = 8;

pub struct Proxmox {
    /// Absent on other machines.
    folder: Option<PathBuf>,
}

#[derive(Deserialize)]
struct Members {
    nodename: String,
}

#[derive(Deserialize)]
struct GuestList {
    #[serde(default)]
    ids: BTreeMap<u32, Listed>,
}

#[derive(Deserialize)]
struct Listed {
    node: String,
    r#type: String,
}

impl Proxmox {
    /// It does not look in `/etc/pve`, which is a FUSE mount that can hang.
    pub fn find(host_root: &Path) -> Self {
        Self { folder: host_root.join("usr/bin/pveversion").exists().then(|| host_root.join("etc/pve")) }
    }

    fn text(&self, name: &str) -> Result<String> {
        let path = self.folder.as_ref().context("this is not a Proxmox VE node")?.join(name);
        match fs::read(&path) {
            Ok(bytes) => Ok(String::from_utf8_lossy(&bytes).trim_end_matches('\0').to_owned()),
            Err(error) if is_denial(&error) => Err(error).context(Denied(path)),
            Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
        }
    }

    fn json<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        serde_json::from_str(&self.text(name)?).with_context(|| format!("/etc/pve/{name} has an unexpected format"))
    }
}

fn values_by_guest(rrd: &str) -> HashMap<u32, Vec<&str>> {
    let rows = rrd.lines().filter_map(|line| {
        let (key, values) = line.split_once(':')?;
        let id = GUEST_KEYS.iter().find_map(|start| key.strip_prefix(start))?.parse().ok()?;
        Some((id, values.split(':').collect()))
    });
    rows.collect()
}

/// `None` for a template, which never runs.
fn describe(id: u32, listed: Listed, values: &[&str]) -> Option<Guest> {
    let text = |place: usize| values.get(place).copied().filter(|text| !matches!(*text, "" | "U"));
    let number = |place: usize| text(place)?.parse::<f64>().ok().filter(|number| number.is_finite());
    if text(TEMPLATE) == Some("1") {
        return None;
    }
    let mut guest = Guest::default();
    guest.id = id;
    guest.name = text(NAME).map(str::to_owned);
    guest.kind = listed.r#type;
    guest.state = text(STATUS).unwrap_or("unknown").to_owned();
    guest.mem_total_bytes = number(MEMORY_SIZE).map(|bytes| bytes as u64);
    if guest.state == "running" {
        guest.cpu_pct = number(CPU).and_then(|share| percent(share, 1.0));
        guest.mem_used_bytes = number(MEMORY_USED).map(|bytes| bytes as u64);
    }
    Some(guest)
}

impl Probe for Proxmox {
    type Reading = Box<report::Proxmox>;

    fn is_present(&self) -> bool {
        self.folder.is_some()
    }

    /// Every node sees every guest. Each reports its own, so that a token speaks for one host.
    fn read(&mut self, _: Instant) -> Result<Self::Reading> {
        let members: Members = self.json(".members")?;
        let list: GuestList = self.json(".vmlist")?;
        let rrd = self.text(".rrd")?;
        let mut values = values_by_guest(&rrd);
        let own = list.ids.into_iter().filter(|(_, listed)| listed.node == members.nodename);
        let guests = own.filter_map(|(id, listed)| describe(id, listed, &values.remove(&id).unwrap_or_default()));
        let mut node = Box::<report::Proxmox>::default();
        node.guests = Some(guests.collect());
        Ok(node)
    }
}
