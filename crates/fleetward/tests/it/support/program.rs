//! The real programs, as child processes.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};

use super::{Api, OWNER, PASSWORD, eventually};

/// `FLEETWARD_BIN_DIR` names another build to test, such as a release.
fn hub_program() -> PathBuf {
    let other = std::env::var_os("FLEETWARD_BIN_DIR").map(|folder| Path::new(&folder).join("fleetward"));
    other.unwrap_or_else(|| env!("CARGO_BIN_EXE_fleetward").into())
}

fn command(program: &Path) -> Command {
    let mut command = Command::new(program);
    command.env_clear().envs(std::env::var_os("PATH").map(|path| ("PATH", path))).stdin(Stdio::null());
    // Never this machine's own Docker engine.
    command.env("FLEETWARD_CONTAINER_SOCKETS", "none");
    command
}

/// `fleetward`, with none of the test's environment.
pub fn hub_command(data_dir: &Path) -> Command {
    let mut command = command(&hub_program());
    command.env("FLEETWARD_DATA_DIR", data_dir);
    command
}

/// `fleetward-agent`, with none of the test's environment.
pub fn agent_command() -> Command {
    let program = hub_program().with_file_name("fleetward-agent");
    assert!(program.exists(), "this test needs the agent: run the tests of the whole workspace");
    command(&program)
}

/// Killed when it is dropped.
pub struct Process {
    child: Child,
    output: Arc<Mutex<String>>,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let output = Arc::<Mutex<String>>::default();
        let pipes: [Box<dyn Read + Send>; 2] =
            [Box::new(child.stdout.take().unwrap()), Box::new(child.stderr.take().unwrap())];
        for (pipe, output) in pipes.map(|pipe| (BufReader::new(pipe), output.clone())) {
            std::thread::spawn(move || {
                pipe.lines().map_while(Result::ok).for_each(|line| *output.lock().unwrap() += &(line + "\n"))
            });
        }
        Self { child, output }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Standard output and error, so far.
    pub fn output(&self) -> String {
        self.output.lock().unwrap().clone()
    }

    /// Waits for a line with the text, and gives the rest of that line.
    pub async fn line_after(&self, text: &str) -> String {
        let began = std::time::Instant::now();
        eventually(text, async || {
            let output = self.output();
            assert!(began.elapsed() < super::WAIT_LIMIT, "no {text:?} in:\n{output}");
            Some(output.split_once(text)?.1.lines().next().unwrap_or_default().to_owned())
        })
        .await
    }

    pub async fn exit(&mut self) -> ExitStatus {
        eventually("the process to end", async || self.child.try_wait().unwrap()).await
    }

    /// SIGTERM.
    pub async fn stop(&mut self) -> ExitStatus {
        assert!(Command::new("sh").args(["-c", &format!("kill {}", self.id())]).status().unwrap().success());
        self.exit().await
    }

    /// SIGKILL.
    pub fn kill(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

pub struct RealHub {
    pub process: Process,
    pub owner: Api,
}

impl RealHub {
    /// On a free port, with an owner and no local agent. `adjust` may change any of that.
    pub async fn start(data_dir: &Path, adjust: impl FnOnce(&mut Command) -> &mut Command) -> Self {
        Self::start_program(hub_command(data_dir), adjust).await
    }

    pub async fn start_program(mut command: Command, adjust: impl FnOnce(&mut Command) -> &mut Command) -> Self {
        command.arg("serve").envs([
            ("FLEETWARD_LISTEN", "127.0.0.1:0"),
            ("FLEETWARD_NO_LOCAL_AGENT", "true"),
            ("FLEETWARD_ADMIN_USERNAME", OWNER),
            ("FLEETWARD_ADMIN_PASSWORD", PASSWORD),
        ]);
        let process = Process::spawn(adjust(&mut command));
        let owner = Api::new(&process.line_after("listening on ").await).log_in(OWNER, PASSWORD).await;
        Self { process, owner }
    }

    pub fn url(&self) -> &str {
        &self.owner.url
    }

    /// For `FLEETWARD_LISTEN`, to come back on the same port.
    pub fn address(&self) -> String {
        self.url().trim_start_matches("http://").to_owned()
    }
}
