//! Every kind of caller that the walk tries.

use fleetward_access::Scope;

use super::things;
use crate::support::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    Inside,
    OtherAccount,
    Narrow,
}

pub struct Caller {
    pub name: String,
    pub api: Api,
    /// The words of the "who" column that let it in.
    pub words: Vec<String>,
    pub standing: Standing,
    /// Its status where it does not get in.
    pub denied_status: u16,
    /// The user of a session, to log in again after a route has logged it out.
    pub username: Option<String>,
}

fn caller(name: &str, api: Api, words: &[&str]) -> Caller {
    let words = words.iter().chain(&["public"]).map(|word| word.to_string()).collect();
    Caller { name: name.to_owned(), api, words, standing: Standing::Inside, denied_status: 403, username: None }
}

fn session(username: &str, api: Api, role: &str) -> Caller {
    let roles = ["viewer", "operator", "owner"];
    let held = &roles[..=roles.iter().position(|known| *known == role).unwrap()];
    Caller { username: Some(username.to_owned()), ..caller(username, api, held) }
}

async fn full_access(name: &str, issuer: &Api) -> Caller {
    let words: Vec<_> = Scope::ALL.iter().map(|scope| scope.as_str()).chain(["any-token"]).collect();
    caller(name, issuer.api_token(json!({})).await.1, &words)
}

pub async fn all(hub: &TestHub) -> Vec<Caller> {
    let owner = &hub.owner;
    let (revoked_id, revoked) = owner.api_token(json!({})).await;
    owner.delete(&format!("/api/security/tokens/{revoked_id}")).await.expect(204);
    let decoy = owner.post("/v1/decoys", json!({ "name": "planted" })).await.expect(201);
    let issuer = Issuer::new();
    owner.trust_rule(issuer.rule(json!({ "scopes": ["monitoring:read"] }))).await;
    let unauthenticated = [
        ("no credential", hub.anonymous.clone()),
        ("an unknown token", hub.bearer("fw_api_unknown")),
        ("an unknown cookie", hub.anonymous.with("cookie", "fleetward_session=unknown")),
        ("a revoked token", revoked),
        ("a decoy", hub.bearer(&text(&decoy["token"]))),
        ("an identity token", hub.bearer(&issuer.token(json!({})))),
    ];
    let mut all: Vec<_> =
        unauthenticated.map(|(name, api)| Caller { denied_status: 401, ..caller(name, api, &[]) }).into();

    all.push(caller("a host token", hub.enroll("walker").await.api, &["host"]));
    all.push(caller("the shared token", hub.bearer(SHARED_TOKEN), &["shared"]));
    all.push(caller("a registration token", hub.bearer(&owner.registration_token(json!({})).await.1), &[]));
    all.push(caller("a ping token", hub.bearer(&things::make(owner, "ping_secret").await.unwrap()), &[]));
    all.push(full_access("a full-access token", owner).await);
    all.push(caller(
        "an exchanged token",
        owner.exchanged(&issuer.token(json!({}))).await,
        &["monitoring:read", "any-token"],
    ));
    for scope in Scope::ALL.iter().map(|scope| scope.as_str()) {
        all.push(caller(&format!("an API token with {scope}"), hub.with_scopes(&[scope]).await, &[scope, "any-token"]));
        if !scope.ends_with(":report") {
            let (_, popout) = owner.popout_token(json!({ "permissions": [scope] })).await;
            all.push(caller(&format!("a popout token with {scope}"), popout, &[scope, "any-token"]));
        }
    }
    for role in ["viewer", "operator", "owner"] {
        all.push(session(role, owner.user(role, role, json!({})).await.1, role));
    }

    let narrow = owner.user("narrow", "owner", json!({ "env": "dev" })).await.1;
    let outsider = owner.other_account("outsider").await;
    for (username, api, standing) in
        [("narrow", narrow, Standing::Narrow), ("outsider", outsider, Standing::OtherAccount)]
    {
        all.push(Caller { standing, ..full_access(&format!("{username}'s token"), &api).await });
        all.push(Caller { standing, ..session(username, api, "owner") });
    }
    all
}
