//! What both agents say of themselves and their machine.

use std::collections::BTreeMap;

use fleetward_hub::{Counters, Part, PulseFacts, PulseReport};
use fleetward_wire::Report;
use fleetward_wire::report::{InterfaceDetails, Memory, System};

use super::disks::{PulseDisk, add_disks};
use super::{count, given, positive, set_time, share};
use crate::http::prelude::*;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct PulseAgent {
    id: String,
    version: String,
    interval_seconds: Option<f64>,
}

/// The Docker agent puts its readings of the machine in here too.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct PulseMachine {
    hostname: String,
    display_name: String,
    name: String,
    platform: String,
    os: String,
    os_name: String,
    os_version: String,
    runtime: String,
    runtime_version: String,
    kernel_version: String,
    architecture: String,
    cpu_model: String,
    cpu_count: i64,
    total_cpu: i64,
    uptime_seconds: i64,
    load_average: Option<Vec<f64>>,
    pub cpu_usage_percent: Option<f64>,
    pub memory: Option<PulseMemory>,
    pub disks: Option<Vec<PulseDisk>>,
    pub network: Option<Vec<PulseNic>>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct PulseMemory {
    total_bytes: i64,
    used_bytes: i64,
    free_bytes: i64,
    cache_bytes: i64,
    usage: Option<f64>,
    swap_total_bytes: i64,
    swap_used_bytes: i64,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct PulseNic {
    name: String,
    mac: String,
    addresses: Option<Vec<String>>,
    rx_bytes: u64,
    tx_bytes: u64,
}

impl PulseMachine {
    /// 4.x has the distribution in `platform` and its family in `osName`. 6.x has `linux` and the distribution.
    fn os(&self) -> Option<String> {
        let is_generic = ["", "linux", "darwin", "windows", "freebsd"].contains(&self.platform.as_str());
        let name = if is_generic && !self.os_name.is_empty() { &self.os_name } else { &self.platform };
        given(&self.os).or_else(|| given(&format!("{name} {}", self.os_version)))
    }

    pub fn cores(&self) -> Option<u32> {
        positive(self.cpu_count.max(self.total_cpu)).and_then(|cores| cores.try_into().ok())
    }

    fn system(&self, agent: &PulseAgent) -> System {
        let mut addresses = self.network.iter().flatten().flat_map(|nic| nic.addresses.iter().flatten());
        let ipv4 = addresses.find_map(|cidr| cidr.split('/').next()?.parse::<std::net::Ipv4Addr>().ok());
        System {
            os: self.os(),
            hostname: given(&self.hostname),
            primary_ip: ipv4.map(|address| address.to_string()),
            kernel: given(&self.kernel_version),
            arch: given(&self.architecture),
            cpu_model: given(&self.cpu_model),
            cpu_count: self.cores(),
            agent_version: given(&agent.version),
            virt_type: None,
            uptime_seconds: positive(self.uptime_seconds),
        }
    }

    pub fn into_report(self, part: Part, agent: PulseAgent, time: Option<Timestamp>) -> ApiResult<PulseReport> {
        let hostname = given(&self.hostname).ok_or_else(|| ApiError::invalid("the report lacks host.hostname"))?;
        let load = |index: usize| self.load_average.as_ref()?.get(index).copied();
        let mut report = Report {
            ts: set_time(time),
            interval_seconds: agent.interval_seconds,
            cpu_pct: self.cpu_usage_percent.or(self.memory.as_ref().map(|_| 0.0)),
            load1: load(0),
            load5: load(1),
            load15: load(2),
            system: Some(self.system(&agent)),
            ..Report::default()
        };
        let memory = self.memory.unwrap_or_default();
        report.ram_pct = memory.usage.or(share(memory.used_bytes, memory.total_bytes));
        report.swap_pct = share(memory.swap_used_bytes, memory.swap_total_bytes);
        report.memory = positive(memory.total_bytes).map(|total_bytes| Memory {
            total_bytes: Some(total_bytes),
            used_bytes: Some(count(memory.used_bytes)),
            cache_bytes: positive(memory.cache_bytes),
            zfs_arc_bytes: None,
            swap_total_bytes: positive(memory.swap_total_bytes),
            swap_used_bytes: positive(memory.swap_total_bytes).map(|_| count(memory.swap_used_bytes)),
        });
        add_disks(&mut report, self.disks.unwrap_or_default());
        let details = |nic: &PulseNic| InterfaceDetails {
            name: nic.name.clone(),
            mac: given(&nic.mac),
            addresses: nic.addresses.clone().unwrap_or_default(),
            rx_bytes: nic.rx_bytes,
            tx_bytes: nic.tx_bytes,
        };
        report.interface_details = self.network.as_ref().map(|nics| nics.iter().map(details).collect());
        let counters = Counters {
            uptime_seconds: count(self.uptime_seconds),
            interfaces: self
                .network
                .into_iter()
                .flatten()
                .map(|nic| (nic.name, [nic.rx_bytes, nic.tx_bytes]))
                .collect(),
            drives: BTreeMap::new(),
        };
        let facts = PulseFacts {
            agent_id: agent.id,
            display_name: given(&self.display_name).unwrap_or(self.name),
            platform: self.platform,
            os_name: self.os_name,
            os_version: self.os_version,
            runtime: self.runtime,
            runtime_version: self.runtime_version,
            memory_free_bytes: count(memory.free_bytes),
            interval_seconds: agent.interval_seconds.unwrap_or(0.0).ceil() as u16,
            ..PulseFacts::default()
        };
        Ok(PulseReport { part, hostname, report, counters, facts })
    }
}
