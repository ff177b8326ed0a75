//! Ready-made ways to start an agent. Every value is checked first, so none can break out of its quotes.

mod compose;
mod shell;

use std::fmt::Write;

use fleetward_agent::own_target;
use fleetward_hub::{Error, Result, UpdateKey, check_host_name};
use fleetward_wire::{HubPin, Token, TokenPrefix};
use schemars::JsonSchema;
use serde::Serialize;
use url::Url;

pub use self::shell::{Watch, shell_installer};
use crate::agent_builds::advice_for_missing;
use crate::http::parse_public_url;

macro_rules! packaged {
    ($path:literal) => {
        include_str!(concat!("../../../../packaging/", $path))
    };
}
use packaged;

const SYSTEMD_UNIT: &str = packaged!("systemd/fleetward-agent.service");
const LAUNCHD_JOB: &str = packaged!("launchd/fleetward-agent.plist");
pub const POWERSHELL_INSTALLER: &str = packaged!("install.ps1");
/// Used where no token was given. The installers and the agent recognize it.
pub const TOKEN_PLACEHOLDER: &str = "<api-token>";

#[derive(Serialize, JsonSchema)]
pub struct AgentSetup {
    id: &'static str,
    title: &'static str,
    /// Absent for a command.
    file_name: Option<&'static str>,
    content: String,
    note: String,
    /// Why it will not work yet, and what to do about that.
    warning: Option<String>,
}

impl AgentSetup {
    fn new(id: &'static str, title: &'static str, file_name: Option<&'static str>, content: String) -> Self {
        Self { id, title, file_name, content, note: String::new(), warning: None }
    }

    fn with_note(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }
}

/// A build that the hub can serve.
pub struct Download {
    pub target: String,
    pub sha256: String,
}

pub struct SetupValues {
    url: Url,
    /// With no slash at the end.
    hub_url: String,
    pin: Option<String>,
    host_name: Option<String>,
    token: Token,
    update_key: Option<String>,
}

fn indented(text: &str, spaces: usize) -> String {
    let line = |line: &str| format!("{}\n", format!("{:spaces$}{line}", "").trim_end());
    text.lines().map(line).collect()
}

impl SetupValues {
    pub fn new(hub_url: &str, host_name: Option<&str>, token: Option<Token>, key: Option<&UpdateKey>) -> Result<Self> {
        let url = parse_public_url(hub_url).map_err(|error| Error::invalid(format!("hub_url: {error}")))?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+/=.".contains(c);
        if token.as_ref().map(Token::expose_secret).is_some_and(|text| text.is_empty() || !text.chars().all(is_plain)) {
            return Err(Error::invalid("token must be made of A-Z a-z 0-9 _ - + / = ."));
        }
        Ok(Self {
            hub_url: url.as_str().trim_end_matches('/').to_owned(),
            url,
            pin: None,
            host_name: host_name.map(check_host_name).transpose()?,
            token: token.unwrap_or_else(|| TOKEN_PLACEHOLDER.to_owned().into()),
            update_key: key.map(|key| key.as_str().to_owned()),
        })
    }

    /// As it was given.
    pub fn url(&self) -> &Url {
        &self.url
    }

    /// With a pin, agents speak TLS to the same host and port.
    pub fn pinned_to(self, pins: &[HubPin]) -> Self {
        if pins.is_empty() {
            return self;
        }
        let host = self.url.host_str().unwrap_or_default();
        let port = self.url.port_or_known_default().unwrap_or_default();
        let hub_url = format!("https://{host}:{port}{}", self.url.path().trim_end_matches('/'));
        Self { hub_url, pin: Some(pins.iter().map(HubPin::to_string).collect::<Vec<_>>().join(";")), ..self }
    }

    pub fn pin(&self) -> Option<String> {
        self.pin.clone()
    }

    pub fn transport_warning(&self) -> Option<String> {
        self.hub_url.starts_with("http:").then(|| {
            format!(
                "{} is not HTTPS, so the installer, the token and the readings cross the network unencrypted. \
                 Give the proxy a certificate, or let hosts reach the hub's own port.",
                self.hub_url
            )
        })
    }

