//! The `host`, `token` and `user` commands, beside a running hub.

use fleetward_store::testing::TestDatabase;

use crate::support::*;

on_both_databases!(hosts_are_managed_and_a_rotation_is_in_force_when_the_command_returns);

struct Shell {
    database: TestDatabase,
    hub: RealHub,
}

impl Shell {
    async fn start(backend: Backend) -> Self {
        let database = TestDatabase::create(backend).await;
        Self { hub: RealHub::start(database.folder.path(), |it| use_database(it, &database)).await, database }
    }

    fn run(&self, line: &str) -> Result<String, String> {
        outcome_of(command_on(&self.database).current_dir(&self.database.folder).args(line.split(' ')))
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json")).unwrap()).unwrap()
    }

    fn client(&self, output: &Value) -> Api {
        self.hub.owner.bearer(&text(&output["token"]))
    }
}

async fn hosts_are_managed_and_a_rotation_is_in_force_when_the_command_returns(backend: Backend) {
    let shell = Shell::start(backend).await;
    let status_of = async |api: &Api| api.post("/api/ingest", json!({})).await.status;
    let old = shell.client(&shell.json("host create web --labels env=prod"));
    assert_eq!(status_of(&old).await, 204);
    let new = shell.client(&shell.json("host rotate web"));
    assert_eq!([status_of(&old).await, status_of(&new).await], [401, 204]);
    assert!(shell.run("host list").unwrap().lines().nth(1).unwrap().ends_with("env=prod"));

    for (line, status) in [("host disable web", 403), ("host enable web", 204), ("host delete web", 401)] {
        shell.run(line).unwrap();
        assert_eq!(status_of(&new).await, status, "{line}");
    }
    assert!(shell.run("host rotate web").unwrap_err().contains("there is no host \"web\""));
    assert!(shell.run("host create db").unwrap().contains("FLEETWARD_TOKEN"));
    assert!(shell.run("host create a/b").unwrap_err().contains("'/'"));
    assert_eq!(
        shell.hub.owner.get("/api/admin/audit-events?action=host.deleted").await.data()[0]["actorName"],
        "command line"
    );
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_command_that_changes_nothing_leaves_the_next_one_waiting_for_the_hub() {
    let hub = TestHub::start().await;
    let agent = hub.enroll("web").await;
    let run =
        |line: &str| succeeds(command_on(&hub.database).env("FLEETWARD_SECRET_KEY", SECRET_KEY).args(line.split(' ')));
    run("host list");
    assert_eq!(hub.store.count_for_test("SELECT COUNT(*) FROM followers").await.unwrap(), 1);
    run("host revoke web");
    agent.report(json!({})).await.expect(401);
}

#[tokio::test]
async fn tokens_of_each_kind_are_made_narrowed_and_revoked() {
    let shell = Shell::start(Backend::Sqlite).await;
    assert!(shell.run("token create").unwrap_err().contains("--scopes"));
    assert!(
        shell
            .run("token create --kind popout --scopes audit:read --expires-in 1h")
            .unwrap_err()
            .contains("--expires-in")
    );
    for kind in ["api", "popout"] {
        let made = shell.json(&format!("token create --kind {kind} --scopes monitoring:read,audit:read"));
        let id = text(&made["id"]);
        let api = shell.client(&made);
        shell.run(&format!("token edit {id} --scopes audit:read")).unwrap();
        assert_eq!(api.get("/v1/tokens/me").await.expect(200)["permissions"], json!(["audit:read"]));
        shell.run(&format!("token revoke {id}")).unwrap();
        api.get("/v1/tokens/me").await.expect(401);
    }
    let made = shell.json("token create --kind registration --max-uses 2 --ephemeral --needs-approval");
    shell.hub.owner.register(&text(&made["token"]), "web").await.data();
    assert_has(&shell.run("host list").unwrap(), "awaits approval");
    shell.run("host approve web").unwrap();
    let host = shell.hub.owner.host_named("web").await.unwrap();
    assert_eq!((&host["ephemeral"], &host["status"]), (&json!(true), &json!("pending")));
    assert_eq!(column(&shell.json("token list"), "id"), json!([made["id"]]));
    assert_has(&shell.run("host list").unwrap(), "(ephemeral)");
    let listed = &shell.json("token list")[0];
    assert_eq!(json!([listed["uses"], listed["max_uses"], listed["ephemeral"]]), json!([1, 2, true]));
    assert_has(&shell.run("token list").unwrap(), &text(&made["expires_at"])[..19]);
}

#[tokio::test]
async fn a_locked_out_owner_resets_their_password() {
    let shell = Shell::start(Backend::Sqlite).await;
    for _ in 0..5 {
        shell.hub.owner.anonymous().post("/api/login", json!({ "username": OWNER, "password": "forgotten" })).await;
    }
    std::fs::write(shell.database.folder.path().join("new.txt"), "\u{feff}a brand new password\r\n").unwrap();
    shell.run("user reset-password admin --password-file new.txt").unwrap();
    shell.hub.owner.get("/api/me").await.expect(401);
    shell.hub.owner.anonymous().log_in(OWNER, "a brand new password").await;

    shell.run("user create ops --role operator --selector env=dev --password-file new.txt").unwrap();
    assert_eq!(column(&shell.json("user list"), "role"), json!(["operator", "owner"]));
    assert!(shell.run("user disable admin").unwrap_err().contains("last owner"));
    assert!(shell.run("host list --data-dir elsewhere").unwrap_err().contains("there is no hub in elsewhere"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_list_of_hosts_has_the_time_of_the_last_report_while_the_hub_runs() {
    let folder = tempfile::tempdir().unwrap();
    let hub = RealHub::start(folder.path(), |it| it).await;
    let agent = hub.owner.enroll("web", json!({})).await;
    let mut earlier = Value::Null;
    for _ in 0..3 {
        agent.report(json!({ "cpu_pct": 1 })).await.expect(204);
        let listed: Value =
            serde_json::from_str(&succeeds(hub_command(folder.path()).args(["host", "list", "--json"]))).unwrap();
        let seen_at = hub.owner.host_named("web").await.unwrap()["last_seen_at"].take();
        assert!(listed[0]["last_seen_at"] == seen_at && seen_at != earlier, "{listed} beside {seen_at}");
        earlier = seen_at;
    }
}
