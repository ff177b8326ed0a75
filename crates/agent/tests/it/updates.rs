//! Signed updates, with signatures from the real `minisign`. A "build" is a script that starts the real agent.

use std::fs;

use fleetward_wire::Update;
use serde_json::json;
use sha2::{Digest, Sha256};
use tempfile::TempDir;

use crate::support::*;

pub const NEWER: &str = "99.0.0";
const DOWNLOAD: &str = "/api/updates/download/agent";

pub struct Signer(TempDir);

impl Signer {
    pub fn new() -> Self {
        let signer = Self(TempDir::new().unwrap());
        signer.minisign(&["-G", "-W", "-p", "public"]);
        signer
    }

    fn minisign(&self, arguments: &[&str]) -> String {
        output_of(tool("minisign").args(arguments).args(["-s", "secret"]).current_dir(&self.0))
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn sign(&self, build: impl AsRef<[u8]>, version: &str, system: &str) -> Update {
        write(&self.0.path().join("build"), &build);
        let comment = Update::trusted_comment(version, &format!("{system}-{}", std::env::consts::ARCH));
        self.minisign(&["-S", "-m", "build", "-t", &comment]);
        Update {
            version: version.into(),
            path: DOWNLOAD.into(),
            sha256: sha256(build),
            signature: self.read("build.minisig"),
        }
    }

    pub fn agent_of(&self, hub: &Hub) -> Agent {
        Agent::of(&hub.url).with("NAME", "installed").with("UPDATE_KEY", &self.read("public"))
    }
}

fn sha256(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(Sha256::digest(bytes))
}

/// The real agent with one setting changed.
fn build_with(setting: &str) -> String {
    format!("#!/bin/sh\nFLEETWARD_{setting} exec '{}' \"$@\"\n", Agent::PROGRAM)
}

/// Offers it until it has been downloaded, or for ever.
pub fn offer(hub: &Hub, update: Update, build: impl AsRef<[u8]>, for_ever: bool) {
    let build = build.as_ref().to_vec();
    let watched = hub.clone();
    hub.forget();
    hub.respond(move |seen| {
        if seen.path == DOWNLOAD {
            return Some(Reply::bytes(200, build.clone()));
        }
        let is_on_offer = for_ever || downloads(&watched).is_empty();
        (seen.path.contains("/policy") && is_on_offer).then(|| Reply::json(200, json!({ "update": update })))
    });
}

fn downloads(hub: &Hub) -> Vec<Seen> {
    hub.seen(|seen| seen.path == DOWNLOAD)
}

fn wait_for_reports_from(hub: &Hub, name: &str) {
    hub.wait_for(3, |seen| seen.status == 204 && seen.body["host"] == name);
}

#[test]
#[ignore = "needs minisign"]
fn a_signed_build_takes_over_and_lasts_until_it_is_tampered_with() {
    let signer = Signer::new();
    let hub = Hub::start();
    let build = build_with("NAME=updated");
    offer(&hub, signer.sign(&build, NEWER, "linux"), &build, false);
    let agent = signer.agent_of(&hub).with("INTERVAL", "500ms");
    let mut running = agent.run();
    running.wait_for_log("updated to version 99.0.0");
    wait_for_reports_from(&hub, "updated");
    assert_eq!(downloads(&hub)[0].token(), "");
    assert!(running.terminate().success());

    hub.respond_as_usual();
    hub.forget();
    let running = agent.run();
    running.wait_for_log("the hub accepted the first report");
    wait_for_reports_from(&hub, "updated");
    drop(running);

    fs::write(agent.path("state/updates/fleetward-agent-99.0.0"), build_with("NAME=tampered")).unwrap();
    let running = agent.run();
    wait_for_reports_from(&hub, "installed");
    assert_has(&running.log(), "not starting version 99.0.0");
}

#[test]
#[ignore = "needs minisign"]
fn a_build_that_is_not_signed_as_what_it_claims_is_refused() {
    let signer = Signer::new();
    let stranger = Signer::new();
    let build = build_with("NAME=updated");
    let good = signer.sign(&build, NEWER, "linux");
    let old = signer.sign(&build, "0.0.1", "linux");
    let relabelled = old.signature.replace("agent 0.0.1", "agent 99.0.0");
    for (update, cause) in [
        (stranger.sign(&build, NEWER, "linux"), "does not match `update_key`"),
        (Update { sha256: sha256(&build), ..signer.sign("other", NEWER, "linux") }, "does not match `update_key`"),
        (Update { signature: relabelled, ..good.clone() }, "does not match `update_key`"),
        (Update { version: NEWER.into(), ..old.clone() }, "it is signed as \"fleetward-agent 0.0.1"),
        (old, "it is not newer"),
        (signer.sign(&build, NEWER, "macos"), "it is signed as \"fleetward-agent 99.0.0 macos"),
        (Update { sha256: sha256("other"), ..good.clone() }, "does not match its checksum"),
        (Update { path: "/../outside".into(), ..good.clone() }, "not below the hub's address"),
        (Update { signature: "none".into(), ..good }, "not a minisign signature"),
    ] {
        let hub = Hub::start();
        offer(&hub, update, &build, true);
        let agent = signer.agent_of(&hub);
        assert_has(&agent.run().wait_for_log("refusing the update"), cause);
        assert!(!agent.path("state/updates").exists());
    }
}

#[test]
#[ignore = "needs minisign"]
fn a_build_that_is_signed_as_newer_than_it_is_is_fetched_once() {
    let signer = Signer::new();
    let hub = Hub::start();
    let build = build_with("NAME=updated");
    offer(&hub, signer.sign(&build, NEWER, "linux"), &build, true);
    let agent = signer.agent_of(&hub).with("INTERVAL", "500ms");
    let running = agent.run();
    running.wait_for_log("refusing the update to 99.0.0: it is running already");
    wait_for_reports_from(&hub, "updated");
    assert_eq!(downloads(&hub).len(), 1);
}

#[test]
#[ignore = "needs minisign"]
fn without_a_key_nothing_is_downloaded() {
    let signer = Signer::new();
    let hub = Hub::start();
    let build = build_with("NAME=updated");
    offer(&hub, signer.sign(&build, NEWER, "linux"), &build, true);
    let agent = Agent::of(&hub.url);
    let _running = agent.run();
    hub.wait_for(3, |seen| seen.path.contains("/policy"));
    assert!(downloads(&hub).is_empty());
}

#[test]
#[ignore = "needs minisign"]
fn a_build_that_cannot_report_is_rolled_back_and_not_tried_again() {
    let signer = Signer::new();
    for (build, cause) in [
        (build_with("TOKEN=wrong"), "it did not report within"),
        ("#!/bin/sh\nexit 1\n".to_owned(), "it exited before its first report"),
        ("#!/nowhere\n".to_owned(), "cannot start"),
    ] {
        let hub = Hub::start();
        offer(&hub, signer.sign(&build, NEWER, "linux"), &build, true);
        let agent = signer.agent_of(&hub);
        let running = agent.run();
        // The installed agent asks for the policy only after a delivery, so this also shows that it reports again.
        let log = running.wait_for_log("refusing the update to 99.0.0: it could not report");
        assert_has(&log, &format!("rolling back from version 99.0.0: {cause}"));
        assert_eq!(downloads(&hub).len(), 1);
    }
}
