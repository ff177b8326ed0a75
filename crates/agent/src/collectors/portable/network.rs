//! Network traffic. The host's total leaves out adapters whose bytes also cross a real one, going by their names.

use std::ffi::OsStr;
use std::time::Instant;

use anyhow::Result;
use fleetward_wire::Report;
use fleetward_wire::report::Interface;
use sysinfo::Networks;

use crate::collectors::numbers::{Rates, total};
use crate::collectors::traffic::Counters;

const VIRTUAL_ON_WINDOWS: [&str; 7] = ["vethernet", "loopback", "vmnet", "virtualbox", "vpn", "tailscale", "wireguard"];

#[derive(Default)]
pub struct Network {
    rates: Rates<2>,
    /// Those of the outward interfaces, at the last reading.
    pub counters: Vec<Counters>,
}

impl Network {
    pub fn read(&mut self, now: Instant, report: &mut Report) -> Result<()> {
        self.rates.next_round();
        self.counters.clear();
        let networks = Networks::new_with_refreshed_list()?;
        let mut interfaces = Vec::new();
        for (name, data) in &networks {
            let name = name.to_string_lossy().into_owned();
            let bytes = [data.total_received(), data.total_transmitted()];
            let [rx_bps, tx_bps] = self.rates.of(&name, now, bytes);
            if is_outward(name.as_ref()) {
                self.counters.push((name.clone(), bytes));
            }
            if bytes != [0, 0] {
                interfaces.push(Interface { name, rx_bps, tx_bps, ..Interface::default() });
            }
        }
        interfaces.sort_by(|a, b| a.name.cmp(&b.name));
        let counted = || interfaces.iter().filter(|interface| is_outward(interface.name.as_ref()));
        report.net_rx_bps = total(counted().map(|interface| interface.rx_bps));
        report.net_tx_bps = total(counted().map(|interface| interface.tx_bps));
        report.interfaces = Some(interfaces);

        let outward = networks.iter().filter(|(name, _)| is_outward(name)).map(|(_, data)| data);
        let busiest = outward.max_by_key(|data| data.total_received());
        let own = busiest.into_iter().flat_map(|data| data.ip_networks()).find(|network| network.addr.is_ipv4());
        report.system.get_or_insert_default().primary_ip = own.map(|network| network.addr.to_string());
        Ok(())
    }
}

fn is_outward(name: &OsStr) -> bool {
    let name = name.to_string_lossy().to_lowercase();
    if cfg!(windows) { !VIRTUAL_ON_WINDOWS.iter().any(|word| name.contains(word)) } else { name.starts_with("en") }
}
