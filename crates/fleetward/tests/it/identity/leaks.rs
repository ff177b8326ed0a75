//! Reporting a token that was found, and finding tokens in files.

use std::fs;

use fleetward_wire::{Token, TokenPrefix};

use super::bound::Bound;
use super::*;

async fn report(hub: &TestHub, token: &str) {
    let response = hub.anonymous.post("/v1/leaks", json!({ "token": token })).await;
    assert_eq!((response.status, response.text.as_str()), (202, ""));
}

#[tokio::test]
async fn a_reported_token_of_any_kind_is_revoked_with_one_alert() {
    let hub = TestHub::start().await;
    report(&hub, "").await;
    report(&hub, Token::mint(TokenPrefix::Api).expose_secret()).await;
    assert_eq!(alarms(&hub).await, NO_ALARMS);

    let host = hub.enroll("db-1").await;
    let api = hub.with_scopes(&["monitoring:read"]).await;
    let (_, popout) = hub.owner.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let (_, registration) = hub.owner.registration_token(json!({})).await;
    let (_, viewer) = hub.owner.user("viewer", "viewer", json!({})).await;
    let cookie = viewer.headers.iter().find(|(name, _)| name == "cookie").unwrap().1.split_once('=').unwrap().1;
    let tokens = [host.token.as_str(), api.token(), popout.token(), registration.as_str(), cookie];
    for token in tokens {
        report(&hub, &format!(" {token}\n")).await;
        report(&hub, token).await;
    }
    host.report(json!({})).await.expect(401);
    hub.owner.register(&registration, "db-2").await.expect(401);
    for ended in [&api, &popout, &viewer] {
        ended.get("/api/hosts").await.expect(401);
    }
    assert_eq!(alarms(&hub).await, ["token-leaked"; 5]);
    assert_eq!(audited(&hub, "token.leak_reported").await, 5);
    let shown = hub.owner.get("/api/alerts/active").await.text;
    assert!(tokens.iter().all(|token| !shown.contains(token)));
}

#[tokio::test]
async fn a_reported_shared_token_only_alerts_and_a_bound_one_rotates() {
    let hub = TestHub::start().await;
    let host = Bound::enroll(&hub, "db-1").await;
    for token in [SHARED_TOKEN, host.token.expose_secret()].repeat(2) {
        report(&hub, token).await;
    }
    assert_eq!(alarms(&hub).await, ["token-leaked"; 2]);
    assert_eq!(audited(&hub, "token.leak_reported").await, 2);
    hub.bearer(SHARED_TOKEN).post("/api/ingest", json!({ "host": "db-2" })).await.expect(204);
    let response = host.report(&hub).await;
    assert_eq!((response.status, response.header("fleetward-rotate")), (204, "now"));
    assert_eq!(host.rotated(&hub).await.report(&hub).await.header("fleetward-rotate"), "");
}

#[test]
fn scan_finds_whole_tokens_in_any_file_and_prints_none() {
    let folder = tempfile::tempdir().unwrap();
    let scan = |path: &str| {
        let output = hub_command(folder.path()).current_dir(&folder).args(["scan", "--json", path]).output().unwrap();
        (output.status.success(), serde_json::from_slice::<Value>(&output.stdout).unwrap())
    };
    let write = |name: &str, bytes: &[u8]| fs::write(folder.path().join(name), bytes).unwrap();
    let tokens =
        [TokenPrefix::Host, TokenPrefix::Registration, TokenPrefix::Api, TokenPrefix::Popout, TokenPrefix::Session]
            .map(Token::mint);
    let [host, registration, api, popout, session] = tokens.each_ref().map(Token::expose_secret);
    write("lookalikes", format!("fw_host_{} {}\n", "a".repeat(49), &host[..host.len() - 1]).as_bytes());
    assert_eq!(scan("."), (true, json!([])));
    assert_eq!(scan("missing"), (false, json!([])));

    fs::create_dir(folder.path().join(".hidden")).unwrap();
    write(".hidden/env", format!("# settings\r\nTOKEN={host}\r\n?token={popout}trailing").as_bytes());
    write("binary", &[b"\xff\xfe\x80".as_slice(), session.as_bytes()].concat());
    write("large", format!("{}{api}", "\n".repeat((256 << 10) - 20)).as_bytes());
    write("utf-16", &format!("\u{feff}\n{registration}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    std::os::unix::fs::symlink(".", folder.path().join("circle")).unwrap();
    let (is_clean, found) = scan(".");
    assert!(!is_clean);
    assert_eq!(column(&found, "line"), json!([2, 3, 1, (256 << 10) - 19, 2]));
    assert_eq!(column(&found, "prefix"), json!([0, 3, 4, 2, 1].map(|index| tokens[index].display_prefix())));
    assert_eq!(found[0]["path"], "./.hidden/env");
}

#[test]
fn the_gitleaks_rule_matches_every_kind_of_token() {
    let rule = include_str!("../../../../../packaging/gitleaks.toml");
    let pattern = rule.split("'''").nth(1).unwrap();
    let is_found = |text: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, text).unwrap();
        std::process::Command::new("grep").args(["-qxP", pattern]).arg(file.path()).status().unwrap().success()
    };
    for &prefix in TokenPrefix::KNOWN {
        let token = Token::mint(prefix);
        assert!(is_found(token.expose_secret()) && rule.contains(&format!("\"{}\"", prefix.as_str())));
        assert!(!is_found(&token.display_prefix()));
    }
}
