//! A hub in the test's own process, on a loopback port, with a clock that the test moves.

use std::sync::Arc;
use std::time::Duration;

use fleetward::http::{self, Site};
use fleetward_hub::{Clock, HistoryOptions, Hub, HubOptions, NewUser, SecurityOptions};
use fleetward_store::Store;
use fleetward_store::testing::{Backend, TestDatabase};
use fleetward_wire::Token;
use serde_json::{Value, json};
use tokio::task::JoinHandle;

use super::{Api, TestResponse, text};

pub const AUDIT_RETENTION: Duration = Duration::from_secs(400 * 24 * 3600);
pub const OWNER: &str = "admin";
pub const PASSWORD: &str = "correct horse battery";
pub const SECRET_KEY: &str = "a secret key for tests";
pub const SHARED_TOKEN: &str = "the-fleet's-shared-token";

#[derive(Clone)]
pub struct Setup {
    pub backend: Backend,
    pub site: Site,
    pub session_secret: &'static str,
    pub security: SecurityOptions,
    pub history: HistoryOptions,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            backend: Backend::Sqlite,
            site: Site::default(),
            session_secret: "a session secret for tests",
            security: SecurityOptions::default(),
            history: HistoryOptions::default(),
        }
    }
}

pub struct TestHub {
    pub hub: Arc<Hub>,
    pub store: Store,
    pub clock: Clock,
    pub database: Arc<TestDatabase>,
    /// What the next restart uses.
    pub setup: Setup,
    pub anonymous: Api,
    pub owner: Api,
    server: JoinHandle<()>,
}

/// A host and its token.
pub struct Agent {
    pub id: i64,
    pub token: String,
    pub api: Api,
}

impl Agent {
    pub async fn report(&self, report: Value) -> TestResponse {
        self.api.post("/api/ingest", report).await
    }
}

impl TestHub {
    pub async fn start() -> Self {
        Self::on(Backend::Sqlite).await
    }

    pub async fn on(backend: Backend) -> Self {
        Self::with(Setup { backend, ..Setup::default() }).await
    }

    pub async fn with(setup: Setup) -> Self {
        let database = Arc::new(TestDatabase::create(setup.backend).await);
        let mut hub = Self::open(setup, database, Clock::default()).await;
        hub.owner = hub.anonymous.log_in(OWNER, PASSWORD).await;
        hub
    }

    /// Its `owner` is not logged in.
    pub async fn open(setup: Setup, database: Arc<TestDatabase>, clock: Clock) -> Self {
        let secret = |text: &str| Token::from(text.to_owned());
        let options = HubOptions {
            clock: clock.clone(),
            session_secret: secret(setup.session_secret),
            secret_key: secret(SECRET_KEY),
            shared_token: Some(secret(SHARED_TOKEN)),
            sso: None,
            audit_anchor: Some(database.folder.path().join("audit-anchor")),
            audit_retention: Some(AUDIT_RETENTION),
        };
        let store = database.open().await;
        let hub = Hub::open_with(store.clone(), options, setup.security.clone()).await.unwrap();
        hub.ensure_first_owner(NewUser::owner(OWNER.into(), secret(PASSWORD))).await.unwrap();
        hub.start(setup.history.clone()).await.unwrap();
        let listener = http::listen(([127, 0, 0, 1], 0).into()).unwrap();
        let anonymous = Api::new(&format!("http://{}", listener.local_addr().unwrap()));
        let server = tokio::spawn(http::serve(listener, hub.clone(), setup.site.clone()));
        Self { hub, store, clock, database, setup, owner: anonymous.clone(), anonymous, server }
    }

    /// It comes back on another port: move other clients with `api.at(hub.url())`.
    pub async fn restart(self) -> Self {
        self.restart_doing(|| ()).await
    }

    pub async fn restart_doing(self, while_down: impl FnOnce()) -> Self {
        self.hub.begin_stopping();
        self.server.await.unwrap();
        self.hub.stop().await.unwrap();
        while_down();
        let next = Self::open(self.setup, self.database, self.clock).await;
        Self { owner: self.owner.at(next.url()), ..next }
    }

    pub fn url(&self) -> &str {
        &self.anonymous.url
    }

    pub fn bearer(&self, token: &str) -> Api {
        self.anonymous.bearer(token)
    }

    /// After the clock has passed the old session's end.
    pub async fn log_in_again(&mut self) {
        self.owner = self.anonymous.log_in(OWNER, PASSWORD).await;
    }

    pub async fn enroll(&self, name: &str) -> Agent {
        self.owner.enroll(name, json!({})).await
    }

    /// A client with a new API token that has these scopes.
    pub async fn with_scopes(&self, scopes: &[&str]) -> Api {
        self.owner.api_token(json!({ "scopes": scopes })).await.1
    }
}

/// Steps that many tests take. Those that make something give its id and a client that uses it.
impl Api {
    pub async fn enroll(&self, name: &str, labels: Value) -> Agent {
        let created = self.post("/api/hosts", json!({ "name": name, "labels": labels })).await.expect(201);
        let token = text(&created["token"]);
        Agent { id: created["host"]["id"].as_i64().unwrap(), api: self.bearer(&token), token }
    }

    pub async fn api_token(&self, fields: Value) -> (String, Api) {
        let created = self.post("/api/security/tokens", fields).await.expect(200);
        (text(&created["record"]["id"]), self.bearer(&text(&created["token"])))
    }

    pub async fn popout_token(&self, fields: Value) -> (String, Api) {
        let created = self.post("/v1/tokens", fields).await.expect(201);
        (text(&created["id"]), self.bearer(&text(&created["token"])))
    }

    /// Gives the id and the token.
    pub async fn registration_token(&self, fields: Value) -> (String, String) {
        let created = self.post("/api/admin/registration-tokens", fields).await.data();
        (text(&created["id"]), text(&created["token"]))
    }

    pub async fn register(&self, token: &str, name: &str) -> TestResponse {
        self.anonymous()
            .post("/api/agents/register", json!({ "registrationToken": token, "agent": { "code": name } }))
            .await
    }

    pub async fn user(&self, username: &str, role: &str, selector: Value) -> (String, Api) {
        let fields = json!({ "username": username, "password": PASSWORD, "role": role, "selector": selector });
        let id = text(&self.post("/api/admin/users", fields).await.data()["id"]);
        (id, self.anonymous().log_in(username, PASSWORD).await)
    }

    /// The session of a new account's owner.
    pub async fn other_account(&self, name: &str) -> Api {
        self.post("/v1/accounts", json!({ "name": name, "owner": { "username": name, "password": PASSWORD } }))
            .await
            .expect(201);
        self.anonymous().log_in(name, PASSWORD).await
    }

    /// The token of a client that has one.
    pub fn token(&self) -> &str {
        self.headers.iter().find_map(|(_, value)| value.strip_prefix("Bearer ")).unwrap()
    }

    pub async fn host(&self, id: i64) -> Value {
        self.get(&format!("/v1/hosts/{id}")).await.expect(200)
    }

    pub async fn host_named(&self, name: &str) -> Option<Value> {
        let rows = self.get("/v1/fleet").await.expect(200);
        Some(self.host(rows["hosts"].as_array()?.iter().find(|row| row["name"] == name)?["id"].as_i64()?).await)
    }

    /// The last hour of history, in steps of five seconds.
    pub async fn points(&self, host_id: i64) -> Value {
        self.get(&format!("/api/hosts/{host_id}/metrics?step=5s")).await.expect(200)["points"].take()
    }
}
