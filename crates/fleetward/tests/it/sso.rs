//! Single sign-on with a mock that behaves as each provider's documentation says. The browser tests use a real one.

use std::sync::{Arc, Mutex};

use axum::http::{HeaderMap, StatusCode, Uri};
use tempfile::TempDir;

use crate::support::*;

const CLIENT_SECRET: &str = "the-client-secret";

/// What differs from a plain provider. `id`, `access` and `userinfo` are the claims in each.
type Quirks = Value;

struct Provider {
    issuer: String,
    key: Issuer,
    quirks: Mutex<Quirks>,
    /// Of the last login.
    query: Mutex<Value>,
    userinfo_calls: Mutex<usize>,
}

impl Provider {
    async fn start() -> Arc<Self> {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let provider = Arc::new(Self {
            issuer: format!("http://{}", listener.local_addr().unwrap()),
            key: Issuer::new(),
            quirks: Mutex::default(),
            query: Mutex::default(),
            userinfo_calls: Mutex::default(),
        });
        let shared = provider.clone();
        let handler = move |uri: Uri, headers: HeaderMap, form: String| async move {
            shared.respond(uri.path(), &headers, &form)
        };
        tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handler)).into_future());
        provider
    }

    fn sign(&self, claims: &Value, quirks: &Quirks) -> String {
        let usual = json!({ "iss": self.issuer, "sub": "person-1", "aud": "hub", "exp": 4_000_000_000_u64 });
        self.key.sign(&quirks["header"], &merged(usual, claims))
    }

    fn respond(&self, path: &str, headers: &HeaderMap, form: &str) -> (StatusCode, String) {
        let quirks = self.quirks.lock().unwrap().clone();
        let query = self.query.lock().unwrap().clone();
        let at = |path| format!("{}/{path}", self.issuer);
        let body = match path {
            "/keys" if quirks["header"]["alg"] == "HS256" => json!({}),
            "/keys" => self.key.jwks(),
            "/token" => {
                let wants_form = quirks["discovery"]["token_endpoint_auth_methods_supported"].is_array();
                let has_login =
                    if wants_form { form.contains(CLIENT_SECRET) } else { headers.contains_key("authorization") };
                if !has_login || quirks["token_error"].is_object() {
                    return (StatusCode::UNAUTHORIZED, quirks["token_error"].to_string());
                }
                let mut claims =
                    merged(json!({ "nonce": query["nonce"], "preferred_username": "person" }), &quirks["id"]);
                if quirks["groups_need_scope"] == true && !text(&query["scope"]).contains("groups") {
                    claims.as_object_mut().unwrap().remove("groups");
                }
                let access =
                    if quirks["access"].is_object() { self.sign(&quirks["access"], &quirks) } else { "opaque".into() };
                json!({ "id_token": self.sign(&claims, &quirks), "access_token": access })
            }
            "/userinfo" => {
                *self.userinfo_calls.lock().unwrap() += 1;
                match &quirks["userinfo"] {
                    Value::Number(_) => return (StatusCode::UNAUTHORIZED, String::new()),
                    claims if quirks["signs_userinfo"] == true => return (StatusCode::OK, self.sign(claims, &quirks)),
                    claims => merged(json!({ "sub": "person-1" }), claims),
                }
            }
            _ => {
                let endpoints = json!({
                    "issuer": self.issuer, "authorization_endpoint": at("login"), "token_endpoint": at("token"),
                    "jwks_uri": at("keys"), "userinfo_endpoint": at("userinfo"),
                });
                merged(endpoints, &quirks["discovery"])
            }
        };
        (StatusCode::OK, body.to_string())
    }
}

struct Scene {
    provider: Arc<Provider>,
    hub: RealHub,
    _folder: TempDir,
}

impl Scene {
    async fn start(role_claim: &str, roles: &str) -> Self {
        let provider = Provider::start().await;
        let folder = TempDir::new().unwrap();
        let hub = RealHub::start(folder.path(), |hub| {
            hub.env("FLEETWARD_OIDC_ISSUER", &provider.issuer).env("FLEETWARD_PUBLIC_URL", "http://127.0.0.1");
            hub.envs([("FLEETWARD_OIDC_CLIENT_ID", "hub"), ("FLEETWARD_OIDC_CLIENT_SECRET", CLIENT_SECRET)]);
            hub.envs([("FLEETWARD_OIDC_ROLE_CLAIM", role_claim), ("FLEETWARD_OIDC_ROLES", roles)])
        })
        .await;
        Self { provider, hub, _folder: folder }
    }

    /// Gives the code of the failure, which is empty if the login worked.
    async fn log_in(&self, quirks: Quirks) -> String {
        *self.provider.quirks.lock().unwrap() = quirks.clone();
        let browser = self.hub.owner.anonymous();
        let mut reply = browser.get("/api/oidc/login").await;
        for _ in 0..2 {
            let Ok(url) = url::Url::parse(reply.header("location")) else { break };
            let query: Value = url.query_pairs().map(|(name, value)| (name.into_owned(), json!(value))).collect();
            let is_refused = quirks["refuses_groups_scope"] == true && text(&query["scope"]).contains("groups");
            let usual = if is_refused { "error=invalid_scope" } else { "code=the-code" };
            let result = quirks["callback"].as_str().unwrap_or(usual);
            let callback = format!("/api/oidc/callback?{result}&state={}", text(&query["state"]));
            *self.provider.query.lock().unwrap() = query;
            reply = browser.with("cookie", reply.header("set-cookie").split(';').next().unwrap()).get(&callback).await;
        }
        assert!(reply.header("location").starts_with('/'), "the hub sent the browser back a third time");
        reply.header("location").split_once("sso=").unwrap_or_default().1.to_owned()
    }

