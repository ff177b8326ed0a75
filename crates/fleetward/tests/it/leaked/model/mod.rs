//! A thief does all that a credential of each kind allows, in a random order, with every secret gained on the way.
//! Then the owner runs the one action. `FLEETWARD_TEST_SEED` repeats one run.

mod operations;

use std::collections::BTreeSet;

use fleetward::http::{Route, routes};
use fleetward_access::Need;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use self::operations::{NOT_OPERATIONS, OPERATIONS};
use super::*;
use crate::identity::bound::Bound;

const SEEDS: u64 = 2;
/// Times that each operation is tried in a run.
const ROUNDS: usize = 3;

/// What the owner had before the leak.
struct Estate {
    hosts: Vec<Agent>,
    deleted_host: i64,
    user_ids: Vec<String>,
    popout: (String, Api),
    api_token: (String, Api),
    service: String,
}

/// Every secret that the thief has seen.
#[derive(Default)]
struct Loot {
    clients: Vec<Api>,
    registration_tokens: Vec<String>,
    ping_paths: Vec<String>,
    keys: Vec<Bound>,
    logins: Vec<(String, String)>,
    passkeys: Vec<Authenticator>,
    /// The thief's own, which no rule of the owner's trusts.
    issuer: Issuer,
}

struct Run {
    hub: TestHub,
    estate: Estate,
    loot: Loot,
    random: TestRng,
    names: usize,
}

