//! A hub that serves the agent, a folder to install that into, and a key to sign builds with.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

pub const PROGRAM: &str = "usr/local/bin/fleetward-agent";
pub const CONFIG: &str = "etc/fleetward-agent/agent.yaml";
pub const TOKEN: &str = "etc/fleetward-agent/token";

pub fn target() -> String {
    format!("linux-{}", std::env::consts::ARCH)
}

/// The real agent, with every digit of its version made a 9. Gives the version too.
pub fn later_agent() -> (String, Vec<u8>) {
    later_version_of(agent_command().get_program().as_ref())
}

pub fn later_version_of(agent: &Path) -> (String, Vec<u8>) {
    let now = fleetward::VERSION;
    let mut program = fs::read(agent).unwrap();
    let later = now.replace(|c: char| c.is_ascii_digit(), "9");
    for start in 0..program.len() - now.len() {
        if program[start] == now.as_bytes()[0] && program[start..].starts_with(now.as_bytes()) {
            program[start..][..now.len()].copy_from_slice(later.as_bytes());
        }
    }
    (later, program)
}

pub async fn hub_in(folder: &Path, options: &[&str]) -> RealHub {
    RealHub::start(&folder.join("data"), |command| command.args(options)).await
}

/// Serves a small wrapper that starts the real agent, which is too large to download and search often.
pub async fn hub_with_launcher(folder: &Path, options: &[&str]) -> RealHub {
    let launcher = format!("#!/bin/sh\nexec {} \"$@\"\n", agent_command().get_program().display());
    fs::write(folder.join("fleetward-agent"), launcher).unwrap();
    hub_in(folder, &[&["--agent-dir", folder.to_str().unwrap()], options].concat()).await
}

pub async fn setup(owner: &Api, id: &str, token: &str) -> Value {
    let request = json!({ "host_name": "web-1", "token": token, "hub_url": owner.url });
    let response = owner.post("/v1/agent-setups", request).await.expect(200);
    response["setups"].as_array().unwrap().iter().find(|setup| setup["id"] == id).unwrap().clone()
}

/// Waits for a report from this version of the agent that is newer than any so far.
pub async fn next_report(owner: &Api, version: &str) -> Value {
    let before = owner.host_named("web-1").await.map(|host| host["report"]["ts"].clone()).unwrap_or_default();
    let is_it = |host: &Value| host["report"]["ts"] != before && host["report"]["system"]["agent_version"] == version;
    eventually(version, async || owner.host_named("web-1").await.filter(is_it)).await
}

/// Stands for a machine's root folder.
pub struct Machine(TempDir);

impl Machine {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("a root ").tempdir().unwrap())
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    pub fn write(&self, path: &str, content: &str) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
    }

    pub fn write_script(&self, path: &str, body: &str) {
        self.write(path, &format!("#!/bin/sh\n{body}\n"));
        fs::set_permissions(self.path(path), fs::Permissions::from_mode(0o755)).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    /// An install command as a person pastes it, with `--root` added.
    pub fn shell(&self, command: &str) -> Command {
        require_tools(&["curl"]);
        let mut shell = Command::new("sh");
        shell.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env("FLEETWARD_CONTAINER_SOCKETS", "none");
        shell.env("COMMAND", format!("{command} --root \"$1\"")).args(["-c", "eval \"$COMMAND\"", "sh"]);
        shell.arg(self.0.path());
        shell
    }

    /// As on a machine whose `uname -s` and `uname -m` print these.
    pub fn shell_on(&self, system: &str, processor: &str, command: &str) -> Command {
        self.write_script("tools/uname", &format!(r#"[ "$1" = -s ] && echo {system} || echo {processor}"#));
        let mut shell = self.shell(command);
        shell.env("PATH", format!("{}:{}", self.path("tools").display(), std::env::var("PATH").unwrap()));
        shell
    }

    pub fn installer(&self, hub: &Api, options: &str) -> Command {
        self.shell(&format!("curl -fsS {}/install.sh | sh -s -- {options}", hub.url))
    }

    /// With the command that Add host shows.
    pub async fn install(&self, owner: &Api, token: &str) -> String {
        succeeds(&mut self.shell(&text(&setup(owner, "installer", token).await["content"])))
    }

    /// As the installed unit would, only faster.
    pub fn start(&self) -> Process {
        let unit = self.read("etc/systemd/system/fleetward-agent.service");
        let words = unit.lines().find_map(|line| line.strip_prefix("ExecStart=")).unwrap().split(' ');
        let mut words = words.map(|word| word.strip_prefix('/').map_or_else(|| word.into(), |path| self.path(path)));
        let mut command = Command::new(words.next().unwrap());
        command.args(words).env_clear().env("FLEETWARD_INTERVAL", "300ms").env("FLEETWARD_CONTAINER_SOCKETS", "none");
        Process::spawn(&mut command)
    }
}

pub struct Signer(TempDir);

impl Signer {
    pub fn new() -> Self {
        let signer = Self(TempDir::new().unwrap());
        signer.minisign(&["-G", "-W", "-p", "public"]);
        signer
    }

    fn minisign(&self, arguments: &[&str]) {
        succeeds(tool("minisign").args(arguments).args(["-s", "secret"]).current_dir(&self.0));
    }

    pub fn key(&self) -> String {
        fs::read_to_string(self.0.path().join("public")).unwrap().lines().last().unwrap().to_owned()
    }

    pub fn sign(&self, build: &[u8], comment: &str) -> Vec<u8> {
        fs::write(self.0.path().join("build"), build).unwrap();
        self.minisign(&["-S", "-m", "build", "-t", comment]);
        fs::read(self.0.path().join("build.minisig")).unwrap()
    }

    pub async fn upload(&self, api: &Api, build: &[u8], version: &str, target: &str) -> TestResponse {
        api.upload(build, &self.sign(build, &format!("fleetward-agent {version} {target}"))).await
    }
}