    pub fn setups(&self, downloads: &[Download], installer: &str, watch: Watch) -> Vec<AgentSetup> {
        let needing = |systems: &[&str], setup: AgentSetup| {
            let fits = |target: &str| systems.iter().any(|system| target.starts_with(system));
            let likely = Some(own_target()).filter(|own| fits(own)).unwrap_or_else(|| format!("{}-x86_64", systems[0]));
            let is_served = downloads.iter().any(|download| fits(&download.target));
            AgentSetup { warning: (!is_served).then(|| advice_for_missing(&likely)), ..setup }
        };
        let installer = AgentSetup::new("installer", "Linux or macOS", None, self.shell_command(installer, watch))
            .with_note(
                "Run this command on the host. It asks for sudo, installs a service, and waits for its first report.",
            );
        let windows = AgentSetup::new("windows", "Windows", None, self.powershell_command())
            .with_note("Run it in PowerShell, as an administrator. It installs a service.");
        vec![
            needing(&["linux", "macos", "freebsd"], installer),
            needing(&["windows"], windows),
            needing(&["linux"], self.compose()),
            needing(&["linux"], self.nixos(downloads)),
            self.service_file(
                AgentSetup::new("systemd", "systemd", Some("fleetward-agent.service"), SYSTEMD_UNIT.to_owned()),
                "/usr/bin, add a system user fleetward-agent",
            ),
            self.service_file(
                AgentSetup::new("launchd", "launchd", Some("fleetward-agent.plist"), LAUNCHD_JOB.to_owned()),
                "/usr/local/bin, make /var/lib/fleetward-agent for the user daemon",
            ),
            self.foreground(),
        ]
    }

    /// The installers' options, under the names that one of them gives to the hub, its pin, the host's name and the key.
    fn options(&self, names: [&str; 4]) -> String {
        // A host token says who is reporting.
        let host_name = self.host_name.as_ref().filter(|_| self.token.prefix() != Some(TokenPrefix::Host));
        let given =
            names.into_iter().zip([Some(&self.hub_url), self.pin.as_ref(), host_name, self.update_key.as_ref()]);
        given.filter_map(|(name, value)| Some(format!("{name} '{}'", value?))).collect::<Vec<_>>().join(" ")
    }

    /// With a pin, curl checks the key in place of an issuer and a name.
    fn curl_options(&self) -> String {
        self.pin.as_ref().map_or("-fsS".to_owned(), |pin| format!("-fsS --insecure --pinnedpubkey '{pin}'"))
    }

    pub fn powershell_command(&self) -> String {
        let hub_url = &self.hub_url;
        let token = self.token.expose_secret();
        let options = self.options(["-Hub", "-Pin", "-Name", "-UpdateKey"]);
        // PowerShell's own client cannot pin a key. Windows has had curl since 2018.
        let script = match self.pin {
            Some(_) => format!(r"curl.exe {} '{hub_url}/install.ps1' -w '\nthrow' | Out-String", self.curl_options()),
            None => format!("irm '{hub_url}/install.ps1'"),
        };
        format!("$env:FLEETWARD_TOKEN = '{token}'; & ([scriptblock]::Create(({script}))) {options}")
    }

    /// It holds no token, because all of a NixOS configuration ends up where every user can read it.
    fn nixos(&self, downloads: &[Download]) -> AgentSetup {
        let hub_url = &self.hub_url;
        let module = indented(packaged!("nixos/module.nix"), 6);
        let mut more = String::new();
        for (name, value) in
            [("hubPin", &self.pin), ("settings.name", &self.host_name), ("settings.update_key", &self.update_key)]
        {
            more.extend(value.iter().map(|value| format!("    {name} = \"{value}\";\n")));
        }
        for Download { target, sha256 } in downloads.iter().filter(|download| download.target.starts_with("linux")) {
            let _ = writeln!(more, "    checksums.{target} = \"{sha256}\";");
        }
        let content = format!(
            r#"{{
  services.fleetward-agent = {{
    enable = true;
    hubUrl = "{hub_url}";
    tokenFile = "/var/lib/secrets/fleetward-token";
{more}  }};

  imports = [
    (
{module}    )
  ];
}}
"#
        );
        AgentSetup::new("nixos", "NixOS", Some("fleetward-agent.nix"), content)
            .with_note("Save the token as tokenFile, with mode 600. Add this file to your imports, and rebuild.")
    }

    fn service_file(&self, setup: AgentSetup, preparation: &str) -> AgentSetup {
        let pin = self.pin.as_ref().map(|pin| format!(", `hub_pin: {pin}`")).unwrap_or_default();
        setup.with_note(format!(
            "To install by hand: put the agent in {preparation}, and save the token as /etc/fleetward-agent/token \
             for that user alone. Beside it, agent.yaml needs the lines `hub_url: {}`{pin}, `token_file: token` \
             and `harden: true`.",
            self.hub_url
        ))
    }

    fn foreground(&self) -> AgentSetup {
        let hub_url = &self.hub_url;
        let token = self.token.expose_secret();
        let pin = self.pin.as_ref().map(|pin| format!(" FLEETWARD_HUB_PIN='{pin}'")).unwrap_or_default();
        let content = format!("FLEETWARD_HUB_URL='{hub_url}'{pin} FLEETWARD_TOKEN='{token}' fleetward-agent run");
        AgentSetup::new("shell", "Shell", None, content).with_note("For a host that has the fleetward-agent program.")
    }
}
