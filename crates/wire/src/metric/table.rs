//! The metric table. To add a reading, add a row `from extra_metrics`, and have a collector call
//! `item.extra_metrics.set(Metric::Name, value)`.
//!
//! A row names its variant, its name in rules, its resource kind, and where its value comes from:
//!
//! | Source | The value |
//! |---|---|
//! | `extra_metrics` | The resource's `extra_metrics`, under the metric's name |
//! | `field(name)`, `count(name)` | A float or a whole number in the resource's struct |
//! | `state(State)` | 1 if the resource is in that state, and 0 if it is in another |
//! | `computed(closure)` | Whatever the closure makes of the struct |
//!
//! Charts appear in the order of their first rows.

use super::Unit::{
    Any, Boolean, Bytes, BytesPerSecond, Celsius, Days, Mebibytes, Milliseconds, Number, Percent, Rpm, Seconds,
};
use super::definition::{chart, metric};
use super::{Chart, Definition, is_extra, metric_table, read_row, sanitize_row};
use crate::problem::collector;
use crate::resource::{Resource, ResourceKind, ResourceMut, ResourceState};

const MEMORY: Chart = chart("Memory").up_to(100.0);
const NETWORK: Chart = chart("Network");
const DISK_IO: Chart = chart("Disk I/O");
const LOAD: Chart = chart("Load");
const CPU_WAIT: Chart = chart("CPU wait");
const PRESSURE: Chart = chart("Pressure stalls").note("Share of the time in which some task had to wait");
const CONTAINER_NETWORK: Chart = chart("Container network");
const GUEST_NETWORK: Chart = chart("Guest network");
const GUEST_DISK_IO: Chart = chart("Guest disk I/O");
const CONTAINER_MEMORY: Chart = chart("Container memory");
const DRIVE_IO: Chart = chart("I/O by drive").only_if_several();
const INTERFACE_TRAFFIC: Chart = chart("Traffic by interface").only_if_several();
const CHECK_PHASES: Chart = chart("Response time by phase");

fn share(used: Option<u64>, total: Option<u64>) -> Option<f64> {
    Percent.sanitize(Some(100.0 * used? as f64 / total.filter(|total| *total > 0)? as f64))
}

