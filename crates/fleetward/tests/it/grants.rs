//! Nobody grants what they do not hold, whatever happens afterwards.
//!
//! Random sequences of changes go through the router. The test keeps its own note of who granted each token,
//! and after every step compares what `/v1/tokens/me` says of each with what it says of those grantors.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::support::*;

const SEEDS: u8 = 6;
const STEPS: usize = 90;
const USERS: usize = 4;
const SCOPES: [&str; 6] =
    ["tokens:create", "tokens:edit", "tokens:delete", "monitoring:read", "audit:read", "settings:write"];

#[derive(Clone, Debug, PartialEq)]
struct Rights {
    scopes: BTreeSet<String>,
    selector: BTreeMap<String, String>,
}

impl Rights {
    fn is_within(&self, limit: &Self) -> bool {
        let as_narrow = limit.selector.iter().all(|(key, value)| self.selector.get(key) == Some(value));
        self.scopes.is_empty() || (self.scopes.is_subset(&limit.scopes) && as_narrow)
    }
}

/// A user or a token. Limits are places in the list of holders.
struct Holder {
    id: String,
    api: Api,
    path: &'static str,
    issuer: Option<usize>,
    editor: Option<usize>,
    bound_to: Option<usize>,
    revoked: bool,
}

struct World {
    hub: TestHub,
    rng: TestRng,
    holders: Vec<Holder>,
    /// `None` while a holder is refused.
    rights: Vec<Option<Rights>>,
    granted: usize,
    refused: usize,
}

fn holder((id, api): (String, Api), path: &'static str) -> Holder {
    Holder { id, api, path, issuer: None, editor: None, bound_to: None, revoked: false }
}

impl World {
    fn pick(&mut self, count: usize) -> usize {
        self.rng.next_u32() as usize % count
    }

