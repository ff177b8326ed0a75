//! The parts of the engines' JSON that are read. A container's environment and command have no place here.

use std::collections::HashMap;

use serde::{Deserialize, Deserializer};

/// Go writes an empty list as null, and one container's must not cost the whole list.
fn or_default<'de, T: Default + Deserialize<'de>, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}

#[derive(Deserialize)]
pub struct Info {
    #[serde(rename = "NCPU")]
    pub cpu_count: u32,
    #[serde(rename = "OSType", default)]
    pub os: String,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
pub struct Listed {
    pub id: String,
    #[serde(deserialize_with = "or_default")]
    pub names: Vec<String>,
    #[serde(deserialize_with = "or_default")]
    pub image: String,
    #[serde(deserialize_with = "or_default")]
    pub state: String,
    /// Such as `Up 5 minutes (healthy)`. Podman may leave the health out.
    #[serde(deserialize_with = "or_default")]
    pub status: String,
    #[serde(deserialize_with = "or_default")]
    pub ports: Vec<ListedPort>,
    /// They may hold secrets, so only Compose's are passed on.
    #[serde(deserialize_with = "or_default")]
    pub labels: HashMap<String, String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
pub struct ListedPort {
    #[serde(rename = "IP")]
    pub address: String,
    pub private_port: u16,
    /// Zero unless it is published.
    pub public_port: u16,
    pub r#type: String,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
pub struct Details {
    pub restart_count: Option<u64>,
    pub state: State,
    host_config: Option<HostConfig>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
pub struct State {
    pub exit_code: Option<i64>,
    pub started_at: String,
    health: Option<Health>,
    /// Its name up to Podman 3.
    healthcheck: Option<Health>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Health {
    status: String,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct HostConfig {
    restart_policy: Option<RestartPolicy>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct RestartPolicy {
    name: String,
}

impl Details {
    /// `None` for a container without a health check.
    pub fn health(&self) -> Option<&str> {
        let health = self.state.health.as_ref().or(self.state.healthcheck.as_ref())?;
        Some(health.status.as_str()).filter(|status| !status.is_empty())
    }

    pub fn restart_policy(&self) -> Option<&str> {
        let policy = self.host_config.as_ref()?.restart_policy.as_ref()?;
        Some(policy.name.as_str()).filter(|name| !matches!(*name, "" | "no"))
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Stats {
    pub read: String,
    pub cpu_stats: CpuStats,
    pub memory_stats: MemoryStats,
    pub networks: Option<HashMap<String, Traffic>>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct CpuStats {
    pub cpu_usage: CpuUsage,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct CpuUsage {
    pub total_usage: Option<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct MemoryStats {
    usage: Option<u64>,
    pub limit: Option<u64>,
    stats: Option<PageCache>,
    privateworkingset: Option<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct PageCache {
    /// Cgroup v1.
    total_inactive_file: Option<u64>,
    inactive_file: Option<u64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Traffic {
    pub rx_bytes: u64,
    pub tx_bytes: u64,
}

impl MemoryStats {
    /// Less the file cache that the kernel would drop first, as `docker stats` counts it.
    pub fn used_bytes(&self) -> Option<u64> {
        let Some(usage) = self.usage.filter(|&usage| usage > 0) else { return self.privateworkingset };
        let cache = self.stats.as_ref().and_then(|cache| cache.total_inactive_file.or(cache.inactive_file));
        Some(usage - cache.filter(|&cache| cache < usage).unwrap_or(0))
    }
}