metric_table! {
    Cpu = "cpu_pct" of Host from field(cpu_pct) =>
        metric("CPU", Percent)
            .history_column("cpu_pct")
            .prometheus("host_cpu_ratio", "Share of the CPU in use")
            .chart(chart("CPU"), "Used")
            .collector(collector::CPU)
            .alert_type("cpu");
    Memory = "ram_pct" of Host from field(ram_pct) =>
        metric("Memory", Percent)
            .history_column("ram_pct")
            .prometheus("host_memory_ratio", "Share of memory in use")
            .chart(MEMORY, "Memory")
            .collector(collector::MEMORY)
            .alert_type("memory");
    Swap = "swap_pct" of Host from field(swap_pct) =>
        metric("Swap", Percent)
            .history_column("swap_pct")
            .prometheus("host_swap_ratio", "Share of swap in use")
            .chart(MEMORY, "Swap")
            .collector(collector::MEMORY)
            .alert_type("swap");
    MemorySize = "ram_total_bytes" of Host from computed(|it| Some(it.memory.as_ref()?.total_bytes? as f64)) =>
        metric("Memory size", Bytes)
            .prometheus("host_memory_size_bytes", "Size of memory")
            .collector(collector::MEMORY);
    NetworkIn = "net_rx_bps" of Host from field(net_rx_bps) =>
        metric("Incoming traffic", BytesPerSecond)
            .history_column("net_rx_bps")
            .prometheus("host_network_receive_bytes_per_second", "Incoming traffic")
            .chart(NETWORK, "Received")
            .collector(collector::NETWORK)
            .alert_type("network-in");
    NetworkOut = "net_tx_bps" of Host from field(net_tx_bps) =>
        metric("Outgoing traffic", BytesPerSecond)
            .history_column("net_tx_bps")
            .prometheus("host_network_transmit_bytes_per_second", "Outgoing traffic")
            .chart(NETWORK, "Sent")
            .collector(collector::NETWORK)
            .alert_type("network-out");
    DiskRead = "disk_r_bps" of Host from field(disk_r_bps) =>
        metric("Disk reading", BytesPerSecond)
            .history_column("disk_r_bps")
            .prometheus("host_disk_read_bytes_per_second", "Reading from disks")
            .chart(DISK_IO, "Read")
            .collector(collector::DISK_IO)
            .alert_type("disk-read");
    DiskWrite = "disk_w_bps" of Host from field(disk_w_bps) =>
        metric("Disk writing", BytesPerSecond)
            .history_column("disk_w_bps")
            .prometheus("host_disk_write_bytes_per_second", "Writing to disks")
            .chart(DISK_IO, "Written")
            .collector(collector::DISK_IO)
            .alert_type("disk-write");
    Load1 = "load1" of Host from field(load1) =>
        metric("1-minute load", Number)
            .history_column("load1")
            .prometheus("host_load1", "Load over one minute")
            .chart(LOAD, "1 min")
            .collector(collector::LOAD);
    Load5 = "load5" of Host from field(load5) =>
        metric("5-minute load", Number)
            .history_column("load5")
            .prometheus("host_load5", "Load over five minutes")
            .chart(LOAD, "5 min")
            .collector(collector::LOAD);
    Load15 = "load15" of Host from field(load15) =>
        metric("15-minute load", Number)
            .history_column("load15")
            .prometheus("host_load15", "Load over fifteen minutes")
            .chart(LOAD, "15 min")
            .collector(collector::LOAD);
    /// All local file systems together.
    HostDisk = "host_disk_pct" of Host from field(disk_pct) =>
        metric("Total disk usage", Percent)
            .history_column("disk_pct")
            .prometheus("host_disk_ratio", "Share of local disk space in use")
            .chart(chart("Disk space").up_to(100.0), "Used")
            .collector(collector::FILE_SYSTEM);
    Temperature = "temp_c" of Host from field(temp_c) =>
        metric("Temperature", Celsius)
            .history_column("temp_c")
            .prometheus("host_temperature_celsius", "The host's main temperature")
            .chart(chart("Temperature"), "Host")
            .collector(collector::TEMPERATURE)
            .alert_type("temperature");
    Uptime = "uptime_seconds" of Host from computed(|it| Some(it.system.as_ref()?.uptime_seconds? as f64)) =>
        metric("Uptime", Seconds)
            .prometheus("host_uptime_seconds", "Time since the host booted");
    FailedUnits = "failed_units" of Host from computed(|it| Some(it.failed_units.as_ref()?.len() as f64)) =>
        metric("Failed unit count", Number)
            .prometheus("host_failed_units", "Failed systemd units")
            .collector(collector::UNITS);
    IoWait = "cpu_iowait_pct" of Host from extra_metrics =>
        metric("I/O wait", Percent)
            .history("cpu_iowait_pct")
            .prometheus("host_cpu_iowait_ratio", "Share of the CPU that is idle while it waits for I/O")
            .chart(CPU_WAIT, "I/O wait")
            .collector(collector::CPU);
    Steal = "cpu_steal_pct" of Host from extra_metrics =>
        metric("CPU steal", Percent)
            .history("cpu_steal_pct")
            .prometheus("host_cpu_steal_ratio", "Share of the CPU that the hypervisor gives to others")
            .chart(CPU_WAIT, "Steal")
            .collector(collector::CPU);
    CpuPressure = "pressure_cpu_pct" of Host from extra_metrics =>
        metric("CPU pressure", Percent)
            .history("pressure_cpu_pct")
            .prometheus("host_pressure_cpu_ratio", "Share of the time in which some task waits for a CPU")
            .chart(PRESSURE, "CPU")
            .collector(collector::PRESSURE);
    MemoryPressure = "pressure_memory_pct" of Host from extra_metrics =>
        metric("Memory pressure", Percent)
            .history("pressure_memory_pct")
            .prometheus("host_pressure_memory_ratio", "Share of the time in which some task waits for memory")
            .chart(PRESSURE, "Memory")
            .collector(collector::PRESSURE);
    IoPressure = "pressure_io_pct" of Host from extra_metrics =>
        metric("I/O pressure", Percent)
            .history("pressure_io_pct")
            .prometheus("host_pressure_io_ratio", "Share of the time in which some task waits for I/O")
            .chart(PRESSURE, "I/O")
            .collector(collector::PRESSURE);
    OomKills = "oom_kills" of Host from extra_metrics =>
        metric("OOM kill count since boot", Number)
            .prometheus("host_oom_kills_total", "Processes that the kernel has killed for want of memory")
            .collector(collector::MEMORY);
    RecentOomKills = "oom_kills_recent" of Host from extra_metrics =>
        metric("OOM kill count in ten minutes", Number)
            .collector(collector::MEMORY);
    PendingUpdates = "updates_pending" of Host from extra_metrics =>
        metric("Pending update count", Number)
            .prometheus("host_updates_pending", "Packages that have an update")
            .collector(collector::UPDATES);
    SecurityUpdates = "updates_security" of Host from extra_metrics =>
        metric("Security update count", Number)
            .prometheus("host_updates_security", "Packages that have a security update")
            .collector(collector::UPDATES);
    RebootRequired = "reboot_required" of Host from extra_metrics =>
        metric("Reboot required state", Boolean)
            .prometheus("host_reboot_required", "Whether an update needs a reboot")
            .collector(collector::UPDATES);
    MonthlyTraffic = "traffic_month_bytes" of Host from extra_metrics =>
        metric("Traffic this month", Bytes)
            .prometheus("host_traffic_month_bytes", "Traffic that counts towards this month's quota")
            .collector(collector::TRAFFIC);
    TrafficQuotaSize = "traffic_quota_bytes" of Host from extra_metrics =>
        metric("Traffic quota size", Bytes)
            .prometheus("host_traffic_quota_bytes", "The traffic that a month's quota allows")
            .collector(collector::TRAFFIC);
    TrafficQuota = "traffic_quota_pct" of Host from extra_metrics =>
        metric("Traffic quota usage", Percent)
            .history("traffic_quota_pct")
            .prometheus("host_traffic_quota_used_ratio", "Share of this month's traffic quota that is used")
            .chart(chart("Monthly traffic quota").up_to(100.0), "Used")
            .collector(collector::TRAFFIC);
    Quorate = "cluster_quorate" of Host from computed(|it| Some(it.proxmox.as_ref()?.cluster.as_ref()?.quorate.into())) =>
        metric("Cluster quorum state", Boolean)
            .prometheus("cluster_quorate", "Whether the Proxmox node sees a quorum of its cluster")
            .collector(collector::PROXMOX);

    ContainerCpu = "container_cpu_pct" of Container from field(cpu_pct) =>
        metric("Container CPU", Percent)
            .history("cpu_pct")
            .prometheus("container_cpu_ratio", "Share of the whole host's CPU that it uses")
            .chart(chart("Container CPU").note("100% is the whole host"), "")
            .alert_type("cpu");
    ContainerMemoryUsed = "container_mem_used_bytes" of Container from count(mem_used_bytes) =>
        metric("Container memory in use", Bytes)
            .history("mem_used_bytes")
            .prometheus("container_memory_used_bytes", "Memory in use")
            .chart(CONTAINER_MEMORY, "");
    ContainerMemory = "container_mem_pct" of Container from field(mem_pct) =>
        metric("Container memory", Percent)
            .chart(CONTAINER_MEMORY, "")
            .alert_type("memory");
    ContainerNetworkIn = "container_net_rx_bps" of Container from field(net_rx_bps) =>
        metric("Container receive rate", BytesPerSecond)
            .history("net_rx_bps")
            .chart(CONTAINER_NETWORK, "↓");
    ContainerNetworkOut = "container_net_tx_bps" of Container from field(net_tx_bps) =>
        metric("Container send rate", BytesPerSecond)
            .history("net_tx_bps")
            .chart(CONTAINER_NETWORK, "↑");
    ContainerRunning = "container_running" of Container from state(Up) =>
        metric("Container running state", Boolean)
            .prometheus("container_running", "Whether the container is running")
            .even_when_stopped();
    ContainerRestarts = "container_restart_count" of Container from count(restart_count) =>
        metric("Container restart count", Number)
            .prometheus("container_restarts_total", "Restarts that its engine has counted")
            .even_when_stopped();

    GuestCpu = "guest_cpu_pct" of Guest from field(cpu_pct) =>
        metric("Guest CPU", Percent)
            .history("cpu_pct")
            .prometheus("guest_cpu_ratio", "Share of its own cores that a Proxmox guest uses")
            .chart(chart("Guest CPU").note("100% is all of a guest's cores"), "");
    GuestMemoryUsed = "guest_mem_used_bytes" of Guest from count(mem_used_bytes) =>
        metric("Guest memory in use", Bytes)
            .history("mem_used_bytes")
            .prometheus("guest_memory_used_bytes", "Memory that a Proxmox guest uses")
            .chart(chart("Guest memory"), "");
    GuestMemory = "guest_mem_pct" of Guest from computed(|it| share(it.mem_used_bytes, it.mem_total_bytes)) =>
        metric("Guest memory usage", Percent);
    GuestDisk = "guest_disk_pct" of Guest from computed(|it| share(it.disk_used_bytes, it.disk_total_bytes)) =>
        metric("Guest disk usage", Percent)
            .history("disk_pct")
            .prometheus("guest_disk_used_ratio", "Share of a Proxmox container's root disk in use")
            .chart(chart("Guest disk space").up_to(100.0), "");
    GuestNetworkIn = "guest_net_rx_bps" of Guest from extra_metrics =>
        metric("Guest receive rate", BytesPerSecond)
            .history("net_rx_bps")
            .prometheus("guest_network_receive_bytes_per_second", "A Proxmox guest's incoming traffic")
            .chart(GUEST_NETWORK, "↓");
    GuestNetworkOut = "guest_net_tx_bps" of Guest from extra_metrics =>
        metric("Guest send rate", BytesPerSecond)
            .history("net_tx_bps")
            .prometheus("guest_network_transmit_bytes_per_second", "A Proxmox guest's outgoing traffic")
            .chart(GUEST_NETWORK, "↑");
    GuestDiskRead = "guest_disk_r_bps" of Guest from extra_metrics =>
        metric("Guest read rate", BytesPerSecond)
            .history("disk_r_bps")
            .prometheus("guest_disk_read_bytes_per_second", "A Proxmox guest's reading from disks")
            .chart(GUEST_DISK_IO, "read");
    GuestDiskWrite = "guest_disk_w_bps" of Guest from extra_metrics =>
        metric("Guest write rate", BytesPerSecond)
            .history("disk_w_bps")
            .prometheus("guest_disk_write_bytes_per_second", "A Proxmox guest's writing to disks")
            .chart(GUEST_DISK_IO, "written");
    /// The hub works it out.
    GuestBackupAge = "guest_backup_age_days" of Guest from extra_metrics =>
        metric("Guest backup age", Days)
            .prometheus("guest_backup_age_seconds", "Time since a Proxmox guest's last good backup")
            .even_when_stopped();
    GuestRunning = "guest_running" of Guest from state(Up) =>
        metric("Guest running state", Boolean)
            .prometheus("guest_running", "Whether the Proxmox guest is running")
            .even_when_stopped();

    StorageUsage = "storage_used_pct" of Storage from computed(|it| share(it.used_bytes, it.total_bytes)) =>
        metric("Storage usage", Percent)
            .history("used_pct")
            .prometheus("storage_used_ratio", "Share of the Proxmox storage in use")
            .chart(chart("Proxmox storage").up_to(100.0), "");
    StorageSize = "storage_total_bytes" of Storage from count(total_bytes) =>
        metric("Storage size", Bytes)
            .prometheus("storage_size_bytes", "Size of the Proxmox storage");
    StorageActive = "storage_active" of Storage from state(Up) =>
        metric("Storage active state", Boolean)
            .prometheus("storage_active", "Whether the node can use the Proxmox storage");

    /// Each file system by itself.
    Disk = "disk_pct" of Filesystem from field(used_pct) =>
        metric("Disk usage", Percent)
            .history("used_pct")
            .prometheus("filesystem_used_ratio", "Share of the file system in use")
            .chart(chart("Space by file system").up_to(100.0).only_if_several(), "")
            .fallback(Metric::HostDisk)
            .alert_type("disk");
    DiskUsed = "disk_used_bytes" of Filesystem from count(used_bytes) =>
        metric("Used disk space", Bytes)
            .prometheus("filesystem_used_bytes", "Space in use");
    DiskSize = "disk_total_bytes" of Filesystem from count(total_bytes) =>
        metric("Disk size", Bytes)
            .prometheus("filesystem_size_bytes", "Size of the file system");
    Inodes = "inodes_used_pct" of Filesystem from extra_metrics =>
        metric("Inode usage", Percent)
            .history("inodes_used_pct")
            .prometheus("filesystem_inodes_used_ratio", "Share of the file system's inodes in use")
            .chart(chart("Inodes by file system").up_to(100.0), "");

    DriveRead = "drive_read_bps" of Drive from field(read_bps) =>
        metric("Drive read rate", BytesPerSecond)
            .history("read_bps")
            .chart(DRIVE_IO, "read");
    DriveWrite = "drive_write_bps" of Drive from field(write_bps) =>
        metric("Drive write rate", BytesPerSecond)
            .history("write_bps")
            .chart(DRIVE_IO, "written");
    DriveBusy = "drive_busy_pct" of Drive from extra_metrics =>
        metric("Drive utilization", Percent)
            .history("busy_pct")
            .prometheus("drive_busy_ratio", "Share of the time in which the drive has requests")
            .chart(chart("Utilization by drive").up_to(100.0), "");
    DriveLatency = "drive_latency_ms" of Drive from extra_metrics =>
        metric("Drive latency", Milliseconds)
            .history("latency_ms")
            .prometheus("drive_latency_seconds", "Mean time for a read or write, including its wait in the queue")
            .chart(chart("Latency by drive"), "");

    InterfaceIn = "interface_rx_bps" of Interface from field(rx_bps) =>
        metric("Interface receive rate", BytesPerSecond)
            .history("rx_bps")
            .prometheus("interface_receive_bytes_per_second", "Incoming traffic")
            .chart(INTERFACE_TRAFFIC, "↓");
    InterfaceOut = "interface_tx_bps" of Interface from field(tx_bps) =>
        metric("Interface send rate", BytesPerSecond)
            .history("tx_bps")
            .prometheus("interface_transmit_bytes_per_second", "Outgoing traffic")
            .chart(INTERFACE_TRAFFIC, "↑");

    SensorTemperature = "sensor_temp_c" of Sensor from field(temp_c) =>
        metric("Sensor temperature", Celsius)
            .history("temp_c")
            .prometheus("sensor_temperature_celsius", "The sensor's temperature")
            .chart(chart("Temperature by sensor").only_if_several(), "");

    Gpu = "gpu_util_pct" of Gpu from field(util_pct) =>
        metric("GPU load", Percent)
            .history("util_pct")
            .prometheus("gpu_busy_ratio", "Share of the GPU in use")
            .chart(chart("GPU use").up_to(100.0), "")
            .one_alert_per_host()
            .alert_type("gpu");
    GpuMemoryUsed = "gpu_mem_used_mb" of Gpu from count(mem_used_mb) =>
        metric("GPU memory in use", Mebibytes)
            .history("mem_used_mb")
            .prometheus("gpu_memory_used_bytes", "GPU memory in use")
            .chart(chart("GPU memory"), "");
    GpuTemperature = "gpu_temp_c" of Gpu from field(temp_c) =>
        metric("GPU temperature", Celsius)
            .history("temp_c")
            .prometheus("gpu_temperature_celsius", "The GPU's temperature")
            .chart(chart("GPU temperature"), "");

    SmartPassed = "smart_passed" of SmartDevice from state(Up) =>
        metric("SMART passed state", Boolean)
            .prometheus("smart_passed", "Whether the drive passes its SMART check");
    SmartTemperature = "smart_temp_c" of SmartDevice from field(temp_c) =>
        metric("Drive temperature", Celsius);

    Wear = "smart_wear_pct" of DriveWear from field(wear_pct) =>
        metric("Drive wear", Percent)
            .history("wear_pct")
            .prometheus("smart_wear_ratio", "Share of the drive's rated life that is used up")
            .chart(chart("Drive wear").up_to(100.0), "");
    ReallocatedSectors = "smart_reallocated_sectors" of DriveWear from field(reallocated_sectors) =>
        metric("Reallocated sector count", Number)
            .history("reallocated_sectors")
            .prometheus("smart_reallocated_sectors", "Bad sectors that the drive has replaced")
            .chart(chart("Reallocated sectors"), "");

    FanSpeed = "fan_rpm" of Fan from field(rpm) =>
        metric("Fan speed", Rpm)
            .history("rpm")
            .prometheus("fan_speed_rpm", "The fan's speed")
            .chart(chart("Fans"), "");

    BatteryCharge = "battery_charge_pct" of Battery from field(charge_pct) =>
        metric("Battery charge", Percent)
            .history("charge_pct")
            .prometheus("battery_charge_ratio", "The battery's charge")
            .chart(chart("Battery").up_to(100.0), "");
    BatteryDischarging = "battery_discharging" of Battery from computed(|it| it.discharging.map(f64::from)) =>
        metric("Battery discharging state", Boolean)
            .prometheus("battery_discharging", "Whether the machine runs on the battery");

    RaidDegraded = "raid_degraded" of RaidArray from state(Failing) =>
        metric("RAID degraded state", Boolean)
            .prometheus("raid_degraded", "Whether the array is degraded");
    RaidRebuild = "raid_rebuild_pct" of RaidArray from field(rebuild_pct) =>
        metric("RAID rebuild progress", Percent);

    TextfileOk = "textfile_ok" of Textfile from state(Up) =>
        metric("Text file readable state", Boolean)
            .prometheus("textfile_ok", "Whether the text file is valid and fresh");
    PluginStatus = "plugin_state" of Plugin from computed(|it| Some((it.state as u8).into())) =>
        metric("Plug-in state", Number)
            .history("state")
            .prometheus("plugin_state", "The plug-in's state: 0 is OK, 1 warning, 2 critical and 3 unknown")
            .chart(chart("Plug-in state").note("0 is OK, 1 warning, 2 critical and 3 unknown").up_to(3.0), "");
    /// Every custom metric. A rule or query picks one by its `series`, and `/metrics` gives each its own name.
    Custom = "custom" of Custom from computed(|it| Any.sanitize(it.reading())) =>
        metric("Custom metric", Any)
            .history("value");

    ServiceUp = "service_up" of Service from state(Up) =>
        metric("Service up state", Boolean);

    CheckUp = "check_up" of Check from state(Up) =>
        metric("Check up state", Boolean)
            .history("up")
            .prometheus("check_up", "Whether the check is up");
    CheckLatency = "check_latency_ms" of Check from computed(|it| it.result.latency_ms) =>
        metric("Response time", Milliseconds)
            .history("latency_ms")
            .prometheus("check_latency_seconds", "The check's response time")
            .chart(chart("Response time"), "");
    CheckDns = "check_dns_ms" of Check from computed(|it| it.result.dns_ms) =>
        metric("Name lookup time", Milliseconds)
            .history("dns_ms")
            .prometheus("check_dns_seconds", "Time to resolve the target's name")
            .chart(CHECK_PHASES, "Name lookup");
    CheckConnect = "check_connect_ms" of Check from computed(|it| it.result.connect_ms) =>
        metric("Connect time", Milliseconds)
            .history("connect_ms")
            .prometheus("check_connect_seconds", "Time to connect")
            .chart(CHECK_PHASES, "Connect");
    CheckTls = "check_tls_ms" of Check from computed(|it| it.result.tls_ms) =>
        metric("TLS handshake time", Milliseconds)
            .history("tls_ms")
            .prometheus("check_tls_seconds", "Time for the TLS handshake")
            .chart(CHECK_PHASES, "TLS");
    CheckFirstByte = "check_first_byte_ms" of Check from computed(|it| it.result.first_byte_ms) =>
        metric("Time to first byte", Milliseconds)
            .history("first_byte_ms")
            .prometheus("check_first_byte_seconds", "Time from the request to the response's first byte")
            .chart(CHECK_PHASES, "First byte");
    CheckCertificate = "check_certificate_days" of Check from computed(|it| {
        Some((it.result.certificate_expires_at?.millis() - it.now.millis()) as f64 / 86_400_000.0)
    }) =>
        metric("Certificate lifetime left", Days)
            .prometheus("check_certificate_remaining_seconds", "Time until the first certificate in the chain expires")
            .alert_type("certificate-expiry");
}
