//! A Docker engine of the test's own.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use super::*;

const BASE_IMAGE: &str = r#"
mkdir -p base/bin base/tmp base/run base/var base/etc/ssl/certs && cp /bin/busybox base/bin/ && cd base
ln -s ../run var/run && : >etc/ssl/certs/ca-certificates.crt
for tool in sh sha256sum chmod chown mkdir sleep; do ln -s busybox bin/$tool; done
cp /usr/bin/curl bin/
cp -L --parents $(ldd "$1" bin/curl | grep -o ' /[^ ]*\|/lib64[^ ]*' | sort -u) . && tar -cf ../base.tar ."#;

pub struct DockerEngine {
    daemon: Process,
    pub folder: TempDir,
}

impl DockerEngine {
    /// `/` is a `shared` mount under systemd, and a `private` one on Synology, WSL and Docker Desktop.
    ///
    /// A base image of this machine's files stands in for the published ones.
    pub async fn start(root_mount: &str) -> Self {
        require_root();
        require_tools(&["dockerd", "docker", "containerd", "runc", "busybox", "unshare"]);
        let folder = TempDir::new().unwrap();
        let root = folder.path().display();
        let settings = json!({ "deprecated-key-path": format!("{root}/key") });
        fs::write(folder.path().join("daemon.json"), settings.to_string()).unwrap();
        // Its mounts end with it.
        let script = format!(
            "mount --make-r{root_mount} / && exec dockerd --config-file {root}/daemon.json --data-root {root}/data \
             --exec-root {root}/exec --pidfile {root}/pid -H unix://{root}/docker.sock \
             --bridge none --iptables=false --ip6tables=false --ip-forward=false --ip-masq=false"
        );
        let daemon = Process::spawn(tool("unshare").args(["--mount", "sh", "-c", &script]));
        daemon.line_after("API listen on").await;
        let engine = Self { daemon, folder };
        succeeds(
            Command::new("sh")
                .args(["-ec", BASE_IMAGE, "sh"])
                .arg(hub_command(Path::new("")).get_program())
                .current_dir(&engine.folder),
        );
        for image in ["debian:stable-slim", "buildpack-deps:stable-curl"] {
            succeeds(engine.docker("import base.tar").arg(image));
        }
        engine
    }

    pub fn socket(&self) -> String {
        format!("{}/docker.sock", self.folder.path().display())
    }

    fn client(&self, program: &str, options: &str) -> Command {
        let mut command = tool(program);
        command.env("DOCKER_HOST", format!("unix://{}", self.socket())).env("DOCKER_CONFIG", self.folder.path());
        command.args(options.split(' ')).current_dir(&self.folder);
        command
    }

    pub fn docker(&self, options: &str) -> Command {
        self.client("docker", options)
    }

    /// On the file `project/compose.yaml` in the engine's folder.
    pub fn compose(&self, options: &str) -> Command {
        let mut command = self.client("docker-compose", &format!("--file project/compose.yaml {options}"));
        command.env("COMPOSE_BAKE", "false");
        command
    }
}

impl Drop for DockerEngine {
    fn drop(&mut self) {
        let containers = outcome_of(&mut self.docker("ps --all --quiet")).unwrap_or_default();
        let _ = self.docker("rm --force").args(containers.lines()).output();
        let _ = Command::new("sh").args(["-c", &format!("kill {}", self.daemon.id())]).status();
        let began = std::time::Instant::now();
        while self.folder.path().join("pid").exists() && began.elapsed() < WAIT_LIMIT {
            std::thread::sleep(WAIT_LIMIT / 300);
        }
    }
}
