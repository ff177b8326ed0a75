//! `fleetward serve`, as a real process.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

fn serve(data_dir: &Path) -> Command {
    let mut command = hub_command(data_dir);
    command.arg("serve").env("FLEETWARD_LISTEN", "127.0.0.1:0");
    command
}

async fn assert_fails(command: &mut Command, naming: &[&str]) {
    let mut process = Process::spawn(command);
    assert_eq!(process.exit().await.code(), Some(1));
    for text in naming {
        process.line_after(text).await;
    }
}

#[tokio::test]
async fn the_first_run_prints_a_link_and_shows_this_machine() {
    let folder = TempDir::new().unwrap();
    let data_dir = folder.path().join("data");
    let mut process = Process::spawn(&mut serve(&data_dir));
    let api = Api::new(&process.line_after("listening on ").await);
    let code = process.line_after("/setup#code=").await;
    assert_eq!(api.get("/api/setup-status").await.expect(200)["admin_exists"], false);
    let set_up =
        |code: &str| api.post("/api/register", json!({ "username": OWNER, "password": PASSWORD, "setup_code": code }));
    set_up("").await.expect_error(403, "setup_code");
    set_up(&code).await.expect(201);
    set_up(&code).await.expect_error(403, "setup already complete");

    let owner = api.log_in(OWNER, PASSWORD).await;
    let host = eventually("readings", async || {
        owner.host_named(&fleetward_agent::hostname()).await.filter(|host| host["status"] == "online")
    })
    .await;
    assert!(host["access"] == "local" && host["readings"]["ram_pct"].as_f64().unwrap() > 0.0, "{host}");
    let mode = |path: &Path| path.metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(
        [&data_dir, &data_dir.join("fleetward.db"), &data_dir.join("secret-key")].map(|path| mode(path)),
        [0o700, 0o600, 0o600]
    );

    owner.delete(&format!("/api/hosts/{}", host["id"])).await.expect(204);
    assert!(process.stop().await.success());
    let process = Process::spawn(&mut serve(&data_dir));
    assert_eq!(owner.at(&process.line_after("listening on ").await).get("/api/hosts").await.expect(200), json!([]));
    assert!(!process.output().contains("#code="));
}

#[tokio::test]
async fn neither_the_data_folder_nor_the_log_holds_a_secret() {
    let folder = TempDir::new().unwrap();
    let mut hub =
        RealHub::start(folder.path(), |it| it.args(["--log-level", "debug"]).env("NIXFLEET_API_TOKEN", SHARED_TOKEN))
            .await;
    let owner = hub.owner.clone();
    let agent = owner.enroll("web", json!({})).await;
    let (_, api) = owner.api_token(json!({})).await;
    let (_, popout) = owner.popout_token(json!({ "permissions": ["monitoring:read"] })).await;
    let (_, registration) = owner.registration_token(json!({})).await;
    let registered = text(&owner.register(&registration, "db").await.data()["agentToken"]);
    let cookie = owner.headers.iter().find_map(|(_, value)| value.strip_prefix("fleetward_session=")).unwrap();
    let secrets =
        [&agent.token, api.token(), popout.token(), &registration, &registered, cookie, SHARED_TOKEN, PASSWORD];
    for secret in secrets {
        owner.bearer(secret).post("/api/ingest", json!({ "host": "named" })).await;
        owner.anonymous().get(&format!("/overlay/fleet?token={secret}")).await;
        owner.anonymous().get(&format!("/api/{secret}")).await;
    }
    let held = || secrets.into_iter().filter(|secret| folder_holds(folder.path(), secret)).collect::<Vec<_>>();
    assert!(held().is_empty(), "{:?}", held());

    hub.process.stop().await;
    hub.process.line_after("GET /overlay/{key} 200").await;
    assert!(folder_holds(folder.path(), "web") && held().is_empty());
    assert!(!secrets.iter().any(|secret| hub.process.output().contains(secret)), "{}", hub.process.output());
}

#[tokio::test]
async fn a_busy_port_or_folder_is_named_and_harms_nothing() {
    let folder = TempDir::new().unwrap();
    let hub = RealHub::start(folder.path(), |it| it).await;
    let agent = hub.owner.enroll("web", json!({})).await;
    let other = folder.path().join("other");
    assert_fails(serve(&other).args(["--listen", &hub.address()]), &[&hub.address(), "in use"]).await;
    assert!(!other.exists());
    assert_fails(&mut serve(folder.path()), &["another hub is using the data directory"]).await;
    agent.report(json!({})).await.expect(204);
}

#[tokio::test]
async fn an_unwritable_data_folder_is_named() {
    let folder = TempDir::new().unwrap();
    // Root may write anywhere, so run as nobody then, from a place that nobody can reach.
    let program = folder.path().join("fleetward");
    std::fs::copy(env!("CARGO_BIN_EXE_fleetward"), &program).unwrap();
    let data_dir = folder.path().join("data");
    std::fs::create_dir(&data_dir).unwrap();
    for path in [&data_dir, &program] {
        std::fs::set_permissions(path, PermissionsExt::from_mode(0o555)).unwrap();
    }
    std::fs::set_permissions(folder.path(), PermissionsExt::from_mode(0o755)).unwrap();
    let mut command = Command::new(program);
    command.env_clear().args(["serve", "--listen", "127.0.0.1:0", "--data-dir"]).arg(&data_dir);
    if std::os::unix::fs::MetadataExt::uid(&data_dir.metadata().unwrap()) == 0 {
        command.uid(65534).gid(65534);
    }
    assert_fails(
        &mut command,
        &["cannot write to the data directory", data_dir.to_str().unwrap(), "Permission denied"],
    )
    .await;
}

#[tokio::test]
async fn flags_override_the_environment_which_overrides_the_file_and_bad_options_are_named() {
    let folder = TempDir::new().unwrap();
    let file = folder.path().join("hub.yaml");
    std::fs::write(&file, "\u{feff}public_url: https://file.example/mon\r\n").unwrap();
    for (variable, flag, wanted) in [
        ("", false, "file.example/mon"),
        ("https://env.example", false, "env.example"),
        ("https://env.example", true, "flag.example"),
    ] {
        let flags = if flag { &["--public-url", "https://flag.example/"][..] } else { &[] };
        let hub = RealHub::start(folder.path(), |it| {
            it.arg("--config").arg(&file).env("FLEETWARD_PUBLIC_URL", variable).args(flags)
        })
        .await;
        assert_eq!(hub.owner.get("/v1/hub").await.expect(200)["public_url"], format!("https://{wanted}"));
    }

    std::fs::write(&file, "lisen: 8090\n").unwrap();
    assert_fails(serve(folder.path()).arg("--config").arg(&file), &["lisen", "listen"]).await;
    assert_fails(serve(folder.path()).args(["--trusted-proxies", "10.0.0.1,nginx"]), &["--trusted-proxies", "nginx"])
        .await;
    assert_fails(serve(folder.path()).args(["--public-url", "example.com"]), &["--public-url"]).await;
    assert_fails(serve(folder.path()).env("FLEETWARD_AUDIT_RETENTION_DAYS", "1y"), &["RETENTION_DAYS", "1y"]).await;
    // The missing certificate stops it before it dials.
    let flags = ["--database-url", "postgres://hub:secret@db.invalid/hub", "--tls-cert", "none", "--tls-key", "none"];
    assert_fails(serve(folder.path()).args(flags), &["can read the password in --database-url"]).await;
    assert_fails(serve(folder.path()).env("FLEETWARD_ADMIN_USERNAME", OWNER), &["FLEETWARD_ADMIN_PASSWORD"]).await;
}
