//! What an agent could not read, and why. Such a reading is unknown: neither good nor bad.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

/// The values of [`Problem::collector`].
pub mod collector {
    pub const CPU: &str = "CPU";
    pub const LOAD: &str = "load";
    pub const MEMORY: &str = "memory";
    pub const DISK_IO: &str = "disk I/O";
    pub const NETWORK: &str = "network";
    pub const FILE_SYSTEM: &str = "file system";
    pub const TEMPERATURE: &str = "temperature";
    pub const GPU: &str = "GPU";
    pub const RAID: &str = "RAID";
    pub const SMART: &str = "SMART";
    pub const UNITS: &str = "systemd units";
    pub const PROCESSES: &str = "processes";
    pub const CONTAINERS: &str = "containers";
    pub const PROXMOX: &str = "Proxmox";
    pub const PRESSURE: &str = "pressure";
    pub const UPDATES: &str = "updates";
    pub const TRAFFIC: &str = "monthly traffic";
    pub const FANS: &str = "fans";
    pub const BATTERY: &str = "battery";
    pub const TEXTFILES: &str = "text files";
    pub const PLUGINS: &str = "plug-ins";
}

/// The values of [`Denial::runs_as`], beside any other for a program that was started by hand.
pub mod runs_as {
    pub const AGENT_SERVICE: &str = "fleetward-agent";
    pub const HUB_SERVICE: &str = "fleetward";
    pub const OPENRC_SERVICE: &str = "openrc";
    pub const CONTAINER: &str = "container";
}

/// The settings that hand a reading to the privileged collector.
pub mod privileged_setting {
    pub const CONTAINERS: &str = "privileged_containers";
    pub const SMART: &str = "privileged_smart";
    pub const PROXMOX: &str = "privileged_proxmox";
}

struct Service {
    runs_as: &'static str,
    user: &'static str,
    config_file: &'static str,
    /// With its collector.
    restart: &'static str,
}

const AGENT_SERVICE: Service = Service {
    runs_as: runs_as::AGENT_SERVICE,
    user: "fleetward-agent",
    config_file: "/etc/fleetward-agent/agent.yaml",
    restart: "sudo systemctl restart fleetward-agent",
};

const SERVICES: [Service; 3] = [
    AGENT_SERVICE,
    Service {
        runs_as: runs_as::OPENRC_SERVICE,
        restart: "sudo rc-update add fleetward-collector default && sudo rc-service fleetward-collector restart \
                  && sudo rc-service fleetward-agent restart",
        ..AGENT_SERVICE
    },
    Service {
        runs_as: runs_as::HUB_SERVICE,
        user: "fleetward",
        config_file: "/etc/fleetward/hub.yaml",
        restart: "sudo systemctl restart fleetward",
    },
];

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "ReadingProblem"))]
#[serde(default)]
#[non_exhaustive]
pub struct Problem {
    pub collector: String,
    /// The mount, drive or array. Absent if it may concern any of the collector's items.
    pub item: Option<String>,
    pub reason: String,
    /// The item looks broken, and is not merely asleep or out of reach.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_failure: bool,
    pub denied: Option<Box<Denial>>,
}

/// What the collector lacks the right to open.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(schemars::JsonSchema), schemars(rename = "ReadingDenial"))]
#[serde(default)]
#[non_exhaustive]
pub struct Denial {
    pub path: String,
    pub runs_as: String,
}

impl Problem {
    pub fn new(collector: &str, item: Option<&str>, reason: impl Into<String>) -> Self {
        Self {
            collector: collector.to_owned(),
            item: item.map(str::to_owned),
            reason: reason.into(),
            ..Self::default()
        }
    }

    pub fn denied(self, path: &str, runs_as: &str) -> Self {
        Self { denied: Some(Box::new(Denial { path: path.to_owned(), runs_as: runs_as.to_owned() })), ..self }
    }

    /// Whether it may be why that item of that collector has no reading.
    pub fn concerns(&self, collector: &str, item: &str) -> bool {
        self.collector == collector && (item.is_empty() || self.item.as_deref().is_none_or(|own| own == item))
    }

