//! The commands and files that the hub writes.

use super::machine::*;
use crate::support::*;

#[tokio::test]
async fn a_hostile_value_never_reaches_a_command_or_a_file() {
    let hub = TestHub::start().await;
    let owner = &hub.owner;
    let good = json!({ "host_name": "web-1", "token": "fw_reg_abc", "hub_url": "https://hub.example/sub/" });
    let setups = owner.post("/v1/agent-setups", good.clone()).await.expect(200)["setups"].take();
    assert_eq!(column(&setups, "id")[0], "installer");
    for setup in setups.as_array().unwrap() {
        let is_readable_by_all = ["nixos", "systemd", "launchd"].contains(&text(&setup["id"]).as_str());
        assert_eq!(text(&setup["content"]).contains("fw_reg_abc"), !is_readable_by_all, "{setup}");
    }
    for field in ["host_name", "token", "hub_url"] {
        for hostile in ["';id;'", "$(id)", "`id`", "${HOME}", "\"\nimage: x", "\u{2019};id", "%d"] {
            let mut request = good.clone();
            request[field] = json!(format!("{}{hostile}", text(&good[field])));
            owner.post("/v1/agent-setups", request.clone()).await.expect(400);
            // There, a token that the hub does not know gives way to the placeholder.
            let command = owner.post("/api/install/command", request).await;
            assert_eq!(command.status, if field == "token" { 200 } else { 400 }, "{command:?}");
            assert!(!command.text.contains("fw_reg_abc"), "{command:?}");
        }
    }
    let script = hub.with_scopes(&["settings:write"]).await;
    let ask = |header, address| script.with(header, address).post("/api/install/command", json!({}));
    let command = text(&ask("origin", "http://hub.example/';id;'").await.expect(200)["command"]);
    assert!(command.contains(&format!("--hub '{}' --pin", hub.url().replace("http:", "https:"))), "{command}");
    assert!(!command.contains(";id;"), "{command}");
    ask("host", "hub.example';id;'").await.expect(400);
}

#[tokio::test]
async fn the_install_command_holds_a_token_only_if_that_may_report() {
    let hub = TestHub::start().await;
    let reporter = hub.with_scopes(&["host-agent:report"]).await;
    let reader = hub.with_scopes(&["monitoring:read"]).await;
    let host = hub.enroll("a").await;
    let (_, registration) = hub.owner.registration_token(json!({})).await;
    let (_, spent) = hub.owner.registration_token(json!({})).await;
    hub.owner.register(&spent, "b").await.data();
    let foreign = hub.owner.other_account("other").await.enroll("c", json!({})).await;
    let tokens_before = hub.owner.get("/api/security/tokens").await.text;
    for (token, docker, warning) in [
        (reporter.token(), false, None),
        (host.token.as_str(), true, None),
        (registration.as_str(), false, None),
        (reporter.token(), true, Some("lacks the docker:report scope")),
        (reader.token(), false, Some("lacks the host-agent:report scope")),
        (spent.as_str(), false, Some("unknown, expired or revoked")),
        (foreign.token.as_str(), false, Some("unknown, expired or revoked")),
        ("';id;'", false, Some("unknown, expired or revoked")),
    ] {
        let response = hub.owner.post("/api/install/command", json!({ "token": token, "docker": docker })).await;
        assert_eq!(response.text.contains(token), warning.is_none(), "{response:?}");
        let response = response.expect(200);
        let command = text(&response["command"]);
        let script =
            format!(r#""{}" "{}/install.sh""#, text(&response["hub_pin"]), hub.url().replace("http:", "https:"));
        assert!(command.contains(&format!("curl -fsS --insecure --pinnedpubkey {script}")), "{command}");
        assert_eq!(command.contains("'<api-token>'"), warning.is_some());
        assert!(text(&response["warning"]).contains(warning.unwrap_or("null")), "{response}");
        assert_eq!(response["required_scopes"][0], "host-agent:report");
    }
    assert_eq!(hub.owner.get("/api/security/tokens").await.text, tokens_before);
}

#[tokio::test]
#[ignore = "needs systemd-analyze"]
async fn systemd_accepts_the_unit_and_rates_it_as_hardened() {
    let hub = TestHub::start().await;
    let folder = tempfile::tempdir().unwrap();
    let unit = text(&setup(&hub.owner, "systemd", "token").await["content"]);
    let path = folder.path().join("fleetward-agent.service");
    std::fs::write(&path, unit.replace("/usr/bin/fleetward-agent", "/bin/true")).unwrap();
    let analyze = |options: &str| succeeds(tool("systemd-analyze").args(options.split(' ')).arg(&path));
    analyze("verify --recursive-errors=no");
    // An exposure of 3.0 out of 10. A unit with no hardening has 9.6.
    assert!(analyze("security --offline=true --threshold=30").contains("Overall exposure level"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn add_host_lists_the_targets_and_an_arm_board_gets_the_best_build_that_it_can_run() {
    let folder = tempfile::tempdir().unwrap();
    let empty = TestHub::start().await;
    let targets_of = async |owner: &Api| {
        let response = owner.post("/v1/agent-setups", json!({ "token": "fw_reg_abc" })).await.expect(200);
        let pair = |target: &Value| (text(&target["target"]), target["missing"]["command"].clone());
        Value::Object(response["targets"].as_array().unwrap().iter().map(pair).collect())
    };
    let targets = targets_of(&empty.owner).await;
    assert_eq!(targets["linux-armv7"], "scripts/build-agents linux-armv7");
    assert_has(&text(&targets["freebsd-x86_64"]), "cargo build");

    for target in ["linux-arm", "linux-armv6", "linux-armv7", "linux-riscv64"] {
        std::fs::write(folder.path().join(format!("fleetward-agent-{target}")), target).unwrap();
    }
    let hub = hub_in(folder.path(), &["--agent-dir", folder.path().to_str().unwrap()]).await;
    let targets = targets_of(&hub.owner).await;
    assert_eq!([targets.get("linux-armv7"), targets.get("linux-riscv64")], [Some(&Value::Null); 2]);
    for target in ["linux-arm", "linux-armv6", "linux-armv7"] {
        assert_eq!(hub.owner.get(&format!("/download/agent/{target}")).await.text, target);
    }
    // The installer of version 0.1 asks for this one.
    std::fs::remove_file(folder.path().join("fleetward-agent-linux-arm")).unwrap();
    assert_eq!(hub.owner.get("/download/agent/linux-arm").await.text, "linux-armv6");
}

#[tokio::test]
async fn the_switches_become_the_installers_options() {
    let hub = TestHub::start().await;
    let request = json!({ "token": "fw_reg_abc", "podman": true, "smart": true, "proxmox": true, "docker": false });
    let response = hub.owner.post("/v1/agent-setups", request).await.expect(200);
    assert!(text(&response["setups"][0]["content"]).ends_with("' --podman --smart --proxmox"), "{response}");
    assert_eq!(response["hub_urls"], json!([hub.url()]));
}
