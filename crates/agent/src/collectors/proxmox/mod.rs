//! A Proxmox VE node's guests, storage, cluster and backups, from its files. It needs no API token.
//!
//! Those files also hold passwords. Only figures and a few named facts are kept, and no error quotes a line.

mod backups;
mod files;
mod guest_config;
mod guests;
mod jobs;
mod membership;
mod rrd;
mod sections;
mod storage;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use backups::Backups;
use files::ClusterFiles;
use fleetward_wire::problem::collector::PROXMOX;
use fleetward_wire::{Problem, Timestamp, report};
use guests::Guests;
use rrd::Figures;

use super::isolated::Probe;
use super::problems::{Partial, problem_of};

pub struct Proxmox {
    is_node: bool,
    files: ClusterFiles,
    guests: Guests,
    backups: Backups,
}

impl Proxmox {
    /// It does not look in `/etc/pve`, which is a FUSE mount that can hang.
    pub fn find(host_root: &Path) -> Self {
        Self {
            is_node: host_root.join("usr/bin/pveversion").exists(),
            files: ClusterFiles::new(host_root),
            guests: Guests::default(),
            backups: Backups::new(host_root),
        }
    }
}

impl Probe for Proxmox {
    type Reading = Partial<Box<report::Proxmox>>;

    fn is_present(&self) -> bool {
        self.is_node
    }

    /// Every node sees every guest. Each reports its own, so that a token speaks for one host.
    fn read(&mut self, now: Instant) -> Result<Self::Reading> {
        let mut node = Box::<report::Proxmox>::default();
        (node.node, node.cluster) = membership::read_members(&self.files)?;
        let listed = membership::read_guest_list(&self.files)?;
        let rrd = self.files.required(".rrd")?;
        let figures = Figures::parse(&rrd, &node.node, Timestamp::now());

        let mut problems = Vec::new();
        for key in &figures.unknown_keys {
            let reason = format!("this version of the agent does not know the key {key}, so it skips those figures");
            problems.push(Problem::new(PROXMOX, Some(".rrd"), reason));
        }
        let mut note = |item, error: anyhow::Error| problems.push(problem_of(PROXMOX, item, &error));
        let guests = self.guests.read(&self.files, &node.node, &listed, &figures, now);
        node.guests = guests.map_err(|error| note(None, error)).ok();
        match jobs::Coverage::read(&self.files, &node.node) {
            Ok(jobs) => node.guests.iter_mut().flatten().for_each(|it| it.has_backup_job = Some(jobs.covers(it.id))),
            Err(error) => note(Some("backup jobs"), error),
        }
        let storages = self.files.optional("storage.cfg").map(|text| storage::describe(&text, &node.node, &figures));
        node.storages = storages.map_err(|error| note(None, error)).ok();
        node.backups = self.backups.read(&listed).map_err(|error| note(Some("backups"), error)).ok();
        Ok(Partial { value: node, problems })
    }
}