    /// The command that gives the missing access. People run it as root, so a report supplies only a quoted path.
    pub fn fix(&self) -> Option<String> {
        let Denial { path, runs_as } = self.denied.as_deref()?;
        // Shells differ on a backslash between single quotes.
        if !path.starts_with('/') || path.contains(|c: char| c.is_control() || c == '\\') {
            return None;
        }
        let quoted = format!("'{}'", path.replace('\'', r"'\''"));
        let is_socket = self.collector == collector::CONTAINERS && path.ends_with(".sock");
        let is_drive = self.collector == collector::SMART && path.starts_with("/dev/");
        if runs_as == runs_as::CONTAINER {
            return match (is_socket, is_drive) {
                (true, _) => Some(format!("docker run --group-add \"$(stat -c %g {quoted})\" …")),
                (_, true) => {
                    Some(format!("docker run --user 0 --cap-add SYS_RAWIO --cap-add SYS_ADMIN --device {quoted} …"))
                }
                _ => None,
            };
        }
        let service = SERVICES.iter().find(|service| service.runs_as == runs_as);
        if let Some((Service { config_file, restart, .. }, setting)) = service.zip(self.privileged_setting()) {
            // It may run twice, and the file may lack its last line break.
            return Some(format!("sudo sed -i -e '$a {setting}: true' -e '/^{setting}:/d' {config_file} && {restart}"));
        }
        let user = service.map_or("\"$USER\"", |service| service.user);
        Some(match self.collector.as_str() {
            _ if is_socket && path.ends_with("/docker.sock") => format!("sudo usermod -aG docker {user}"),
            _ if is_socket => format!("sudo setfacl -m u:{user}:rw {quoted}"),
            collector::SMART | collector::PROXMOX => "sudo --preserve-env fleetward-agent run".to_owned(),
            // With the slash, it fails on anything but a folder.
            _ => format!("sudo setfacl -m u:{user}:x {quoted}/"),
        })
    }

    fn privileged_setting(&self) -> Option<&'static str> {
        match self.collector.as_str() {
            collector::CONTAINERS => Some(privileged_setting::CONTAINERS),
            collector::SMART => Some(privileged_setting::SMART),
            collector::PROXMOX => Some(privileged_setting::PROXMOX),
            _ => None,
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.item {
            Some(item) => write!(f, "{} {item}: {}", self.collector, self.reason),
            None => write!(f, "{}: {}", self.collector, self.reason),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fix(collector: &str, path: &str, runs_as: &str) -> Option<String> {
        Problem::new(collector, None, "denied").denied(path, runs_as).fix()
    }

    #[test]
    fn a_fix_fits_how_the_program_runs() {
        let docker = |runs_as| fix(collector::CONTAINERS, "/run/docker.sock", runs_as).unwrap();
        assert!(docker("fleetward").ends_with("/etc/fleetward/hub.yaml && sudo systemctl restart fleetward"));
        assert_eq!(docker("someone"), "sudo usermod -aG docker \"$USER\"");
        assert!(docker("container").contains("--group-add"));
        let drive = fix(collector::SMART, "/dev/sda", "fleetward-agent").unwrap();
        assert!(
            drive.contains("privileged_smart: true") && drive.contains("/etc/fleetward-agent/agent.yaml"),
            "{drive}"
        );
    }

    #[test]
    fn a_report_cannot_put_a_command_or_a_wider_right_into_a_fix() {
        let folder = |path| fix(collector::FILE_SYSTEM, path, "x; reboot");
        assert_eq!(folder("/a'; reboot '").unwrap(), r#"sudo setfacl -m u:"$USER":x '/a'\''; reboot '\'''/"#);
        assert_eq!([folder("-R /"), folder("/a\nreboot"), folder(r"/a\'; reboot")], [None, None, None]);
        assert!(!fix(collector::CONTAINERS, "/etc/shadow", "someone").unwrap().contains(":rw"));
    }
}
