//! `.members` and `.vmlist`: the nodes of the cluster, and where each guest is.

use std::collections::HashMap;

use anyhow::Result;
use fleetward_wire::report::{Cluster, ClusterNode};
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::files::ClusterFiles;
use crate::sorted;

const CLUSTER_ID_BYTES: usize = 16;

#[derive(Deserialize)]
struct Members {
    nodename: String,
    cluster: Option<Summary>,
    #[serde(default)]
    nodelist: HashMap<String, Member>,
}

#[derive(Deserialize)]
struct Summary {
    name: String,
    quorate: u8,
}

#[derive(Deserialize)]
struct Member {
    online: u8,
}

pub type GuestList = HashMap<u32, Listed>;

#[derive(Deserialize)]
pub struct Listed {
    pub node: String,
    #[serde(rename = "type")]
    pub kind: String,
    /// It changes whenever the guest's settings are written.
    pub version: u64,
}

/// This node's name, and its cluster if it has one.
pub fn read_members(files: &ClusterFiles) -> Result<(String, Option<Cluster>)> {
    let members: Members = files.json(".members")?;
    let Some(summary) = members.cluster else { return Ok((members.nodename, None)) };
    let mut cluster = Cluster::default();
    cluster.id = hex::encode(&Sha256::digest(files.required("pve-root-ca.pem")?)[..CLUSTER_ID_BYTES]);
    cluster.name = summary.name;
    cluster.quorate = summary.quorate != 0;
    for name in sorted::collect(members.nodelist.keys()) {
        let mut node = ClusterNode::default();
        node.name.clone_from(name);
        node.online = members.nodelist[name].online != 0;
        cluster.nodes.push(node);
    }
    Ok((members.nodename, Some(cluster)))
}

pub fn read_guest_list(files: &ClusterFiles) -> Result<GuestList> {
    #[derive(Deserialize)]
    struct File {
        #[serde(default)]
        ids: GuestList,
    }
    files.json(".vmlist").map(|file: File| file.ids)
}
