//! A real file system of 40 MB, in a mount namespace of the test's own.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use fleetward_agent::parts::FailureKind;
use tempfile::TempDir;

use super::*;

struct SmallDisk {
    holder: Process,
    folder: TempDir,
}

impl SmallDisk {
    async fn mount() -> Self {
        let folder = TempDir::new().unwrap();
        let script = "mount -t tmpfs -o size=40m none \"$0\" && echo mounted && exec sleep 600";
        let mut command = Command::new("unshare");
        command.args((!rustix::process::getuid().is_root()).then_some("--map-root-user"));
        let holder = Process::spawn(command.args(["--mount", "sh", "-c", script]).arg(folder.path()));
        holder.line_after("mounted").await;
        Self { holder, folder }
    }

    fn inside(&self, command: &Command) -> Command {
        let mut wrapped = Command::new("nsenter");
        wrapped.env_clear().envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
        wrapped.args(["--mount", "--target", &self.holder.id().to_string()]);
        if !rustix::process::getuid().is_root() {
            wrapped.args(["--user", "--preserve-credentials"]);
        }
        wrapped.arg(command.get_program()).args(command.get_args());
        wrapped
    }

    async fn start_hub(&self, address: &str) -> RealHub {
        RealHub::start(self.folder.path(), |command| {
            *command = self.inside(command.env("FLEETWARD_LISTEN", address));
            command
        })
        .await
    }

    fn filler(&self) -> PathBuf {
        format!("/proc/{}/root{}/filler", self.holder.id(), self.folder.path().display()).into()
    }

    fn fill_but_for(&self, bytes: u64) {
        let mut file = File::options().create(true).append(true).open(self.filler()).unwrap();
        while file.write_all(&[1; 1 << 16]).is_ok() {}
        file.set_len(file.metadata().unwrap().len() - bytes).unwrap();
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root or user namespaces, to mount a small disk"]
async fn a_full_disk_notifies_allows_a_start_a_login_and_a_revocation_and_leaves_no_gap() {
    let disk = SmallDisk::mount().await;
    let mut hub = disk.start_hub("127.0.0.1:0").await;
    let receiver = add_webhook(&hub.owner).await;
    let (token_id, token) = hub.owner.api_token(json!({ "scopes": ["monitoring:read"] })).await;
    let plain = hub.owner.enroll("plain", json!({})).await;
    let (doomed_id, mut doomed) = AgentLogic::enroll(&hub.owner, "doomed", pinned_settings(&hub.owner).await).await;
    let settings = pinned_settings(&hub.owner).await;
    let state = TempDir::new().unwrap();
    let mut agent = agent_command();
    agent.arg("run").envs([
        ("FLEETWARD_HUB_URL", text(&settings["hub_url"])),
        ("FLEETWARD_HUB_PIN", text(&settings["hub_pin"])),
        ("FLEETWARD_TOKEN", hub.owner.registration_token(json!({})).await.1),
        ("FLEETWARD_NAME", "web".to_owned()),
        ("FLEETWARD_INTERVAL", "1s".to_owned()),
    ]);
    let _agent = Process::spawn(agent.env("FLEETWARD_STATE_DIR", state.path()));
    let is_online = |host: &Value| host["status"] == "online";
    let host = eventually("the agent", async || hub.owner.host_named("web").await.filter(is_online)).await;
    assert!(host["identity"]["key"].is_object(), "{host}");

    disk.fill_but_for(5 << 20);
    notification(&receiver, "hub-disk", "level", "warning").await;
    hub.owner.get("/readyz").await.expect(200);

    disk.fill_but_for(0);
    assert!(text(&notification(&receiver, "hub-disk", "level", "critical").await["message"]).contains("is full"));
    let full_at = fleetward_wire::Timestamp::now().seconds();
    hub.owner.get("/readyz").await.expect_error(503, "disk is full");
    assert!(doomed.report(json!({ "cpu_pct": 1 })).unwrap_err().to_string().contains("disk is full"));
    plain.report(json!({ "cpu_pct": 1 })).await.expect_error(503, "disk is full");
    assert_eq!(metric(&hub.owner, "fleetward_hub_problem{check=\"disk\"}").await, Some(2.0));

    // Whatever filled the disk takes each byte that comes free.
    hub.process.kill();
    disk.fill_but_for(0);
    let hub = disk.start_hub(&hub.address()).await;
    disk.fill_but_for(0);
    let owner = hub.owner.anonymous().log_in(OWNER, PASSWORD).await;
    assert_eq!(problem(&owner, "disk").await.unwrap()["level"], "critical");
    disk.fill_but_for(0);
    assert!(owner.delete(&format!("/api/security/tokens/{token_id}")).await.status < 300);
    token.get("/api/hosts").await.expect(401);
    disk.fill_but_for(0);
    owner.post(&format!("/api/admin/agents/{doomed_id}/revoke"), json!({})).await.data();
    assert_eq!(doomed.report(json!({ "cpu_pct": 1 })).unwrap_err().kind, FailureKind::BadToken);
    tokio::time::sleep(Duration::from_secs(16)).await;

    fs::remove_file(disk.filler()).unwrap();
    notification(&receiver, "hub-disk", "status", "resolved").await;
    owner.get("/readyz").await.expect(200);
    let freed_at = fleetward_wire::Timestamp::now().seconds();
    let steps: Vec<_> = (full_at / 5..=freed_at / 5).map(|step| json!(step * 5)).collect();
    let path = format!(
        "/v1/hosts/{}/history?step_seconds=5&from={}",
        host["id"],
        fleetward_wire::Timestamp::from_millis((full_at - 60) * 1000)
    );
    // The agent waits up to half a minute between tries.
    for is_last_try in [false, true] {
        let has_no_gap = async || {
            let stored = owner.get(&path).await.expect(200);
            steps.iter().all(|step| stored["ts"].as_array().unwrap().contains(step)).then_some(())
        };
        let waited =
            tokio::time::timeout(WAIT_LIMIT - Duration::from_secs(5), eventually("the spool", has_no_gap)).await;
        assert!(waited.is_ok() || !is_last_try, "history has a gap");
    }
    assert!(!receiver.accepted().iter().any(|it| it.text.contains("host-offline")));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs root or user namespaces, to mount a small disk"]
async fn a_backup_of_a_read_only_data_folder_names_the_database() {
    let disk = SmallDisk::mount().await;
    assert!(disk.start_hub("127.0.0.1:0").await.process.stop().await.success());
    succeeds(&mut disk.inside(Command::new("/bin/mount").args(["-o", "remount,ro,bind"]).arg(disk.folder.path())));
    let target = TempDir::new().unwrap();
    let error = fails(&mut disk.inside(hub_command(disk.folder.path()).arg("backup").arg(target.path().join("new"))));
    assert!(
        error.contains("fleetward.db") && error.contains("write in its folder") && !error.contains("new"),
        "{error}"
    );
}
