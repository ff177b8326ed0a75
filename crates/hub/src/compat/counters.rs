//! Turns running totals into rates, for agents that send only totals.

use std::collections::BTreeMap;

use fleetward_wire::Report;
use fleetward_wire::report::{Drive, Interface};

const MAX_DEVICES: usize = 1_024;
const MAX_NAME_BYTES: usize = 256;
const UPTIME_JITTER_SECONDS: f64 = 30.0;
/// Their bytes also cross a real interface.
const VIRTUAL_INTERFACES: [&str; 20] = [
    "bond",
    "br",
    "cali",
    "cilium",
    "cni",
    "docker",
    "flannel",
    "fwbr",
    "fwln",
    "fwpr",
    "lxc",
    "podman",
    "tailscale",
    "tap",
    "tun",
    "veth",
    "virbr",
    "vmbr",
    "wg",
    "zt",
];
/// Their bytes also reach a real drive, or none at all.
const VIRTUAL_DRIVES: [&str; 6] = ["dm-", "loop", "md", "ram", "zd", "zram"];

type Totals = BTreeMap<String, [u64; 2]>;
type Rates = Vec<(String, [Option<f64>; 2])>;

/// Bytes in and out since the machine started, by device.
#[derive(Default)]
pub struct Counters {
    pub uptime_seconds: u64,
    pub interfaces: Totals,
    pub drives: Totals,
}

/// A device that is new, or whose count has started again, has no rate.
fn rates(totals: &Totals, earlier: Option<(&Totals, f64)>) -> Rates {
    let rate = |name: &str, way: usize, total: u64| {
        let (before, seconds) = earlier?;
        Some(total.checked_sub(before.get(name)?[way])? as f64 / seconds)
    };
    totals.iter().map(|(name, now)| (name.clone(), [0, 1].map(|way| rate(name, way, now[way])))).collect()
}

/// Over the real devices, or over all of them where none looks real, as in a container.
fn sums(rates: &Rates, is_real: impl Fn(&str) -> bool) -> [Option<f64>; 2] {
    let has_real = rates.iter().any(|(name, _)| is_real(name));
    let counted = || rates.iter().filter(|(name, _)| !has_real || is_real(name));
    [0, 1].map(|way| counted().filter_map(|(_, rate)| rate[way]).reduce(|a, b| a + b))
}

impl Counters {
    pub(super) fn trim(&mut self) {
        for totals in [&mut self.interfaces, &mut self.drives] {
            let named = std::mem::take(totals).into_iter().filter(|(name, _)| name.len() <= MAX_NAME_BYTES);
            *totals = named.take(MAX_DEVICES).collect();
        }
    }

    /// `earlier` comes with the seconds since.
    pub(super) fn fill_rates(&self, earlier: Option<(&Self, f64)>, report: &mut Report) {
        // An uptime that fell is a reboot, and one that leapt is a clone on the same token.
        let earlier = earlier.filter(|(before, seconds)| {
            let passed = self.uptime_seconds.checked_sub(before.uptime_seconds);
            passed.is_some_and(|passed| passed as f64 <= seconds + UPTIME_JITTER_SECONDS)
        });
        let interfaces = rates(&self.interfaces, earlier.map(|(before, seconds)| (&before.interfaces, seconds)));
        let drives = rates(&self.drives, earlier.map(|(before, seconds)| (&before.drives, seconds)));
        [report.net_rx_bps, report.net_tx_bps] = sums(&interfaces, |name| {
            !name.contains('.') && !VIRTUAL_INTERFACES.iter().any(|stem| name.to_lowercase().starts_with(stem))
        });
        [report.disk_r_bps, report.disk_w_bps] =
            sums(&drives, |name| !self.is_partition(name) && !VIRTUAL_DRIVES.iter().any(|stem| name.starts_with(stem)));
        let interface = |(name, [rx_bps, tx_bps]): (String, [Option<f64>; 2])| Interface {
            name,
            rx_bps,
            tx_bps,
            ..Interface::default()
        };
        let drive = |(name, [read_bps, write_bps]): (String, [Option<f64>; 2])| Drive {
            name,
            read_bps,
            write_bps,
            ..Drive::default()
        };
        report.interfaces = Some(interfaces.into_iter().map(interface).collect());
        report.drives = (!drives.is_empty()).then(|| drives.into_iter().map(drive).collect());
    }

    /// Such as `sda1` beside `sda`, or `nvme0n1p2` beside `nvme0n1`.
    fn is_partition(&self, name: &str) -> bool {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        stem != name && [stem, stem.trim_end_matches('p')].iter().any(|whole| self.drives.contains_key(*whole))
    }
}
