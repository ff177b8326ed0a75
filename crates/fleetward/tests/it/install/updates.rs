//! Signed updates from end to end: upload, rollout, and the installed agent.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use fleetward::VERSION;
use tempfile::TempDir;

use super::machine::*;
use crate::support::*;

/// A small build that starts another program: checking a large one takes an unoptimised agent too long.
fn build_running(command: &str) -> Vec<u8> {
    format!("#!/bin/sh\n{command} \"$@\"\n").into()
}

async fn roll_out(owner: &Api, version: &str) -> Value {
    owner.post("/api/updates/rollout", json!({ "version": version, "selector": { "ring": "1" } })).await.expect(201)
}

async fn enroll(owner: &Api) -> String {
    owner.enroll("web-1", json!({ "ring": "1" })).await.token
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl and minisign"]
async fn a_signed_build_takes_over_and_the_installer_is_the_way_back() {
    let signer = Signer::new();
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    let hub = hub_in(folder.path(), &["--update-key", &signer.key()]).await;
    machine.install(&hub.owner, &enroll(&hub.owner).await).await;
    let agent = machine.start();
    next_report(&hub.owner, VERSION).await;

    let ((later, program), path) = (later_agent(), folder.path().join("later"));
    fs::write(&path, program).unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o700)).unwrap();
    signer.upload(&hub.owner, &build_running(&format!("exec {}", path.display())), &later, &target()).await.expect(201);
    let rollout = roll_out(&hub.owner, &later).await;
    assert_eq!((&rollout["hosts"], &rollout["updated_hosts"]), (&json!(1), &json!(0)));
    next_report(&hub.owner, &later).await;
    assert_eq!(hub.owner.get("/api/updates/rollout").await.expect(200)["items"][0]["updated_hosts"], 1);

    hub.owner.delete(&format!("/api/updates/rollout/{}", text(&rollout["id"]))).await.expect(204);
    drop(agent);
    succeeds(&mut machine.installer(&hub.owner, ""));
    let _agent = machine.start();
    next_report(&hub.owner, VERSION).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl and minisign"]
async fn an_agent_refuses_a_bad_signature_and_goes_back_from_a_build_that_cannot_report() {
    let signer = Signer::new();
    let other_signer = Signer::new();
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    // This hub has no key, so it offers whatever it is given.
    let hub = hub_in(folder.path(), &[]).await;
    let options = format!("--hub {} --update-key {}", hub.url(), signer.key());
    succeeds(machine.installer(&hub.owner, &options).env("FLEETWARD_TOKEN", enroll(&hub.owner).await));
    let agent = machine.start();

    let proof = folder.path().join("it-ran");
    let forged = build_running(&format!("touch {}; exit", proof.display()));
    other_signer.upload(&hub.owner, &forged, "98.0.0", &target()).await.expect(201);
    roll_out(&hub.owner, "98.0.0").await;
    assert!(agent.line_after("refusing the update to 98.0.0").await.contains("signature does not match"));
    assert!(!proof.exists());

    let mute = build_running(&format!("FLEETWARD_TOKEN=wrong exec '{}'", machine.path(PROGRAM).display()));
    signer.upload(&hub.owner, &mute, "99.0.0", &target()).await.expect(201);
    roll_out(&hub.owner, "99.0.0").await;
    assert!(agent.line_after("rolling back from version 99.0.0").await.contains("did not report"));
    assert_eq!(next_report(&hub.owner, VERSION).await["status"], "online");
}
