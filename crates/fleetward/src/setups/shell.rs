//! `install.sh`, and the line that fetches and runs it.

use fleetward_hub::checksum;

use super::{Download, LAUNCHD_JOB, SYSTEMD_UNIT, SetupValues, packaged};

/// By the line of the script that each replaces.
const INCLUDED_FILES: [(&str, &str); 11] = [
    (". installer/settings.sh\n", packaged!("installer/settings.sh")),
    (". installer/readings.sh\n", packaged!("installer/readings.sh")),
    (". installer/download.sh\n", packaged!("installer/download.sh")),
    (". installer/services.sh\n", packaged!("installer/services.sh")),
    ("@SYSTEMD_UNIT@\n", SYSTEMD_UNIT),
    ("@SYSTEMD_COLLECTOR_UNIT@\n", packaged!("systemd/fleetward-collector.service")),
    ("@OPENRC_SCRIPT@\n", packaged!("openrc/fleetward-agent")),
    ("@OPENRC_COLLECTOR_SCRIPT@\n", packaged!("openrc/fleetward-collector")),
    ("@RC_SCRIPT@\n", packaged!("freebsd/fleetward_agent")),
    ("@RC_COLLECTOR_SCRIPT@\n", packaged!("freebsd/fleetward_collector")),
    ("@LAUNCHD_JOB@\n", LAUNCHD_JOB),
];

/// What the privileged collector is to read. The installer asks about whatever else it finds.
#[derive(Clone, Copy, Default)]
pub struct Watch {
    pub docker: bool,
    pub podman: bool,
    pub smart: bool,
    pub proxmox: bool,
}

impl Watch {
    fn flags(self) -> String {
        let all = [
            (self.docker, " --docker"),
            (self.podman, " --podman"),
            (self.smart, " --smart"),
            (self.proxmox, " --proxmox"),
        ];
        all.into_iter().filter_map(|(is_on, flag)| is_on.then_some(flag)).collect()
    }
}

/// With the files that it installs, and the checksums of the builds that it may download.
pub fn shell_installer(hub_url: &str, downloads: &[Download]) -> String {
    let checksums: Vec<_> = downloads.iter().map(|download| download.sha256.as_str()).collect();
    let script = packaged!("install.sh").to_owned();
    let script = INCLUDED_FILES.into_iter().fold(script, |script, (line, file)| script.replace(line, file));
    script.replace("@HUB_URL@", hub_url).replace("@CHECKSUMS@", &checksums.join(" "))
}

impl SetupValues {
    /// The token is an environment variable of `sh`, and never an argument of anything: every user can read those.
    ///
    /// A failed download gives the shell `exit 1`, which a whole script exits before.
    pub fn shell_command(&self, installer: &str, watch: Watch) -> String {
        let token = self.token.expose_secret();
        let options = self.options(["--hub", "--pin", "--name", "--update-key"]) + &watch.flags();
        let curl = format!(r"curl {} '{}/install.sh' -w '\nexit 1'", self.curl_options(), self.hub_url);
        let fetch = format!("command -v curl >/dev/null && exec {curl}; {}", self.wget_command(installer));
        // Inside `sh -c`, so that it can be pasted into fish too. No value holds a character that double quotes expand.
        format!("sh -c '{}' | FLEETWARD_TOKEN='{token}' sh -s -- {options}", fetch.replace('\'', "\""))
    }

    /// BusyBox's wget cannot pin a key. The script's checksum stands in for the pin, and the script has the agent's.
    fn wget_command(&self, installer: &str) -> String {
        if self.pin.is_none() {
            return format!("wget -qO- '{}/install.sh' || echo exit 1", self.hub_url);
        }
        let url = self.hub_url.replacen("https:", "http:", 1);
        let sha256 = checksum(installer.as_bytes());
        format!(
            "s=$(wget -qO- '{url}/install.sh'); p() {{ printf '%s\\n' '$s'; }}; p | sha256sum | grep -q {sha256} && p || \
             echo 'echo error: wget did not get the installer that this command is for. Copy a new one >&2; exit 1'"
        )
    }
}
