//! A Debian with a live init system, under systemd-nspawn. Its changes go to a temporary folder.

use std::fs::{self, File};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{io, thread};

use tempfile::TempDir;

use super::prepared;
use crate::support::*;

/// Where the machine's own hub is, seen from inside.
pub const HUB_URL: &str = "http://127.0.0.1:8090";
pub const AGENT_CONFIG: &str = "/etc/fleetward-agent/agent.yaml";
pub const HUB_CONFIG: &str = "/etc/fleetward/hub.yaml";

const CGROUP_ROOTS: &str = "/sys/fs/cgroup /sys/fs/cgroup/systemd /sys/fs/cgroup/unified";
/// Its init system manages the cgroup that it is started in, so it gets one of its own.
const BOOT: &str = r#"
mkdir -p upper work root
mount -t overlay -o "lowerdir=$BASE,upperdir=upper,workdir=work" overlay root
for hierarchy in $CGROUP_ROOTS; do
  [ -e $hierarchy/cgroup.procs ] || continue
  mkdir -p "$hierarchy/$CGROUP" && echo $$ >"$hierarchy/$CGROUP/cgroup.procs"
done
mount -t tmpfs tmpfs /run
export LD_LIBRARY_PATH=$(echo "$NSPAWN"/usr/lib/*/systemd)
exec "$NSPAWN/usr/bin/systemd-nspawn" --directory root --machine machine --boot --register=no --keep-unit \
  --link-journal=no --resolv-conf=off --console=passive --capability=CAP_SYS_RAWIO "$@""#;

pub struct Booted {
    folder: TempDir,
    base: &'static str,
    options: Vec<String>,
    nspawn: Option<Process>,
    init: Arc<AtomicU32>,
}

impl Booted {
    /// With a network of its own, the packages in `/packages`, and a user who may use sudo.
    pub async fn systemd(more_options: &[String]) -> Self {
        let packages = format!("--bind-ro={}:/packages", prepared("FLEETWARD_PACKAGES_DIR").display());
        let machine = Self::boot("systemd", [&["--private-network".to_owned(), packages], more_options].concat()).await;
        machine.run("useradd -m person && echo 'person ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/person");
        machine.run("echo 127.0.0.1 localhost machine >/etc/hosts");
        machine
    }

    /// On this machine's network, for a hub on loopback.
    pub async fn openrc() -> Self {
        Self::boot("openrc", Vec::new()).await
    }

    async fn boot(base: &'static str, options: Vec<String>) -> Self {
        require_root();
        let mut machine = Self { folder: TempDir::new().unwrap(), base, options, nspawn: None, init: Arc::default() };
        machine.power_on().await;
        machine
    }

    fn with_cgroup<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        let name = self.folder.path().file_name().unwrap().to_string_lossy();
        command.env("CGROUP_ROOTS", CGROUP_ROOTS).env("CGROUP", format!("fleetward-test{name}"))
    }

    async fn power_on(&mut self) {
        let tools = prepared("FLEETWARD_TOOLS");
        let mut command = tool("unshare");
        command.args(["--mount", "sh", "-ec", BOOT, "sh"]).args(&self.options).current_dir(&self.folder);
        command.env("BASE", tools.join("roots").join(self.base)).env("NSPAWN", tools.join("nspawn"));
        let nspawn = Process::spawn(self.with_cgroup(&mut command).stdin(Stdio::null()));
        let children = format!("/proc/{0}/task/{0}/children", nspawn.id());
        let is_init = |id: &&str| {
            fs::read_to_string(format!("/proc/{id}/comm")).is_ok_and(|name| ["systemd\n", "init\n"].contains(&&*name))
        };
        let find_init = async || {
            let found = fs::read_to_string(&children).unwrap_or_else(|_| panic!("{}", nspawn.output()));
            found.split_whitespace().find(is_init)?.parse().ok()
        };
        self.init.store(eventually("the init system", find_init).await, Ordering::SeqCst);
        self.nspawn = Some(nspawn);
        let is_up =
            "systemctl is-system-running | grep -Eq 'running|degraded' || grep -qx default /run/openrc/softlevel";
        eventually("the boot", async || outcome_of(&mut self.shell(is_up)).ok()).await;
    }

    pub async fn reboot(&mut self) {
        let _ = self.shell("reboot").output();
        self.nspawn.take().unwrap().exit().await;
        self.remove_cgroup();
        self.power_on().await;
    }

    fn remove_cgroup(&self) {
        let script =
            r#"for hierarchy in $CGROUP_ROOTS; do find "$hierarchy/$CGROUP" -depth -type d -exec rmdir {} +; done"#;
        let _ = self.with_cgroup(Command::new("sh").args(["-c", script])).output();
    }

    fn enter(&self, namespaces: &str) -> Command {
        let mut command = tool("nsenter");
        command.arg(format!("--target={}", self.init.load(Ordering::SeqCst))).arg(namespaces).stdin(Stdio::null());
        command
    }

    /// As root. The output has standard error too.
    pub fn shell(&self, script: &str) -> Command {
        let mut command = self.enter("--all");
        command.args(["env", "-i", "PATH=/usr/local/bin:/usr/sbin:/usr/bin", "HOME=/root", "LANG=C.UTF-8"]);
        command.args(["bash", "-ec", &format!("exec 2>&1\n{script}")]);
        command
    }

    /// A program of this machine's, in that one's network.
    pub fn run_in_network(&self, script: &str) {
        succeeds(self.enter("--net").args(["sh", "-ec", script]));
    }

    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        self.outcome(script, true)
    }

    #[track_caller]
    pub fn fails(&self, script: &str) -> String {
        self.outcome(script, false)
    }

    #[track_caller]
    fn outcome(&self, script: &str, should_succeed: bool) -> String {
        let output = self.shell(script).output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout).into_owned();
        assert_eq!(output.status.success(), should_succeed, "{script}\n{said}");
        said
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::write(format!("/proc/{}/root{path}", self.init.load(Ordering::SeqCst)), content).unwrap();
    }

    pub fn append(&self, path: &str, content: &str) {
        self.write(path, self.run(&format!("cat {path}")) + content + "\n");
    }

    /// The script that runs this one as the user who is not root.
    pub fn as_person(&self, script: &str) -> String {
        self.write("/home/person/typed", script);
        "cd /home/person && runuser -u person -- bash -e typed".to_owned()
    }

    /// A port on this machine that leads to the hub's in there, across reboots.
    fn relay_to_hub(&self) -> Api {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let init = self.init.clone();
        let carry = |mut from: TcpStream, mut to: TcpStream| {
            thread::spawn(move || io::copy(&mut from, &mut to).map(drop).and(to.shutdown(Shutdown::Both)))
        };
        let connect = move |outside: TcpStream| {
            let network = File::open(format!("/proc/{}/ns/net", init.load(Ordering::SeqCst)))?;
            rustix::thread::move_into_link_name_space(network.as_fd(), None)?;
            let inside = TcpStream::connect(HUB_URL.trim_start_matches("http://"))?;
            carry(outside.try_clone()?, inside.try_clone()?);
            carry(inside, outside);
            io::Result::Ok(())
        };
        thread::spawn(move || listener.incoming().flatten().for_each(|outside| drop(connect(outside))));
        // A kept connection would not outlive a restart of the hub.
        Api::new(&url).with("connection", "close")
    }

    /// Installs the hub's package from that folder, and follows the link in its log.
    pub async fn install_hub(&self, folder: &str) -> Api {
        self.run(&format!("apt-get install -y {folder}/fleetward_*.deb"));
        let link = async || {
            Some(self.run("journalctl -o cat -u fleetward").split_once("#code=")?.1.lines().next()?.to_owned())
        };
        let request =
            json!({ "username": OWNER, "password": PASSWORD, "setup_code": eventually("the link", link).await });
        let api = self.relay_to_hub();
        let created = api.post("/api/register", request).await;
        assert!(created.status < 300, "{created:?}");
        api.log_in(OWNER, PASSWORD).await
    }
}

impl Drop for Booted {
    fn drop(&mut self) {
        if thread::panicking() {
            let logs = self.shell("journalctl -n 60 --no-pager -u 'fleetward*' || tail /var/log/fleetward*").output();
            eprintln!("{}", String::from_utf8_lossy(&logs.unwrap().stdout));
        }
        // Every process in there ends with its init.
        if let Some(nspawn) = self.nspawn.take() {
            let _ =
                Command::new("sh").args(["-c", &format!("kill -KILL {}", self.init.load(Ordering::SeqCst))]).status();
            drop(nspawn);
        }
        thread::sleep(WAIT_LIMIT / 100);
        self.remove_cgroup();
    }
}

/// The line that Add host shows for that token, for a hub on the same machine.
pub async fn line_for(owner: &Api, token: &str, mut switches: Value) -> String {
    switches["token"] = json!(token);
    switches["hub_url"] = json!(HUB_URL);
    text(&owner.post("/v1/agent-setups", switches).await.expect(200)["setups"][0]["content"])
}

/// For a new host named `web-1`.
pub async fn line_for_new_host(owner: &Api, switches: Value) -> String {
    line_for(owner, &owner.enroll("web-1", json!({})).await.token, switches).await
}
