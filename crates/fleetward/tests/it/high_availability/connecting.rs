//! How hosted databases are reached: through a pooler, over TLS, and with a role of few rights.

use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use super::parts::{OwnPostgres, cluster_settings, database_url, free_port, hub_on, one_leader};
use crate::alerts::receiver::Receiver;
use crate::support::*;

async fn start_pgbouncer(postgres: &OwnPostgres, settings: &str) -> (Process, u16) {
    let port = free_port();
    let config = format!(
        "[databases]\npostgres = host=127.0.0.1 port={} user=postgres\n\
         [pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n{settings}\n",
        postgres.port
    );
    let file = postgres.folder().join("pgbouncer.ini");
    std::fs::write(&file, config).unwrap();
    let as_user = rustix::process::getuid().is_root().then_some("--user=postgres");
    let process = Process::spawn(tool("pgbouncer").args(as_user).arg(file));
    process.line_after("process up").await;
    (process, port)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn a_hub_works_through_pgbouncer_with_its_defaults() {
    let postgres = OwnPostgres::start();
    let (_pooler, port) = start_pgbouncer(&postgres, "").await;
    let folder = TempDir::new().unwrap();
    let hub = hub_on(port, &folder).await;
    let agent = hub.owner.enroll("web", json!({})).await;
    agent.report(json!({ "cpu_pct": 12.5 })).await.expect(204);
    assert_eq!(column(&hub.owner.points(agent.id).await, "cpu_pct"), json!([12.5]));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL and PgBouncer"]
async fn behind_a_transaction_pooler_one_hub_leads_and_notifies_once_also_after_restarts() {
    let postgres = OwnPostgres::start();
    let (_pooler, port) = start_pgbouncer(&postgres, "pool_mode = transaction\ndefault_pool_size = 3").await;
    let folders = [(); 2].map(|()| TempDir::new().unwrap());
    let mut hubs = [hub_on(port, &folders[0]).await, hub_on(port, &folders[1]).await];
    let receiver = Receiver::start().await;
    hubs[0].owner.post("/api/settings/channels", json!({ "type": "webhook", "url": receiver.url })).await.expect(201);
    let agent = hubs[0].owner.enroll("nas", json!({})).await;
    for (passed, count) in [(false, 1), (true, 2)] {
        let api = agent.api.at(hubs[one_leader(hubs.each_ref()).await].url());
        let report = json!({ "interval_seconds": 600, "smart": [{ "device": "sda", "passed": passed }] });
        eventually("a notification", async || {
            api.post("/api/ingest", report.clone()).await;
            tokio::time::sleep(Duration::from_millis(500)).await;
            (receiver.accepted().len() >= count).then_some(())
        })
        .await;
        tokio::time::sleep(Duration::from_secs(2)).await;
        assert_eq!(receiver.accepted().len(), count, "{:?}", receiver.summary());
        for (hub, folder) in hubs.iter_mut().zip(&folders).filter(|_| !passed) {
            hub.process.kill();
            *hub = hub_on(port, folder).await;
        }
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL and openssl"]
async fn the_servers_certificate_is_checked_as_libpq_checks_it() {
    let postgres = OwnPostgres::start();
    let folder = TempDir::new().unwrap();
    drop(hub_on(postgres.port, &folder).await);
    for name in ["server", "wrong"] {
        make_certificate(postgres.folder(), name, "rsa:2048");
    }
    postgres.give_folder_to_its_user();
    for setting in ["ssl_cert_file = '../server.crt'", "ssl_key_file = '../server.key'", "ssl = on"] {
        postgres.sql(&format!("ALTER SYSTEM SET {setting}"));
    }
    assert!(postgres.crash());
    postgres.resume();
    let file = |name: &str| postgres.folder().join(name).display().to_string();
    let right = &file("server.crt");
    let wrong = &file("wrong.crt");
    for (host, query, system_roots, fault) in [
        ("127.0.0.1", "sslmode=require".to_owned(), wrong, None),
        ("127.0.0.1", format!("sslmode=require&sslrootcert={wrong}"), wrong, Some("certificate")),
        ("localhost", format!("sslmode=require&sslrootcert={right}"), wrong, None),
        ("localhost", format!("sslmode=verify-full&sslrootcert={right}"), wrong, Some("certificate")),
        ("127.0.0.1", "sslmode=verify-full".to_owned(), right, None),
        ("127.0.0.1", "sslmode=verify-full".to_owned(), wrong, Some("certificate")),
        ("127.0.0.1", "sslrootcert=system".to_owned(), right, None),
        ("localhost", "sslrootcert=system".to_owned(), right, Some("certificate")),
        ("127.0.0.1", "sslrootcert=system&sslmode=require".to_owned(), right, Some("needs sslmode=verify-full")),
        ("127.0.0.1", "sslmode=require&sslrootcert=/no/such.crt".to_owned(), right, Some("/no/such.crt")),
    ] {
        let url = format!("postgres://postgres@{host}:{}/postgres?{query}", postgres.port);
        let mut command: Command = hub_command(folder.path());
        command.envs(cluster_settings(url)).env("SSL_CERT_FILE", system_roots).args(["host", "list"]);
        match (outcome_of(&mut command), fault) {
            (Ok(_), None) => {}
            (Err(error), Some(fault)) if error.contains(fault) => {}
            other => panic!("{host} {query}: {other:?}"),
        }
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn a_role_with_only_the_manuals_grants_runs_a_migrated_database() {
    let postgres = OwnPostgres::start();
    let folder = TempDir::new().unwrap();
    let url = database_url(postgres.port).replace("//postgres@", "//fleetward@");
    postgres.sql("CREATE ROLE fleetward LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC");
    let error = fails(hub_command(folder.path()).envs(cluster_settings(url.clone())).args([
        "serve",
        "--listen",
        "127.0.0.1:0",
    ]));
    assert!(error.contains("lacks a privilege"), "{error}");

    drop(hub_on(postgres.port, &folder).await);
    let manual = std::fs::read_to_string(in_repository("docs/deployment.md")).unwrap();
    postgres.sql(manual.split_once("```sql").unwrap().1.split_once("```").unwrap().0);
    let hub = RealHub::start(folder.path(), |it| it.envs(cluster_settings(url.clone()))).await;
    hub.owner.enroll("web", json!({})).await.report(json!({ "cpu_pct": 1 })).await.expect(204);
    succeeds(hub_command(folder.path()).envs(cluster_settings(url)).arg("backup").arg(folder.path().join("backup")));
    assert!(!hub.process.output().contains("ERROR"), "{}", hub.process.output());
}
