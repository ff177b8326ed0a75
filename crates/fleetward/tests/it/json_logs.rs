//! `--log-format json`.

use tempfile::TempDir;

use crate::support::*;

fn lines(output: &str) -> Vec<Value> {
    output.lines().map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"))).collect()
}

#[tokio::test]
async fn every_line_is_json_from_the_start_to_a_stop_or_a_failure() {
    let folder = TempDir::new().unwrap();
    let serve =
        ["serve", "--listen", "127.0.0.1:0", "--no-local-agent", "--log-format", "json", "--log-level", "debug"];
    let mut hub = Process::spawn(hub_command(folder.path()).args(serve));
    hub.line_after("setup#code=").await;
    let url = lines(&hub.output()).iter().find_map(|line| line["url"].as_str().map(str::to_owned)).unwrap();
    Api::new(url.trim_end_matches('/')).get("/api/hosts").await.expect(401);

    let failure = lines(&fails(hub_command(folder.path()).args(serve))).pop().unwrap();
    assert!(failure["level"] == "ERROR" && text(&failure["message"]).contains("another hub"), "{failure}");

    assert!(hub.stop().await.success());
    hub.line_after("stopped").await;
    let lines = lines(&hub.output());
    assert!(lines.iter().all(|line| line["timestamp"].is_string() && line["message"].is_string()));
    assert!(lines.iter().any(|line| line["level"] == "DEBUG" && line.to_string().contains("/api/hosts")));
}
