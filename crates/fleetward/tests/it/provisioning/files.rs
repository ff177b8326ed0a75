//! The file as people save and type it.

use super::*;

const CLEAN: &str = "\
checks:
  - name: Zoë
    target: https://example.com/
    enabled: false
    interval_seconds: 300
    labels:
      tier: 007
";

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_messy_file_reads_like_a_clean_one() {
    let hub = TestHub::start().await;
    hub.apply(CLEAN, "").unwrap();
    assert_eq!(hub.owner.get("/v1/checks").await.expect(200)["items"][0]["labels"]["tier"], "007");
    let utf16: Vec<u8> = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        format!("---\n# mine\n{}", CLEAN.trim_end()),
        CLEAN.replace("      ", "\t\t").replace("    ", "\t"),
        CLEAN.replace("interval_seconds: 300", "Interval-Seconds: 5m").replace("false", "No"),
        CLEAN.replace("300", "\"300\"").replace("checks", "Checks"),
    ];
    for content in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(
            hub.apply(&content, "--prune"),
            Ok("No changes.\n".to_owned()),
            "{}",
            String::from_utf8_lossy(&content)
        );
    }
    // As a Mac may spell it. It is the same check, and keeps its history.
    let id = hub.owner.listed("/v1/checks").await[0]["id"].clone();
    assert_has(&hub.apply(CLEAN.replace('ë', "e\u{308}"), "--prune").unwrap(), "~ ");
    assert_eq!(column(&json!(hub.owner.listed("/v1/checks").await), "id"), json!([id]));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_error_names_its_line_and_repeats_no_secret() {
    let hub = TestHub::start().await;
    let token = hub.with_scopes(&["*"]).await;
    let after_clean = |more: &str| format!("{CLEAN}{more}");
    for (yaml, wanted) in [
        (CLEAN.replace("300", "soon"), "line 5: interval_seconds: expected a number"),
        (CLEAN.replace("300", "0"), "line 5: interval_seconds must be from 1"),
        (CLEAN.replace("300", "1.5"), "line 5: interval_seconds: wrong type"),
        (CLEAN.replace("target", "traget"), "line 3: unknown key `traget`; did you mean `target`?"),
        (CLEAN.replace("https", "ftp"), "line 3: target: expected a URL"),
        (CLEAN.replace("tier: 007", "no spaces: a"), "line 6: labels"),
        (CLEAN.replace("    enabled", "     enabled"), "line 4: bad YAML"),
        (
            CLEAN.replace("  - ", "\t- "),
            "line 3: bad YAML: while parsing a block collection, did not find expected '-' indicator (check the indentation, in which a tab",
        ),
        (CLEAN.replace("  - name", "    name"), "line 1: checks: expected a list"),
        (after_clean("    enabled: true"), "line 8: `enabled` is already set on line 4"),
        (after_clean("  - name: zoë\n    period_seconds: 60"), "line 8: name: another item has the same"),
        (after_clean("rules:\n  - name: a\n    metric: cpu_pct\n    level: loud"), "line 11: level"),
        (
            after_clean(
                "status_pages:\n  - title: a\n    items:\n      - {name: a, check: Zoë}\n      - {name: b, host: web}",
            ),
            "line 12: there is no host \"web\"",
        ),
        (
            after_clean("channels:\n  - name: a\n    type: slack\n    url: https://hooks.slack.com/hunter2"),
            "line 11: url: a secret does not belong",
        ),
        (
            after_clean("channels:\n  - name: a\n    type: webhook\n    secret: hunter2"),
            "line 11: secret: a secret does not belong",
        ),
        (
            after_clean("channels:\n  - name: a\n    url: {env: MISSING}"),
            "line 10: url: the environment variable MISSING is not set",
        ),
        (after_clean("channels:\n  - name: a\n    url: {file: missing}"), "line 10: url: cannot read"),
    ] {
        for mut command in [hub.local("apply"), hub.remote(&token, "apply")] {
            let error = fails(command.arg(hub.saved(&yaml)));
            assert_has(&error, &format!("config.yaml: {wanted}"));
            assert!(!error.contains("hunter2"), "{error}");
        }
    }
    assert_eq!(hub.owner.get("/v1/checks").await.expect(200)["items"], json!([]));
}
