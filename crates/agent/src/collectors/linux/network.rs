//! Network traffic. The host's total counts a byte once, though it may also cross a bridge, a VLAN and a veth.

use std::net::Ipv4Addr;
use std::time::Instant;

use anyhow::Result;
use fleetward_wire::Report;
use fleetward_wire::report::Interface;

use super::files::{Root, numbers};
use super::kernel_file::KernelFile;
use crate::collectors::numbers::{Rates, total};
use crate::collectors::traffic::Counters;

pub struct Network {
    file: KernelFile,
    rates: Rates<2>,
    /// The interfaces last seen, and which of them make up the total.
    names: Vec<String>,
    outward: Vec<String>,
    /// Those of the outward interfaces, at the last reading.
    pub counters: Vec<Counters>,
}

impl Network {
    pub fn new(root: &Root) -> Self {
        let file = KernelFile::new(root, &root.net_file("dev"));
        Self { file, rates: Rates::default(), names: Vec::new(), outward: Vec::new(), counters: Vec::new() }
    }

    pub fn read(&mut self, root: &Root, now: Instant, report: &mut Report) -> Result<()> {
        self.rates.next_round();
        self.counters.clear();
        let table = self.file.read()?;
        let rows: Vec<_> = table.lines().filter_map(parse).collect();
        let mut interfaces = Vec::new();
        for &(name, bytes) in &rows {
            let [rx_bps, tx_bps] = self.rates.of(name, now, bytes);
            if bytes != [0, 0] {
                interfaces.push(Interface { name: name.to_owned(), rx_bps, tx_bps, ..Interface::default() });
            }
        }
        if self.outward.is_empty() || !self.names.iter().eq(interfaces.iter().map(|interface| &interface.name)) {
            self.names = interfaces.iter().map(|interface| interface.name.clone()).collect();
            self.outward = outward(root, &self.names);
        }
        let outward = rows.into_iter().filter(|(name, _)| self.outward.iter().any(|outward| outward == name));
        self.counters.extend(outward.map(|(name, bytes)| (name.to_owned(), bytes)));
        let counted = || interfaces.iter().filter(|interface| self.outward.contains(&interface.name));
        report.net_rx_bps = total(counted().map(|interface| interface.rx_bps));
        report.net_tx_bps = total(counted().map(|interface| interface.tx_bps));
        report.interfaces = Some(interfaces);
        Ok(())
    }
}

fn parse(line: &str) -> Option<(&str, [u64; 2])> {
    let (name, row) = line.rsplit_once(':')?;
    let [received, .., sent] = numbers::<9>(row)?;
    Some((name.trim(), [received, sent]))
}

/// The hardware interfaces. A guest has none, and counts the one with its default route.
fn outward(root: &Root, names: &[String]) -> Vec<String> {
    let is_hardware = |name: &&String| {
        let folder = format!("sys/class/net/{name}");
        // A cloud's accelerated port, and each port of a built-in switch, repeat another card's traffic.
        root.has(&format!("{folder}/device"))
            && !root.has(&format!("{folder}/master/device"))
            && !root.read(&format!("{folder}/uevent")).is_ok_and(|uevent| uevent.contains("DEVTYPE=dsa"))
    };
    let hardware: Vec<String> = names.iter().filter(is_hardware).cloned().collect();
    if !hardware.is_empty() {
        return hardware;
    }
    let routed = default_route(&routes(root)).map(|route| route.interface.clone());
    routed.or_else(|| names.iter().find(|name| *name != "lo").cloned()).into_iter().collect()
}

struct Route {
    interface: String,
    destination: u32,
    mask: u32,
}

fn routes(root: &Root) -> Vec<Route> {
    let address = |hex: &str| u32::from_str_radix(hex, 16).ok().map(u32::from_be);
    let parse = |line: &str| {
        let [interface, destination, .., mask] = *line.split_whitespace().collect::<Vec<_>>().first_chunk::<8>()?;
        Some(Route { interface: interface.to_owned(), destination: address(destination)?, mask: address(mask)? })
    };
    root.read_net("route").unwrap_or_default().lines().filter_map(parse).collect()
}

fn default_route(routes: &[Route]) -> Option<&Route> {
    routes.iter().find(|route| route.mask == 0)
}

/// That of the interface with the default route, or else of the first that counts towards the total.
pub fn primary_mac(root: &Root) -> Option<String> {
    let table = root.read_net("dev").unwrap_or_default();
    let names: Vec<String> = table.lines().filter_map(parse).map(|(name, _)| name.to_owned()).collect();
    let routed = default_route(&routes(root)).map(|route| route.interface.clone());
    // A tunnel has no such address, or one of another length.
    let is_mac = |address: &String| address.split(':').count() == 6 && address != "00:00:00:00:00:00";
    let address_of = |name: String| root.value(&format!("sys/class/net/{name}/address")).filter(is_mac);
    routed.into_iter().chain(outward(root, &names)).find_map(address_of).map(|address| address.to_ascii_lowercase())
}

/// The machine's own address on the network of its default route.
pub fn primary_address(root: &Root) -> Option<Ipv4Addr> {
    let trie = root.read_net("fib_trie").ok()?;
    let own: Vec<Ipv4Addr> = (trie.lines().zip(trie.lines().skip(1)))
        .filter(|(_, kind)| kind.trim() == "/32 host LOCAL")
        .filter_map(|(leaf, _)| leaf.rsplit(' ').next()?.parse().ok())
        .filter(|address: &Ipv4Addr| !address.is_loopback())
        .collect();
    let routes = routes(root);
    let outward = default_route(&routes).map(|route| &route.interface);
    let is_on =
        |route: &Route, address: &Ipv4Addr| route.mask != 0 && address.to_bits() & route.mask == route.destination;
    let is_outward = |address: &&Ipv4Addr| routes.iter().any(|r| Some(&r.interface) == outward && is_on(r, address));
    // A cloud's /32 address is on no network at all, unlike that of a container bridge.
    let stands_alone = |address: &&Ipv4Addr| !routes.iter().any(|route| is_on(route, address));
    own.iter().find(is_outward).or_else(|| own.iter().find(stands_alone)).or(own.first()).copied()
}
