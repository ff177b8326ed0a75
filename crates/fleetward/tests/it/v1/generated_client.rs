//! A client that a public generator makes from `api/openapi.yaml`, against the real hub program.

use super::*;

/// No formatter runs. A linked report's COSE body is plain bytes, and feeds, badges and logs are text.
const GENERATOR_CONFIG: &str = "post_hooks: []
content_type_overrides:
  application/cose: application/octet-stream
  application/atom+xml: text/plain
  application/x-ndjson: text/plain
  image/svg+xml: text/plain
";

#[tokio::test]
#[ignore = "needs openapi-python-client"]
async fn a_generated_client_manages_hosts_tokens_and_rules_through_v1() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("config.yaml"), GENERATOR_CONFIG).unwrap();
    // The generator warns about each operation or schema that it leaves out.
    succeeds(
        tool("openapi-python-client")
            .args([
                "generate",
                "--fail-on-warning",
                "--meta=none",
                "--config=config.yaml",
                "--output-path=fleetward_client",
            ])
            .arg("--path")
            .arg(in_repository("api/openapi.yaml"))
            .current_dir(folder.path()),
    );

    let data_dir = folder.path().join("data");
    let hub = RealHub::start(&data_dir, |command| command.env("FLEETWARD_SHARED_TOKEN", SHARED_TOKEN)).await;
    succeeds(
        tool("api-client-python")
            .arg(in_repository("crates/fleetward/tests/it/v1/generated_client.py"))
            .env("PYTHONPATH", folder.path())
            .envs([("HUB", hub.url()), ("USERNAME", OWNER), ("PASSWORD", PASSWORD), ("SHARED_TOKEN", SHARED_TOKEN)]),
    );

    let rules = items(&hub.owner, "/v1/alert-rules").await;
    let edited = rules.as_array().unwrap().iter().find(|rule| rule["id"] == "cpu_pct").unwrap();
    assert_eq!(edited["threshold"], 97.0);
}