    async fn role(&self) -> Value {
        let users = self.hub.owner.get("/api/admin/users").await.data();
        users
            .as_array()
            .unwrap()
            .iter()
            .find(|user| user["username"] == "person")
            .map_or(Value::Null, |it| it["role"].clone())
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_role_is_found_wherever_a_provider_puts_it() {
    let sre = json!(["sre"]);
    let listing_groups = json!({ "scopes_supported": ["openid", "groups"] });
    let form_only = json!({ "token_endpoint_auth_methods_supported": ["client_secret_post"] });
    let zitadel = "urn:zitadel:iam:org:project:roles";
    let keycloak = json!({ "aud": "account", "azp": "hub", "realm_access": { "roles": sre } });
    for (claim, quirks, userinfo_calls) in [
        ("groups", json!({ "id": { "groups": sre }, "groups_need_scope": true, "discovery": listing_groups }), 0),
        ("groups", json!({ "id": { "groups": sre }, "refuses_groups_scope": true, "discovery": listing_groups }), 0),
        ("groups", json!({ "id": { "groups": sre }, "userinfo": 401, "discovery": form_only }), 0),
        ("groups", json!({ "userinfo": { "groups": sre } }), 1),
        ("groups", json!({ "userinfo": { "groups": sre }, "signs_userinfo": true }), 1),
        ("realm_access.roles", json!({ "access": keycloak }), 0),
        (zitadel, json!({ "id": { zitadel: { "sre": { "1": "example.org" } } } }), 0),
        ("email", json!({ "id": { "email": "Person@example.org", "xms_edov": true } }), 0),
    ] {
        let scene = Scene::start(claim, "sre=operator,person@example.org=operator").await;
        assert_eq!(scene.log_in(quirks.clone()).await, "", "{quirks}: {}", scene.hub.process.output());
        assert_eq!(scene.role().await, "operator");
        assert_eq!(*scene.provider.userinfo_calls.lock().unwrap(), userinfo_calls, "{quirks}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn claims_about_somebody_else_or_unverified_give_no_role_and_the_log_names_what_came() {
    let scene = Scene::start("email", "person@example.org=owner").await;
    let verified = json!({ "email": "person@example.org", "email_verified": true });
    for quirks in [
        json!({ "id": { "email": "person@example.org" }, "userinfo": { "email_verified": true } }),
        json!({ "userinfo": merged(json!({ "sub": "another" }), &verified) }),
        json!({ "access": merged(json!({ "azp": "another client" }), &verified) }),
        json!({ "access": merged(json!({ "iss": "another issuer" }), &verified) }),
    ] {
        assert_eq!(scene.log_in(quirks.clone()).await, "SSO_NO_ROLE", "{quirks}");
    }
    let logged = scene.hub.process.line_after("no verified email came").await;
    assert!(
        logged.contains("the ID token: aud, email, exp") && logged.contains("user info: email_verified, sub"),
        "{logged}"
    );
    assert!(!scene.hub.process.output().contains("person@example.org"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_role_that_cannot_be_read_refuses_the_login_and_stays() {
    let scene = Scene::start("groups", "*=viewer,sre=operator").await;
    assert_eq!((scene.log_in(json!({ "userinfo": 401 })).await, scene.role().await), (String::new(), json!("viewer")));
    assert_eq!(scene.log_in(json!({ "id": { "groups": ["sre"] } })).await, "");
    for (quirks, code) in [
        (json!({ "id": { "_claim_names": { "groups": "src1" } } }), "SSO_TOO_MANY_GROUPS"),
        (json!({ "id": { "hasgroups": true } }), "SSO_TOO_MANY_GROUPS"),
        (json!({ "userinfo": 401 }), "SSO_PROVIDER"),
    ] {
        assert_eq!((scene.log_in(quirks).await, scene.role().await), (code.to_owned(), json!("operator")));
    }
    assert_eq!(
        (scene.log_in(json!({ "id": { "groups": [] } })).await, scene.role().await),
        (String::new(), json!("viewer"))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn the_log_has_the_providers_own_reason_or_the_algorithm_by_name() {
    let scene = Scene::start("groups", "*=viewer,sre=operator").await;
    let listing_groups = json!({ "scopes_supported": ["groups"] });
    let expired = json!({ "error": "invalid_client", "error_description": format!("AADSTS7000222: {CLIENT_SECRET} is expired.") });
    for (quirks, code, reason) in [
        (
            json!({ "token_error": expired }),
            "SSO_PROVIDER",
            "401 Unauthorized: invalid_client: AADSTS7000222: … is expired.",
        ),
        (
            json!({ "callback": "error=invalid_scope&error_description=No%0Agroups", "discovery": listing_groups }),
            "SSO_DENIED",
            "invalid_scope: No groups",
        ),
        (json!({ "header": { "alg": "HS256" } }), "SSO_INVALID", "it is signed with HS256"),
        (json!({ "header": { "alg": "none" } }), "SSO_INVALID", "it is signed with none"),
        (json!({ "id": { "exp": 1 } }), "SSO_INVALID", "it has expired"),
        (json!({ "id": { "aud": "another" } }), "SSO_INVALID", "it is for another client"),
        (json!({ "id": { "nonce": "another" } }), "SSO_INVALID", "it is not for this login"),
    ] {
        assert_eq!(scene.log_in(quirks).await, code);
        scene.hub.process.line_after(reason).await;
    }
    assert!(scene.role().await.is_null() && !scene.hub.process.output().contains(CLIENT_SECRET));
}