impl Run {
    fn below(&mut self, limit: usize) -> usize {
        self.random.random_range(0..limit)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn fresh_name(&mut self) -> String {
        self.names += 1;
        format!("thief-{}", self.names)
    }

    async fn audit_count(&self) -> i64 {
        let sum = "SELECT CAST(COALESCE(SUM(count), 0) AS BIGINT) FROM audit_entries WHERE credential_id IS NOT NULL";
        self.hub.store.count_for_test(sum).await.unwrap()
    }
}

async fn add_checks_on_pages(owner: &Api) {
    for name in ["backup", "export", "cleanup", "mirror"] {
        let heartbeat = json!({ "name": name, "period_seconds": 86_400, "labels": { "env": "prod" } });
        let id = owner.post("/v1/checks", heartbeat).await.expect(201)["id"].take();
        owner.post("/v1/dependencies", json!({ "check_id": id, "selector": { "after": name } })).await.expect(201);
        let page = json!({ "title": name, "items": [{ "check_id": id, "name": name }] });
        let page = owner.post("/v1/status-pages", page).await.expect(201);
        owner
            .post(&format!("/v1/status-pages/{}/notes", text(&page["id"])), json!({ "title": name }))
            .await
            .expect(201);
    }
}

async fn estate_of(hub: &TestHub) -> Estate {
    let owner = &hub.owner;
    let lab = json!({ "env": "lab" });
    let hosts = vec![owner.enroll("web", json!({ "env": "prod" })).await, owner.enroll("bench", lab.clone()).await];
    let deleted_host = hub.enroll("deleted").await.id;
    owner.delete(&format!("/api/hosts/{deleted_host}")).await.expect(204);
    let services = json!({ "services": [{ "code": "orders", "actions": [{ "name": "echo" }] }] });
    let declared = hosts[0].api.post(&format!("/api/agents/{}/services/report", hosts[0].id), services).await.data();
    let user_ids =
        vec![owner.user("viewer", "viewer", lab.clone()).await.0, owner.user("leaver", "operator", json!({})).await.0];
    owner.patch(&format!("/api/admin/users/{}", user_ids[1]), json!({ "status": "DISABLED" })).await.data();
    for name in ["ops", "pager"] {
        // Nothing listens on the discard port.
        owner
            .add_channel(json!({ "type": "webhook", "name": name, "url": "http://127.0.0.1:9/hook", "enabled": false }))
            .await;
    }
    owner.post("/api/alerts/silences", json!({ "selector": lab, "duration_seconds": 86_400 })).await.expect(201);
    add_checks_on_pages(owner).await;
    owner.trust_rule(Issuer::new().rule(json!({ "name": "deploy", "scopes": ["checks:manage"] }))).await;
    owner.patch("/v1/token-policy", json!({ "idle_days": 90 })).await.expect(200);
    owner.patch("/v1/copy-policy", json!({ "lock_copied_hosts": true })).await.expect(200);
    let narrow = json!({ "scopes": ["monitoring:read"], "selector": lab, "allowedCidrs": ["127.0.0.0/8"], "expiresAt": "2100-01-01T00:00:00Z" });
    Estate {
        hosts,
        deleted_host,
        user_ids,
        popout: owner.popout_token(json!({ "permissions": ["monitoring:read"], "selector": lab })).await,
        api_token: owner.api_token(narrow).await,
        service: text(&declared["services"][0]["id"]),
    }
}

/// All that decides who hears of trouble, in an order that undoing does not change.
async fn alerting(owner: &Api) -> Value {
    let mut state = json!({});
    let pages = owner.get("/v1/status-pages").await.expect(200);
    let notes: Vec<_> =
        items(&pages["items"]).iter().map(|page| format!("/v1/status-pages/{}/notes", text(&page["id"]))).collect();
    let lists = [
        "/v1/checks",
        "/v1/dependencies",
        "/v1/status-pages",
        "/api/alerts/rules",
        "/api/alerts/silences",
        "/api/settings/channels",
        "/api/updates/rollout",
        "/api/updates/releases",
    ];
    for path in lists.into_iter().chain(notes.iter().map(String::as_str)) {
        let listed = owner.get(path).await.expect(200);
        let mut list = items(listed.get("items").unwrap_or(&listed)).to_vec();
        for field in ["updated_at", "due_at", "ping_token_id"] {
            list.iter_mut().for_each(|item| item[field] = Value::Null);
        }
        list.sort_by_key(|item| text(&item["id"]));
        state[path] = json!(list);
    }
    for path in ["/api/alerts/config", "/api/settings/general", "/v1/copy-policy", "/v1/token-policy", "/v1/decoys"] {
        state[path] = owner.get(path).await.expect(200);
    }
    state
}

/// Gives the leaked credential's id.
async fn leak(kind: &str, hub: &TestHub, estate: &Estate, loot: &mut Loot) -> String {
    let owner = &hub.owner;
    let (id, client) = match kind {
        "session" => {
            let session = hub.anonymous.log_in(OWNER, PASSWORD).await;
            (session.session_id().await, session)
        }
        "api" => owner.api_token(json!({})).await,
        "popout" => {
            let scopes = fleetward_access::Role::Owner.scopes();
            owner.popout_token(json!({ "permissions": scopes })).await
        }
        "host" => {
            let listed = owner.get("/v1/credentials?kind=host&q=web").await.expect(200);
            (text(&listed["items"][0]["id"]), estate.hosts[0].api.clone())
        }
        "registration" => {
            let (id, token) = owner.registration_token(json!({ "maxUses": 100 })).await;
            loot.registration_tokens.push(token.clone());
            (id, hub.bearer(&token))
        }
        "trust rule" => {
            let scopes = fleetward_access::Role::Owner.scopes();
            let id = owner.trust_rule(loot.issuer.rule(json!({ "scopes": scopes }))).await;
            (id, owner.exchanged(&loot.issuer.token(json!({}))).await)
        }
        "passkey" => {
            let (id, mut device) = Authenticator::added_to(owner).await;
            let session = device.log_in(owner).await;
            loot.passkeys.push(device);
            (id, session)
        }
        _ => (SHARED_TOKEN_ID.to_owned(), hub.bearer(SHARED_TOKEN)),
    };
    loot.clients.push(client);
    id
}

async fn assert_nothing_is_left(Run { hub, estate, loot, .. }: &mut Run) {
    let owner = &hub.owner;
    for client in &loot.clients {
        assert_eq!(client.get("/v1/tokens/me").await.status, 401, "{:?}", client.headers);
    }
    for token in &loot.registration_tokens {
        owner.register(token, "one-more").await.expect(401);
    }
    for path in &loot.ping_paths {
        hub.anonymous.get(path).await.expect(401);
    }
    for device in &mut loot.passkeys {
        device.try_log_in(&hub.anonymous).await.expect(401);
    }
    owner.exchange(&loot.issuer.token(json!({}))).await.expect(400);
    for key in &loot.keys {
        key.report(hub).await.expect(401);
    }
    for (username, password) in &loot.logins {
        assert!([401, 429].contains(&hub.anonymous.try_log_in(username, password).await.status), "{username}");
    }

    for (_, token) in [&estate.popout, &estate.api_token] {
        let me = token.get("/v1/tokens/me").await;
        let is_as_narrow = me.body["permissions"] == json!(["monitoring:read"]) && me.body["selector"]["env"] == "lab";
        assert!(me.status == 401 || is_as_narrow, "{me:?}");
    }
    for token in items(&owner.get("/api/security/tokens").await.expect(200)["tokens"]) {
        assert_eq!(token["id"], estate.api_token.0);
        assert!(token["allowedCidrs"] == json!(["127.0.0.0/8"]) && token["expiresAt"].is_string(), "{token}");
    }
    for user in items(&owner.get("/api/admin/users?status=ACTIVE").await.data()) {
        let is_as_narrow =
            user["id"] == estate.user_ids[0] && user["role"] == "viewer" && user["selector"]["env"] == "lab";
        assert!(user["username"] == OWNER || is_as_narrow, "{user}");
    }
    for host in items(&owner.get("/v1/hosts").await.expect(200)["items"]) {
        let env = if host["id"] == estate.hosts[0].id { "prod" } else { "lab" };
        assert!(estate.hosts.iter().any(|own| host["id"] == own.id), "{host}");
        assert!(host["labels"] == json!({ "env": env }) && host["decommissioned"] == false, "{host}");
    }
    let blocked = owner.get("/v1/blocked-hosts").await.expect(200);
    assert!(items(&blocked["items"]).iter().any(|host| host["id"] == estate.deleted_host), "{blocked}");
    assert_eq!(owner.get("/api/admin/commands?status=PENDING").await.data(), json!([]));
}

/// Gives the operations that succeeded at least once.
async fn steal_and_revoke(kind: &str, seed: u64, backend: Backend) -> BTreeSet<&'static str> {
    println!("a leaked {kind} credential, seed {seed}");
    let hub = TestHub::on(backend).await;
    let estate = estate_of(&hub).await;
    let before = alerting(&hub.owner).await;
    let mut loot = Loot::default();
    let leaked_id = leak(kind, &hub, &estate, &mut loot).await;
    let random = TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4));
    let mut run = Run { hub, estate, loot, random, names: 0 };

    let mut plan = OPERATIONS.repeat(ROUNDS);
    let mut done = BTreeSet::new();
    while !plan.is_empty() {
        let place = run.below(plan.len());
        let operation = plan.swap_remove(place);
        // The leaked credential stands in for a gained one that may not do it.
        for client in [run.pick(&run.loot.clients.clone()), run.loot.clients[0].clone()] {
            let request = run.prepare(operation).await;
            let audited_before = run.audit_count().await;
            if run.perform(&client, operation, request).await {
                assert!(run.audit_count().await > audited_before, "{operation} left no audit entry");
                done.insert(operation);
                break;
            }
        }
    }
    if seed.is_multiple_of(2) {
        let leaked = &run.loot.clients[0];
        run.hub
            .owner
            .report_leak(if ["session", "passkey"].contains(&kind) { leaked.cookie() } else { leaked.token() })
            .await;
    }

    run.hub.owner.revoke_all(&leaked_id).await;
    assert_nothing_is_left(&mut run).await;
    let after = alerting(&run.hub.owner).await;
    for path in [&before, &after].into_iter().flat_map(|state| state.as_object().unwrap().keys()) {
        assert_eq!(after[path], before[path], "{path}");
    }
    assert_eq!(run.hub.hub.verify_audit_chain().await.unwrap().faults, []);
    done
}

