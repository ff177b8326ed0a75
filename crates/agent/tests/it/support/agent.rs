//! The agent program, set up in a folder of its own, with none of this machine's settings.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use super::{Process, TOKEN, write};

pub struct Agent {
    folder: TempDir,
    variables: BTreeMap<String, String>,
}

pub struct Ended {
    pub success: bool,
    pub stdout: String,
    pub stderr: String,
}

impl Agent {
    pub const PROGRAM: &str = env!("CARGO_BIN_EXE_fleetward-agent");

    pub fn of(hub_url: &str) -> Self {
        let agent = Self { folder: TempDir::new().unwrap(), variables: BTreeMap::new() };
        let state = agent.path("state").display().to_string();
        let agent = agent.with("HUB_URL", hub_url).with("TOKEN", TOKEN).with("STATE_DIR", &state);
        agent.with("INTERVAL", "100ms").with("CONTAINER_SOCKETS", "none")
    }

    /// Sets `FLEETWARD_<name>`.
    pub fn with(self, name: &str, value: &str) -> Self {
        self.with_variable(&format!("FLEETWARD_{name}"), value)
    }

    pub fn with_variable(mut self, name: &str, value: &str) -> Self {
        self.variables.insert(name.to_owned(), value.to_owned());
        self
    }

    pub fn without(mut self, name: &str) -> Self {
        self.variables.remove(&format!("FLEETWARD_{name}"));
        self
    }

    /// Writes a file called `name`, and sets `FLEETWARD_<name>` to its path.
    pub fn with_file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        let path = self.path(name);
        write(&path, content);
        self.with(name, path.to_str().unwrap())
    }

    pub fn with_token_file(self, content: impl AsRef<[u8]>) -> Self {
        self.without("TOKEN").with_file("TOKEN_FILE", content)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Starts the Windows build with this agent's settings.
    pub fn run_under_wine(&self) -> Process {
        let mut command = super::wine(&[super::windows_program().to_str().unwrap(), "run"]);
        Process::start(command.envs(&self.variables).current_dir(self.folder.path()), &self.path("log"))
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(Self::PROGRAM);
        command.args(arguments).env_clear().envs(&self.variables).current_dir(self.folder.path());
        command
    }

    pub fn run(&self) -> Process {
        Process::start(&mut self.command(&["run"]), &self.path("log"))
    }

    /// The privileged collector, with the same settings.
    pub fn run_collector(&self) -> Process {
        let collector = Process::start(&mut self.command(&["collector"]), &self.path("collector-log"));
        collector.wait_for_log("the privileged collector serves");
        collector
    }

    pub fn finish(&self, arguments: &[&str]) -> Ended {
        let output = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ended { success: output.status.success(), stdout, stderr }
    }

    /// Why `run` stops at its start.
    #[track_caller]
    pub fn denial(&self) -> String {
        let mut process = self.run();
        assert!(!super::eventually("the agent to stop", || process.child.try_wait().unwrap()).success());
        process.log()
    }
}
