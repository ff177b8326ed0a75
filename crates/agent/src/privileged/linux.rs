//! Gives up the network, and every capability that the settings do not need.

use std::net::UdpSocket;

use anyhow::{Context, Result};
use rustix::thread::{self, CapabilitySet, CapabilitySets, UnshareFlags};

use crate::config::CollectorConfig;
use crate::log;

/// The sockets of rootless engines are here, and belong to their users.
const USERS_FOLDERS: [&str; 3] = ["/run/user", "/var/run/user", "/home"];

/// Root owns the usual sockets, the drives and Proxmox's files, so opening them takes no capability.
fn needed(config: &CollectorConfig) -> CapabilitySet {
    let mut needed = CapabilitySet::empty();
    // The commands of SATA drives need the first, and those of NVMe drives and RAID cards the second.
    needed.set(CapabilitySet::SYS_RAWIO | CapabilitySet::SYS_ADMIN, config.privileged.smart);
    let mut sockets = config.collect.container_sockets.iter();
    let has_rootless_engine = sockets.any(|socket| USERS_FOLDERS.iter().any(|folder| socket.starts_with(folder)));
    needed.set(CapabilitySet::DAC_OVERRIDE, config.privileged.containers && has_rootless_engine);
    needed
}

/// Threads that are started afterwards inherit it.
pub fn confine(config: &CollectorConfig) -> Result<()> {
    // This is denied where systemd or Docker has taken the network away already.
    #[allow(deprecated, reason = "only unsharing the file table is unsound")]
    if thread::unshare(UnshareFlags::NEWNET).is_err() && has_network() {
        log::warn("the privileged collector cannot leave the network; start it as root, or in a container with none");
    }
    // Otherwise a program that root starts would get every capability back.
    thread::set_no_new_privs(true).context("cannot give up new privileges")?;
    let needed = needed(config);
    for capability in CapabilitySet::all().difference(needed).difference(CapabilitySet::SETPCAP).iter() {
        // It fails without CAP_SETPCAP, and for a capability that this kernel lacks. The line above holds regardless.
        let _ = thread::remove_capability_from_bounding_set(capability);
    }
    let _ = thread::remove_capability_from_bounding_set(CapabilitySet::SETPCAP);
    keep_only(needed)
}

fn has_network() -> bool {
    let routes = std::fs::read_to_string("/proc/self/net/route").unwrap_or_default();
    routes.lines().count() > 1 && UdpSocket::bind("127.0.0.1:0").is_ok()
}

/// For this thread, and the programs that it starts.
pub fn drop_capabilities() -> Result<()> {
    keep_only(CapabilitySet::empty())
}

fn keep_only(wanted: CapabilitySet) -> Result<()> {
    let kept = thread::capabilities(None).context("cannot read the capabilities")?.permitted & wanted;
    let sets = CapabilitySets { effective: kept, permitted: kept, inheritable: CapabilitySet::empty() };
    thread::set_capabilities(None, sets).context("cannot give up capabilities")
}