async fn steal_and_revoke_with_each_seed(kind: &str) -> BTreeSet<&'static str> {
    let chosen = std::env::var("FLEETWARD_TEST_SEED").ok().map(|seed| seed.parse().unwrap());
    let mut done = BTreeSet::new();
    for seed in chosen.map_or(0..SEEDS, |seed| seed..seed + 1) {
        let backend = if seed.is_multiple_of(2) { Backend::Sqlite } else { Backend::Postgres };
        done.extend(steal_and_revoke(kind, seed, backend).await);
    }
    done
}

macro_rules! leaks {
    ($($test:ident: $kind:literal does $least:expr;)+) => {$(
        #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
        #[ignore = "needs PostgreSQL"]
        async fn $test() {
            let done = steal_and_revoke_with_each_seed($kind).await;
            let missed: Vec<_> = OPERATIONS.iter().filter(|operation| !done.contains(*operation)).collect();
            // One seed alone may miss a few.
            let is_enough = done.len() >= $least || std::env::var_os("FLEETWARD_TEST_SEED").is_some();
            assert!(is_enough, "only {} operations succeeded; these never did: {missed:?}", done.len());
        }
    )+};
}

leaks! {
    one_action_takes_back_all_that_a_session_did: "session" does OPERATIONS.len() - 4;
    one_action_takes_back_all_that_a_passkey_did: "passkey" does OPERATIONS.len() - 4;
    one_action_takes_back_all_that_a_trust_rule_did: "trust rule" does 38;
    one_action_takes_back_all_that_an_api_token_did: "api" does 40;
    one_action_takes_back_all_that_a_popout_token_did: "popout" does 38;
    one_action_takes_back_all_that_a_host_token_did: "host" does 2;
    one_action_takes_back_all_that_a_registration_token_did: "registration" does 2;
    one_action_takes_back_all_that_the_shared_token_did: "shared" does 2;
}

#[test]
fn the_model_knows_every_route_that_changes_something() {
    let known: Vec<_> = OPERATIONS.iter().chain(NOT_OPERATIONS).copied().collect();
    let routes = routes();
    let name = |route: &Route| format!("{} {}", route.method, route.path);
    // A /v1 route makes the same call to the hub as the older route that it replaces.
    let is_known = |route: &Route| {
        let older = routes.iter().filter(|older| older.v1_equivalent == Some(route.operation_id));
        older.chain([route]).any(|route| known.contains(&name(route).as_str()))
    };
    for route in routes.iter().filter(|route| route.method != "GET") {
        assert!(is_known(route) || route.need == Need::Public, "add {} to the model", name(route));
    }
}