    fn scopes(&mut self) -> Vec<&'static str> {
        // The later ones are rarer, so that most tokens can make and edit others.
        SCOPES.into_iter().enumerate().filter(|(rank, _)| self.pick(7) > *rank).map(|(_, scope)| scope).collect()
    }

    fn selector(&mut self) -> Value {
        let choices = [
            json!({}),
            json!({}),
            json!({}),
            json!({ "env": "a" }),
            json!({ "env": "b" }),
            json!({ "env": "a", "zone": "z" }),
        ];
        choices[self.pick(choices.len())].clone()
    }

    /// An owner with no selector leaves no limit behind.
    fn limit_left_by(&self, actor: usize) -> Option<usize> {
        let rights = self.rights[actor].as_ref()?;
        let is_free_owner = actor < USERS && rights.scopes.contains("settings:write") && rights.selector.is_empty();
        (!is_free_owner).then_some(actor)
    }

    async fn create_or_edit(&mut self, target: Option<usize>) {
        let actor = self.pick(self.holders.len());
        let mut fields = json!({});
        if target.is_none() || self.pick(2) == 0 {
            fields["permissions"] = json!(self.scopes());
        }
        if self.pick(3) == 0 {
            fields["selector"] = self.selector();
        }
        let binding =
            (target.is_none() || self.pick(2) == 0).then(|| Some(self.pick(USERS * 2)).filter(|user| *user < USERS));
        if let Some(user) = binding {
            fields["user_id"] = json!(user.map(|user| &self.holders[user].id));
        }
        let api = &self.holders[actor].api;
        let limit = self.limit_left_by(actor);
        let response = match target {
            Some(target) => api.patch(&format!("/v1/tokens/{}", self.holders[target].id), fields).await,
            None => api.post("/v1/tokens", fields).await,
        };
        assert!(response.status < 500, "{response:?}");
        self.refused += usize::from(response.status == 403);
        if response.status >= 300 {
            return;
        }
        self.granted += 1;
        let given = rights_in(&response.body);
        assert!(
            self.rights[actor].as_ref().is_some_and(|held| given.is_within(held)),
            "{given:?} from {:?}",
            self.rights[actor]
        );
        match target {
            Some(target) => {
                let edited = &mut self.holders[target];
                edited.editor = limit;
                edited.bound_to = binding.unwrap_or(edited.bound_to);
            }
            None => {
                let made =
                    holder((text(&response.body["id"]), api.bearer(&text(&response.body["token"]))), "/v1/tokens");
                self.holders.push(Holder { issuer: limit, bound_to: binding.flatten(), ..made });
            }
        }
    }

    async fn change_user(&mut self, change: Value) {
        let user = self.pick(USERS);
        let changed = self.hub.owner.patch(&format!("/api/admin/users/{}", self.holders[user].id), change).await.data();
        if changed["status"] == "ACTIVE" && self.rights[user].is_none() {
            self.holders[user].api = self.hub.anonymous.log_in(&text(&changed["username"]), PASSWORD).await;
        }
    }

    async fn step(&mut self) {
        let token = USERS + self.pick(self.holders.len() - USERS);
        let path = format!("{}/{}", self.holders[token].path, self.holders[token].id);
        let role = ["viewer", "operator", "owner"][self.pick(3)];
        let selector = self.selector();
        let scopes = self.scopes();
        match self.pick(20) {
            0..7 => self.create_or_edit(None).await,
            7..13 => self.create_or_edit(Some(token)).await,
            13 => self.change_user(json!({ "role": role })).await,
            14 => self.change_user(json!({ "selector": selector })).await,
            15 => self.change_user(json!({ "status": "DISABLED" })).await,
            16 | 17 => self.change_user(json!({ "status": "ACTIVE" })).await,
            18 => {
                let narrowed = format!("/api/security/tokens/{}", self.holders[USERS].id);
                self.hub.owner.patch(&narrowed, json!({ "scopes": scopes, "selector": selector })).await;
            }
            _ => self.holders[token].revoked |= self.hub.owner.delete(&path).await.status == 204,
        }
    }

    async fn check(&mut self, context: &str) {
        let responses =
            futures_util::future::join_all(self.holders.iter().map(|holder| holder.api.get("/v1/tokens/me"))).await;
        self.rights =
            responses.iter().map(|response| (response.status != 401).then(|| rights_in(&response.body))).collect();
        for (holder, rights) in self.holders.iter().zip(&self.rights) {
            let Some(rights) = rights else { continue };
            assert!(!holder.revoked, "{context}: a revoked token works");
            for limit in [holder.issuer, holder.editor, holder.bound_to].into_iter().flatten() {
                let held = &self.rights[limit];
                assert!(
                    held.as_ref().is_some_and(|held| rights.is_within(held)),
                    "{context}: {rights:?} exceeds {held:?}"
                );
            }
        }
    }
}

fn rights_in(body: &Value) -> Rights {
    Rights {
        scopes: serde_json::from_value(body["permissions"].clone()).unwrap(),
        selector: serde_json::from_value(body["selector"].clone()).unwrap(),
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn no_credential_ever_gains_what_its_grantor_lacked() {
    let mut granted = 0;
    let mut refused = 0;
    for seed in 0..SEEDS {
        let hub = TestHub::start().await;
        let mut holders = Vec::new();
        for (index, role) in ["owner", "owner", "operator", "operator"].into_iter().enumerate() {
            holders.push(holder(hub.owner.user(&format!("user-{index}"), role, json!({})).await, "/api/admin/users"));
        }
        holders.push(holder(hub.owner.api_token(json!({ "scopes": SCOPES })).await, "/api/security/tokens"));
        let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut world = World { hub, rng, holders, rights: Vec::new(), granted: 0, refused: 0 };
        world.check("at the start").await;
        for step in 0..STEPS {
            world.step().await;
            world.check(&format!("seed {seed}, step {step}")).await;
        }
        granted += world.granted;
        refused += world.refused;
    }
    assert!(granted > 40 && refused > 40, "too tame to prove anything: {granted} granted, {refused} refused");
}
