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

use super::Unit::{Boolean, Bytes, BytesPerSecond, Celsius, Days, Mebibytes, Milliseconds, Number, Percent, Seconds};
use super::definition::{chart, metric};
use super::{Chart, Definition, is_extra, metric_table, read_row, sanitize_row};
use crate::problem::collector;
use crate::resource::{Resource, ResourceKind, ResourceMut, ResourceState};

const MEMORY: Chart = chart("Memory").up_to(100.0);
const NETWORK: Chart = chart("Network");
const DISK_IO: Chart = chart("Disk I/O");
const LOAD: Chart = chart("Load");
const CONTAINER_MEMORY: Chart = chart("Container memory");
const DRIVE_IO: Chart = chart("I/O by drive").only_if_several();
const INTERFACE_TRAFFIC: Chart = chart("Traffic by interface").only_if_several();
const CHECK_PHASES: Chart = chart("Response time by phase");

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
        metric("Container receive rate", BytesPerSecond);
    ContainerNetworkOut = "container_net_tx_bps" of Container from field(net_tx_bps) =>
        metric("Container send rate", BytesPerSecond);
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
    GuestRunning = "guest_running" of Guest from state(Up) =>
        metric("Guest running state", Boolean)
            .prometheus("guest_running", "Whether the Proxmox guest is running")
            .even_when_stopped();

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

    RaidDegraded = "raid_degraded" of RaidArray from state(Failing) =>
        metric("RAID degraded state", Boolean)
            .prometheus("raid_degraded", "Whether the array is degraded");
    RaidRebuild = "raid_rebuild_pct" of RaidArray from field(rebuild_pct) =>
        metric("RAID rebuild progress", Percent);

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
