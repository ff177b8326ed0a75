//! Facts about the machine. All but the uptime change seldom, and are looked up every few minutes.

use std::time::{Duration, Instant};

use fleetward_wire::report::System;

use super::files::Root;
use super::kernel_file::KernelFile;
use super::network::{primary_address, primary_mac};

const KEEP_FOR: Duration = Duration::from_secs(300);
/// What the firmware's vendor or product name holds, and what that is called.
const HYPERVISORS: [(&str, &str); 9] = [
    ("KVM", "kvm"),
    ("QEMU", "kvm"),
    ("Google Compute", "kvm"),
    ("DigitalOcean", "kvm"),
    ("VMware", "vmware"),
    ("VirtualBox", "virtualbox"),
    ("Virtual Machine", "hyperv"),
    ("Xen", "xen"),
    ("Parallels", "parallels"),
];

pub struct Facts {
    uptime: KernelFile,
    known: Option<(Instant, System)>,
    /// Only of a virtual machine or container, as of the last `read`.
    pub primary_mac: Option<String>,
}

impl Facts {
    pub fn new(root: &Root) -> Self {
        Self { uptime: KernelFile::new(root, "proc/uptime"), known: None, primary_mac: None }
    }

    pub fn read(&mut self, root: &Root, now: Instant) -> System {
        self.known.take_if(|(read_at, _)| now > *read_at + KEEP_FOR);
        let (_, known) = self.known.get_or_insert_with(|| {
            let system = look_up(root);
            self.primary_mac = system.virt_type.as_ref().and_then(|_| primary_mac(root));
            (now, system)
        });
        let uptime = self.uptime.read().ok().and_then(|text| text.split(['.', ' ']).next()?.parse().ok());
        System { uptime_seconds: uptime, ..known.clone() }
    }
}

fn look_up(root: &Root) -> System {
    let cpuinfo = root.read("proc/cpuinfo").unwrap_or_default();
    let release = root.read("etc/os-release").or_else(|_| root.read("usr/lib/os-release")).unwrap_or_default();
    let stat = root.read("proc/stat").unwrap_or_default();
    let cores = stat.lines().filter(|line| line.starts_with("cpu") && !line.starts_with("cpu ")).count();
    System {
        os: Some(entry(&release, "PRETTY_NAME", '=').unwrap_or_else(|| "Linux".to_owned())),
        hostname: hostname(root),
        primary_ip: primary_address(root).map(|address| address.to_string()),
        kernel: root.value("proc/sys/kernel/osrelease"),
        cpu_model: ["model name", "Model", "Hardware", "cpu"].iter().find_map(|name| entry(&cpuinfo, name, ':')),
        cpu_count: u32::try_from(cores).ok().filter(|&cores| cores > 0),
        virt_type: container_kind(root).or_else(|| hypervisor(root, &cpuinfo)),
        ..System::default()
    }
}

fn entry(text: &str, name: &str, separator: char) -> Option<String> {
    let (_, value) = text.lines().filter_map(|line| line.split_once(separator)).find(|(key, _)| key.trim() == name)?;
    Some(fleetward_config::clean(value).to_owned())
}

pub fn hostname(root: &Root) -> Option<String> {
    // Even through the host's /proc, the kernel tells a container its own name.
    let saved = root.is_mounted().then(|| root.value("etc/hostname")).flatten();
    saved.or_else(|| root.value("proc/sys/kernel/hostname"))
}

/// Such as `lxc` or `docker`, if the machine is itself a container.
pub fn container_kind(root: &Root) -> Option<String> {
    let marks = [("dev/.lxc", "lxc"), (".dockerenv", "docker"), ("run/.containerenv", "podman")];
    let from_marks = || marks.iter().find(|(file, _)| root.has(file)).map(|(_, kind)| (*kind).to_owned());
    let from_init = || {
        let environment = root.read("proc/1/environ").ok()?;
        environment.split('\0').find_map(|variable| variable.strip_prefix("container=")).map(str::to_owned)
    };
    root.value("run/systemd/container").or_else(from_marks).or_else(from_init)
}

/// Whether this is a container such as Docker's, which is replaced and not updated.
pub fn is_application_container(root: &Root) -> bool {
    container_kind(root).is_some_and(|kind| ["docker", "podman", "oci"].contains(&kind.as_str()))
}

/// Whether the kernel runs under a hypervisor, going by a `virt_type`.
pub fn is_hypervisor(kind: &str) -> bool {
    kind == "vm" || HYPERVISORS.iter().any(|(_, known)| *known == kind)
}

fn hypervisor(root: &Root, cpuinfo: &str) -> Option<String> {
    let names = ["sys_vendor", "product_name"].map(|file| root.read(&format!("sys/class/dmi/id/{file}")));
    let firmware: String = names.into_iter().flatten().collect();
    let known = HYPERVISORS.iter().find(|(mark, _)| firmware.contains(mark)).map(|(_, kind)| *kind);
    known.or_else(|| cpuinfo.contains(" hypervisor").then_some("vm")).map(str::to_owned)
}
