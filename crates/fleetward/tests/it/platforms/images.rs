//! The release's images, and the Compose file for one hub.

use std::fs;
use std::process::Command;

use fleetward::VERSION;

use super::prepared;
use crate::install::machine::next_report;
use crate::support::*;

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs scripts/test-platforms"]
async fn the_hubs_image_runs_under_its_compose_file_and_the_agents_image_reports_to_it() {
    let engine = DockerEngine::start("shared").await;
    let folder = engine.folder.path();
    succeeds(
        Command::new(in_repository("scripts/stage-images"))
            .arg(prepared("FLEETWARD_PACKAGES_DIR"))
            .arg(folder.join("context")),
    );
    for (stage, image) in [("hub", "fleetward"), ("agent", "fleetward-agent")] {
        let mut build =
            engine.docker(&format!("build context --build-arg TARGETARCH=amd64 --target {stage} -t {image} -f"));
        succeeds(build.arg(in_repository("packaging/docker/release.Dockerfile")));
    }
    // This engine has no bridge to publish a port from.
    let address = free_address();
    let file = fs::read_to_string(in_repository("packaging/docker/compose.yaml")).unwrap();
    let file = file.replace("    ports:\n      - \"8090:8090\"\n", "    network_mode: host\n");
    let file = file.replace("    environment:\n", &format!("    environment:\n      FLEETWARD_LISTEN: {address}\n"));
    fs::create_dir(folder.join("project")).unwrap();
    fs::write(folder.join("project/compose.yaml"), file).unwrap();
    succeeds(&mut engine.compose("up -d --no-build"));
    let link = async || Some(succeeds(&mut engine.compose("logs")).split_once("#code=")?.1.lines().next()?.to_owned());
    let request = json!({ "username": OWNER, "password": PASSWORD, "setup_code": eventually("the link", link).await });
    let hub = Api::new(&format!("http://{address}")).with("connection", "close");
    hub.post("/v1/setup", request).await;
    let owner = hub.log_in(OWNER, PASSWORD).await;
    let builds = owner.get("/v1/agent-builds").await.expect(200)["builds"].take();
    assert_eq!(
        column(&builds, "target"),
        json!(["linux-aarch64", "linux-armv6", "linux-armv7", "linux-x86_64", "windows-x86_64"])
    );

    // As the chart runs it.
    let settings = pinned_settings(&owner).await;
    let token = owner.registration_token(json!({})).await.1;
    succeeds(&mut engine.docker(&format!(
        "run --detach --network host --read-only --cap-drop ALL -v /:/host:ro -e FLEETWARD_NAME=web-1 -e FLEETWARD_INTERVAL=1s \
         -e FLEETWARD_HUB_URL={} -e FLEETWARD_HUB_PIN={} -e FLEETWARD_TOKEN={token} fleetward-agent",
        text(&settings["hub_url"]),
        text(&settings["hub_pin"]),
    )));
    let host = next_report(&owner, VERSION).await;
    succeeds(&mut engine.compose("up -d --no-build --force-recreate"));
    eventually("the hub", async || hub.try_send("GET", "/readyz", Vec::new()).await.ok().filter(|it| it.status == 200))
        .await;
    assert_eq!(next_report(&owner, VERSION).await["id"], host["id"]);
}
