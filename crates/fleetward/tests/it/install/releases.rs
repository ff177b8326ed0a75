//! Uploads and rollouts: what is stored, who is offered what, and what the installers may be handed.

use tempfile::TempDir;

use super::machine::*;
use crate::support::*;

const LINUX: &str = "linux-x86_64";

async fn offer(api: &Api, target: &str, running: &str) -> Value {
    api.get(&format!("/api/agent/policy?target={target}&version={running}")).await.expect(200)["update"].take()
}

on_both_databases!(
    a_large_upload_is_served_by_another_hub_until_it_is_deleted,
    sqlite: "needs minisign",
    postgres: "needs minisign and PostgreSQL"
);
async fn a_large_upload_is_served_by_another_hub_until_it_is_deleted(backend: Backend) {
    let signer = Signer::new();
    let hub = TestHub::on(backend).await;
    let build = "0123456789".repeat(300_000);
    let release = signer.upload(&hub.owner, build.as_bytes(), "2.0.0", LINUX).await.expect(201);
    let rollout = hub.owner.post("/api/updates/rollout", json!({ "version": "2.0.0" })).await.expect(201);
    let agent = hub.enroll("web-1").await;

    let other = TestHub::open(hub.setup.clone(), hub.database.clone(), hub.clock.clone()).await;
    let update = offer(&agent.api.at(other.url()), LINUX, "1.0.0").await;
    assert_eq!(update["sha256"], fleetward_hub::checksum(build.as_bytes()));
    assert!(other.anonymous.get(&text(&update["path"])).await.text == build);

    let path = format!("/api/updates/releases/{}", text(&release["id"]));
    hub.owner.delete(&path).await.expect_error(409, "being rolled out");
    hub.owner.delete(&format!("/api/updates/rollout/{}", text(&rollout["id"]))).await.expect(204);
    hub.owner.delete(&path).await.expect(204);
    other.anonymous.get(&text(&update["path"])).await.expect(404);
    let audit = hub.owner.get("/api/admin/audit-events").await.text;
    for action in ["release.uploaded", "rollout.started", "rollout.stopped", "release.deleted"] {
        assert!(audit.contains(action), "{action}");
    }
}

#[tokio::test]
async fn a_host_is_offered_the_highest_newer_version_that_picks_it_and_fits_it() {
    let hub = TestHub::start().await;
    for (version, target) in [("1.9.0", LINUX), ("1.9.0", "macos-aarch64"), ("1.10.0", LINUX), ("3.0.0", LINUX)] {
        hub.owner.upload_unchecked(version, target).await.expect(201);
    }
    for (version, selector) in [("3.0.0", json!({})), ("1.9.0", json!({})), ("1.10.0", json!({ "ring": "1" }))] {
        hub.owner.post("/api/updates/rollout", json!({ "version": version, "selector": selector })).await.expect(201);
    }
    let canary = hub.owner.enroll("a", json!({ "ring": "1" })).await.api;
    let plain = hub.enroll("b").await.api;
    let foreign = hub.owner.other_account("other").await.enroll("c", json!({ "ring": "1" })).await.api;
    for (agent, target, running, offered) in [
        (&canary, LINUX, "1.0.0", json!("1.10.0")),
        (&canary, "macos-aarch64", "1.0.0", json!("1.9.0")),
        (&canary, "windows-x86_64", "1.0.0", json!(null)),
        (&canary, LINUX, "1.10.0", json!(null)),
        (&canary, LINUX, "dev", json!(null)),
        (&plain, LINUX, "1.0.0", json!("1.9.0")),
        (&hub.bearer(SHARED_TOKEN), LINUX, "1.0.0", json!("1.9.0")),
        (&foreign, LINUX, "1.0.0", json!(null)),
    ] {
        assert_eq!(offer(agent, target, running).await["version"], offered, "{target} {running}");
    }

    let (_, narrow) = hub.owner.api_token(json!({ "selector": { "ring": "2" } })).await;
    narrow.upload_unchecked("4.0.0", LINUX).await.expect_error(403, "whole account");
    assert_eq!(narrow.get("/api/updates/rollout").await.expect(200)["items"], json!([]));
    let own = narrow.post("/api/updates/rollout", json!({ "version": "3.0.0" })).await.expect(201);
    assert_eq!(own["selector"], json!({ "ring": "2" }));
}

#[tokio::test]
#[ignore = "needs minisign"]
async fn a_bad_upload_is_named() {
    let signer = Signer::new();
    let hub = TestHub::start().await;
    let owner = &hub.owner;
    let good = signer.sign(b"build", "fleetward-agent 2.0.0 linux-x86_64");
    for comment in ["timestamp:1", "fleetward-agent v2 linux-x86_64", "fleetward-agent 2.0.0 linux-../x"] {
        owner.upload(b"build", &signer.sign(b"build", comment)).await.expect_error(400, "its trusted comment is");
    }
    owner.upload(&good, b"\x7fELF\xff\0").await.expect_error(400, "expected the .minisig file");
    owner.upload(b"", &good).await.expect_error(400, "the file is empty");
    owner.upload(&vec![0; fleetward_hub::MAX_PROGRAM_BYTES + 1], &good).await.expect_error(413, "over 64 MiB");
    owner.post("/api/updates/releases", json!({})).await.expect_error(400, "curl -F build=@FILE");
    owner.post("/api/updates/rollout", json!({ "version": "2.0.0" })).await.expect_error(400, "has been uploaded");

    let id = owner.upload(b"build", &good).await.expect(201)["id"].take();
    let resaved = format!("\u{feff}{}\r\n", String::from_utf8_lossy(&good).replace('\n', " \r\n"));
    let utf16: Vec<u8> = resaved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for signature in [resaved.as_bytes(), &utf16] {
        assert_eq!(owner.upload(b"build", signature).await.expect(201)["id"], id);
    }
    owner.upload(b"another", &good).await.expect_error(409, "another build");
}

#[tokio::test]
#[ignore = "needs minisign"]
async fn the_installers_get_an_upload_only_if_the_hubs_own_key_signed_it() {
    let signer = Signer::new();
    let other_signer = Signer::new();
    let folder = TempDir::new().unwrap();
    // One that no script of ours leaves beside the hub.
    let target = "freebsd-x86_64";
    let download = format!("/download/agent/{target}");
    let mut keyless = hub_in(folder.path(), &[]).await;
    other_signer.upload(&keyless.owner, b"unchecked", "9.0.0", target).await.expect(201);
    keyless.owner.get(&download).await.expect_error(404, "no agent build");
    keyless.process.stop().await;

    let hub = hub_in(folder.path(), &["--update-key", &signer.key()]).await;
    other_signer.upload(&hub.owner, b"forged", "8.0.0", target).await.expect_error(400, "BAD_SIGNATURE");
    signer.upload(&hub.owner.other_account("other").await, b"foreign", "7.0.0", target).await.expect(201);
    hub.owner.get(&download).await.expect(404);
    for version in ["1.10.0", "1.9.0"] {
        signer.upload(&hub.owner, version.as_bytes(), version, target).await.expect(201);
    }
    assert_eq!(hub.owner.anonymous().get(&download).await.text, "1.10.0");
}
