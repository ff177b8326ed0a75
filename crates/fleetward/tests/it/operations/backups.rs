//! Scheduled backups, to a folder and to a real S3 server, opened with the real `age`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::*;

const STORED: &str = "verified it by restoring";

/// Gives the private key's file, and the public key.
fn make_key(folder: &Path, name: &str) -> (PathBuf, String) {
    let file = folder.join(name);
    succeeds(tool("age-keygen").arg("-o").arg(&file));
    let public = succeeds(tool("age-keygen").arg("-y").arg(&file));
    (file, public)
}

async fn wait_for_more_backups(hub: &RealHub, more: usize) {
    let count = || hub.process.output().matches(STORED).count();
    let wanted = count() + more;
    for _ in 0..more {
        let next = wanted.min(count() + 1);
        eventually("a backup", async || {
            assert!(!hub.process.output().contains("failing"), "{}", hub.process.output());
            (count() >= next).then_some(())
        })
        .await;
    }
}

fn restore(backup: &Path, into: &Path, identity: Option<&Path>) -> Result<String, String> {
    let mut command = hub_command(into);
    command.arg("restore").arg(backup).args(identity.into_iter().flat_map(|file| [Path::new("--identity"), file]));
    outcome_of(&mut command)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs age"]
async fn backups_to_a_folder_are_encrypted_pruned_and_restorable() {
    let root = TempDir::new().unwrap();
    let path = |name: &str| root.path().join(name);
    let (identity, public) = make_key(root.path(), "key");
    fs::create_dir(path("backups")).unwrap();
    let foreign = path("backups/fleetward-00000000-20200101T000000Z.backup.age");
    fs::write(&foreign, "another hub's").unwrap();
    let mut hub = RealHub::start(&path("hub"), |it| {
        it.env("FLEETWARD_BACKUP_TO", path("backups")).env("FLEETWARD_BACKUP_RECIPIENTS", public);
        it.envs([("FLEETWARD_BACKUP_EVERY", "2s"), ("FLEETWARD_BACKUP_KEEP", "2")])
    })
    .await;
    hub.owner.enroll("kept-in-backups", json!({})).await;
    wait_for_more_backups(&hub, 3).await;
    let files = eventually("retention", async || Some(files_in(&path("backups"))).filter(|it| it.len() == 3)).await;
    assert!(files.contains_key(&foreign));
    let taken_at = metric(&hub.owner, "fleetward_hub_last_backup_timestamp_seconds").await.unwrap();
    assert!(fleetward_wire::Timestamp::now().seconds() as f64 - taken_at < 30.0);
    hub.process.kill();

    let (_, content) = files.last_key_value().unwrap();
    let newest = path("newest");
    fs::write(&newest, content).unwrap();
    assert!(restore(&newest, &path("new"), None).unwrap_err().contains("--identity"));
    assert!(
        restore(&newest, &path("new"), Some(&make_key(root.path(), "other").0)).unwrap_err().contains("different key")
    );
    fs::write(path("cut"), &content[..content.len() - 1]).unwrap();
    assert!(restore(&path("cut"), &path("new"), Some(&identity)).unwrap_err().contains("damaged"));
    restore(&newest, &path("new"), Some(&identity)).unwrap();
    succeeds(tool("age").arg("-d").arg("-i").arg(&identity).arg("-o").arg(path("plain")).arg(&newest));
    restore(&path("plain"), &path("by-hand"), None).unwrap();
    for folder in ["new", "by-hand"] {
        assert!(succeeds(hub_command(&path(folder)).args(["host", "list"])).contains("kept-in-backups"));
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs age"]
async fn a_backup_that_fails_notifies_and_a_private_key_is_refused() {
    let root = TempDir::new().unwrap();
    let (identity, public) = make_key(root.path(), "key");
    let backups = root.path().join("backups");
    let settings = |command: &mut Command, recipient: &str| {
        command.env("FLEETWARD_BACKUP_TO", &backups).env("FLEETWARD_BACKUP_RECIPIENTS", recipient);
        command.env("FLEETWARD_BACKUP_EVERY", "4s");
    };
    let private = fs::read_to_string(identity).unwrap().lines().last().unwrap().to_owned();
    let mut command = hub_command(root.path());
    settings(&mut command, &private);
    let error = fails(command.args(["serve", "--listen", "127.0.0.1:0"]));
    assert!(error.contains("that is a private key") && !error.contains(&private), "{error}");

    let hub = RealHub::start(&root.path().join("hub"), |it| {
        settings(it, &public);
        it
    })
    .await;
    let receiver = add_webhook(&hub.owner).await;
    hub.process.line_after(STORED).await;
    fs::rename(&backups, root.path().join("away")).unwrap();
    fs::write(&backups, "in the way").unwrap();
    assert!(text(&notification(&receiver, "hub-backup", "status", "firing").await["message"]).contains("backups"));
    fs::remove_file(&backups).unwrap();
    notification(&receiver, "hub-backup", "status", "resolved").await;
}

/// SeaweedFS, with all of its ports on loopback.
async fn start_s3(folder: &Path) -> (Process, String) {
    let login = json!({ "accessKey": "hub", "secretKey": "s3-secret-key" });
    let identities = json!({ "identities": [{ "name": "hub", "credentials": [login], "actions": ["Admin", "Read", "Write", "List"] }] });
    fs::write(folder.join("s3.json"), identities.to_string()).unwrap();
    let port = || free_address().rsplit(':').next().unwrap().to_owned();
    let s3_port = port();
    let mut command = tool("weed");
    command.current_dir(folder).args([
        "server",
        "-dir=.",
        "-ip=127.0.0.1",
        "-ip.bind=127.0.0.1",
        "-s3",
        "-s3.config=s3.json",
    ]);
    command.args(["-master.telemetry=false", "-master.volumeSizeLimitMB=64", "-volume.max=32", "-s3.port.iceberg=0"]);
    command.arg(format!("-s3.port={s3_port}"));
    for name in [
        "master.port",
        "master.port.grpc",
        "volume.port",
        "volume.port.grpc",
        "filer.port",
        "filer.port.grpc",
        "s3.port.grpc",
    ] {
        command.arg(format!("-{name}={}", port()));
    }
    let process = Process::spawn(&mut command);
    let url = format!("http://127.0.0.1:{s3_port}");
    eventually("the bucket", async || s3(&url, "/safe", &["-XPUT"]).ok()).await;
    (process, url)
}

fn s3(url: &str, path: &str, options: &[&str]) -> Result<String, String> {
    let signed = ["-fsS", "--noproxy", "*", "--aws-sigv4", "aws:amz:us-east-1:s3", "-u", "hub:s3-secret-key"];
    let mut curl = tool("curl");
    outcome_of(
        curl.args(signed)
            .args(["-H", "x-amz-content-sha256: UNSIGNED-PAYLOAD"])
            .args(options)
            .arg(format!("{url}{path}")),
    )
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs SeaweedFS, age and curl"]
async fn backups_go_to_s3_in_parts_and_a_wrong_key_gives_the_servers_reason() {
    let root = TempDir::new().unwrap();
    let path = |name: &str| root.path().join(name);
    fs::create_dir(path("s3")).unwrap();
    let (_server, url) = start_s3(&path("s3")).await;
    let (identity, public) = make_key(root.path(), "key");
    let start = async |secret: &str| {
        RealHub::start(&path("hub"), |it| {
            it.envs([("FLEETWARD_BACKUP_TO", "s3://safe/my hub"), ("FLEETWARD_BACKUP_RECIPIENTS", &public)]);
            it.envs([
                ("FLEETWARD_BACKUP_EVERY", "2s"),
                ("FLEETWARD_BACKUP_KEEP", "1"),
                ("FLEETWARD_BACKUP_S3_ENDPOINT", &url),
            ]);
            it.envs([("FLEETWARD_BACKUP_S3_ACCESS_KEY_ID", "hub"), ("FLEETWARD_BACKUP_S3_SECRET_ACCESS_KEY", secret)])
        })
        .await
    };
    let hub = start("wrong-secret-key").await;
    let found = eventually("the problem", async || problem(&hub.owner, "backup").await).await;
    assert!(text(&found["message"]).contains("SignatureDoesNotMatch"), "{found}");
    drop(hub);

    let mut hub = start("s3-secret-key").await;
    hub.owner.enroll("kept-in-backups", json!({})).await;
    wait_for_more_backups(&hub, 3).await;
    let keys = || -> Vec<String> {
        let listing = s3(&url, "/safe", &[]).unwrap();
        listing.split("<Key>").skip(1).map(|it| it.split('<').next().unwrap().replace(' ', "%20")).collect()
    };
    eventually("retention", async || (keys().len() == 1).then_some(())).await;
    hub.process.kill();
    assert!(!hub.process.output().contains("s3-secret-key"));
    s3(&url, &format!("/safe/{}", keys()[0]), &["-o", path("fetched").to_str().unwrap()]).unwrap();
    restore(&path("fetched"), &path("new"), Some(&identity)).unwrap();
    assert!(succeeds(hub_command(&path("new")).args(["host", "list"])).contains("kept-in-backups"));

    let secret = "s3-secret-key".to_owned().into();
    let bucket =
        fleetward_hub::S3Bucket::new("safe", url.parse().ok(), "us-east-1", ("hub", &secret), Default::default())
            .unwrap();
    let large: Vec<u8> = (0..17_000_000_u32).map(|index| (index % 251) as u8).collect();
    fs::write(path("large"), &large).unwrap();
    let mut fetched = Vec::new();
    bucket.upload("large", &fs::File::open(path("large")).unwrap()).unwrap();
    bucket.download("large", large.len() as u64, &mut fetched).unwrap();
    assert!(fetched == large);
}
