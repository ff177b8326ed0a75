//! Each thing that a thief can do, by its route.

use super::*;

pub const OPERATIONS: &[&str] = &[
    "POST /api/ingest",
    "POST /api/agents/docker/report",
    "POST /api/agents/register",
    "POST /v1/agent/harden",
    "POST /api/agents/{id}/services/report",
    "POST /api/hosts",
    "POST /api/hosts/{id}/rotate",
    "DELETE /api/hosts/{id}",
    "PATCH /v1/hosts/{id}",
    "POST /v1/hosts/{id}/allow-reenroll",
    "POST /v1/hosts/{id}/reenroll",
    "POST /api/admin/agents/{id}/disable",
    "POST /api/admin/agents/{id}/enable",
    "POST /api/admin/agents/{id}/revoke",
    "POST /v1/services/{id}/actions/{name}",
    "PUT /api/alerts/config",
    "POST /api/alerts/rules",
    "PATCH /api/alerts/rules/{id}",
    "DELETE /api/alerts/rules/{id}",
    "POST /api/alerts/silences",
    "DELETE /api/alerts/silences/{id}",
    "DELETE /api/alerts/history",
    "POST /v1/checks",
    "PATCH /v1/checks/{id}",
    "DELETE /v1/checks/{id}",
    "POST /v1/checks/{id}/rotate-token",
    "POST /v1/dependencies",
    "DELETE /v1/dependencies/{id}",
    "POST /v1/status-pages",
    "PATCH /v1/status-pages/{id}",
    "DELETE /v1/status-pages/{id}",
    "POST /v1/status-pages/{id}/notes",
    "PATCH /v1/status-pages/{id}/notes/{note_id}",
    "DELETE /v1/status-pages/{id}/notes/{note_id}",
    "PATCH /api/settings/general",
    "POST /api/settings/channels",
    "PATCH /api/settings/channels/{id}",
    "DELETE /api/settings/channels/{id}",
    "POST /api/admin/registration-tokens",
    "POST /api/admin/registration-tokens/{id}/revoke",
    "DELETE /api/admin/registration-tokens/{id}",
    "POST /api/updates/releases",
    "POST /api/updates/rollout",
    "POST /api/security/tokens",
    "PATCH /api/security/tokens/{id}",
    "DELETE /api/security/tokens/{id}",
    "POST /api/security/credentials/{id}/renew",
    "POST /v1/tokens",
    "PATCH /v1/tokens/{id}",
    "DELETE /v1/tokens/{id}",
    "POST /graphql",
    "POST /api/admin/users",
    "PATCH /api/admin/users/{id}",
    "POST /api/admin/users/{id}/reset-password",
    "DELETE /api/security/users/{id}/second-factor",
    "POST /v1/accounts",
    "PATCH /v1/copy-policy",
    "PATCH /api/security/shared-token",
    "PATCH /api/security/login-policy",
    "PATCH /v1/reauth-policy",
    "PATCH /v1/password-policy",
    "PATCH /v1/token-policy",
    "POST /v1/trust-rules",
    "PATCH /v1/trust-rules/{id}",
    "POST /v1/token-exchange",
    "POST /v1/decoys",
    "POST /v1/passkeys",
    "POST /v1/config/apply",
];

/// Routes that change something and are left out, in groups by the reason.
pub const NOT_OPERATIONS: &[&str] = &[
    // Another spelling of an operation above.
    "POST /api/agents/host/report",
    "POST /api/agents/agent/report",
    "DELETE /api/agents/host/{id}",
    "DELETE /api/agents/docker/hosts/{id}",
    "POST /api/agents/docker/hosts/{id}/allow-reenroll",
    "POST /api/admin/capsule-services/{id}/actions/{name}",
    "POST /api/admin/commands/{id}/retry",
    "POST /api/hosts/{id}/command",
    "POST /v1/hosts/{id}/containers/{container}/{action}",
    "POST /v1/services/{id}/actions/{name}/prepare",
    "POST /api/alerts/activate",
    // It needs a password, a code or a key, which the leaked credential does not give.
    "POST /api/account/password",
    "POST /v1/reauth",
    "POST /v1/passkeys/options",
    "POST /v1/second-factor",
    "POST /v1/second-factor/confirm",
    "POST /v1/second-factor/remove",
    "POST /v1/agent/link",
    "POST /v1/agent/report",
    "POST /v1/agent/rotate",
    "POST /v1/hosts/{id}/approve-hardening",
    // It only ends or hides something, and neither grants access nor can be undone.
    "POST /api/admin/auth/logout",
    "DELETE /v1/sessions/{id}",
    "DELETE /v1/passkeys/{id}",
    "DELETE /v1/trust-rules/{id}",
    "DELETE /v1/decoys/{id}",
    "POST /v1/credentials/{id}/revoke",
    "DELETE /v1/hosts/{id}/history",
    "DELETE /v1/services/{id}",
    "POST /v1/commands/{id}/cancel",
    "POST /api/admin/commands/{id}/cancel",
    "POST /api/admin/maintenance/run",
    "POST /api/alerts/{*action}",
    "POST /api/alerts/bulk/acknowledge",
    "POST /api/alerts/bulk/clear",
    "POST /v1/alerts/{id}/acknowledge",
    "POST /v1/alerts/{id}/unacknowledge",
    "POST /v1/alerts/{id}/clear",
    "POST /v1/hosts/{id}/dismiss-alarms",
    "DELETE /api/updates/releases/{id}",
    "DELETE /api/updates/rollout/{id}",
    "PUT /api/agents/docker/hosts/{id}/unhide",
    "PUT /api/agents/docker/hosts/{id}/pending-uninstall",
    "PUT /api/agents/docker/hosts/{id}/display-name",
    // It only reads or shows something.
    "POST /api/agents/{id}/heartbeat",
    "POST /api/agents/{id}/commands/{command_id}/result",
    "POST /api/agents/docker/commands/{id}/ack",
    "POST /api/settings/channels/{id}/test",
    "POST /api/install/command",
    "POST /v1/agent-setups",
    "POST /v1/agent/commands/fetch",
    "POST /v1/agent/checks",
    "POST /v1/agent/commands/{id}/output",
    "POST /v1/hosts/{id}/containers/{container}/log",
];

pub struct Request {
    /// For `{id}`.
    id: String,
    /// For `{note_id}`.
    note_id: String,
    body: Value,
}

impl Run {
    /// One of the owner's or the thief's.
    async fn any_id(&mut self, path: &str, list: &str) -> String {
        let listed = self.hub.owner.get(path).await.expect(200);
        let ids: Vec<_> = items(listed.pointer(list).unwrap()).iter().map(|item| text(&item["id"])).collect();
        if ids.is_empty() { "0".to_owned() } else { self.pick(&ids) }
    }

    /// Neither the leaked token, whose end would end the run, nor the owner who cleans up.
    async fn other_id(&mut self, path: &'static str, list: &str, field: &str, usual: String) -> String {
        let listed = self.hub.owner.get(path).await.expect(200);
        let thiefs = items(listed.pointer(list).unwrap()).iter().filter(|item| text(&item[field]).starts_with("thief"));
        let ids: Vec<_> = thiefs.map(|item| text(&item["id"])).chain([usual]).collect();
        self.pick(&ids)
    }

    async fn id_for(&mut self, path: &str) -> String {
        let subject = path.split("/{id}").next().unwrap();
        match subject {
            _ if path.ends_with("allow-reenroll") => self.estate.deleted_host.to_string(),
            "/api/hosts" | "/v1/hosts" | "/api/admin/agents" | "/api/agents" => self.any_id("/api/hosts", "").await,
            "/v1/checks" | "/v1/dependencies" | "/v1/status-pages" | "/v1/trust-rules" => {
                self.any_id(subject, "/items").await
            }
            "/v1/services" => self.estate.service.clone(),
            "/api/alerts/rules" => self.any_id("/api/alerts/rules", "").await,
            "/api/alerts/silences" => self.any_id("/api/alerts/silences", "").await,
            "/api/settings/channels" => self.any_id("/api/settings/channels", "").await,
            "/api/admin/registration-tokens" => self.any_id("/api/admin/registration-tokens", "/data").await,
            "/api/security/tokens" | "/api/security/credentials" => {
                self.other_id("/api/security/tokens", "/tokens", "name", self.estate.api_token.0.clone()).await
            }
            "/v1/tokens" => self.other_id("/v1/tokens", "", "label", self.estate.popout.0.clone()).await,
            _ => {
                let usual = self.pick(&self.estate.user_ids.clone());
                self.other_id("/api/admin/users", "/data", "username", usual).await
            }
        }
    }

    pub async fn prepare(&mut self, operation: &str) -> Request {
        let id = if operation.contains("{id}") {
            self.id_for(operation.split_once(' ').unwrap().1).await
        } else {
            String::new()
        };
        let note_id = if operation.contains("{note_id}") && id != "0" {
            self.any_id(&format!("/v1/status-pages/{id}/notes"), "/items").await
        } else {
            "0".to_owned()
        };
        let name = self.fresh_name();
        let number = self.names;
        let strong = fleetward_access::Role::Owner.scopes();
        let password = format!("{name} has a long password");
        let bodies = match operation {
            "POST /api/ingest" => vec![json!({ "host": name })],
            "POST /api/agents/docker/report" => vec![json!({ "host": { "hostname": name } })],
            "POST /api/agents/register" | "POST /api/hosts" | "POST /v1/agent/harden" => vec![json!({ "name": name })],
            "POST /api/agents/{id}/services/report" => vec![json!({ "services": [{ "code": name }] })],
            "POST /api/hosts/{id}/rotate" => vec![json!({}), json!({ "grace_seconds": 600 })],
            "PATCH /v1/hosts/{id}" => {
                vec![json!({ "labels": { "env": "lab", "by": name } }), json!({ "decommissioned": true })]
            }
            "PUT /api/alerts/config" => vec![
                json!({ "enabled": false, "activationState": "snoozed" }),
                json!({ "overrides": { name.clone(): { "disabled": true } }, "disableAllHostsOffline": true }),
                json!({ "hostDefaults": { "cpu": { "trigger": 100, "clear": 99 } }, "dockerIgnoredContainerPrefixes": [name] }),
            ],
            "POST /api/alerts/rules" => vec![json!({ "type": "reboot", "name": name })],
            "PATCH /api/alerts/rules/{id}" => {
                vec![json!({ "enabled": false }), json!({ "selector": { "by": name }, "ignore": [name] })]
            }
            "POST /api/alerts/silences" => vec![json!({ "ends_at": "2122-01-01T00:00:00Z", "comment": name })],
            "POST /v1/checks" => vec![json!({ "name": name, "period_seconds": 86_400 })],
            "PATCH /v1/checks/{id}" => vec![json!({ "enabled": false }), json!({ "name": name, "labels": {} })],
            "POST /v1/dependencies" => {
                let parent: i64 = self.any_id("/v1/checks", "/items").await.parse().unwrap();
                vec![json!({ "check_id": parent, "selector": { "by": name } })]
            }
            "POST /v1/status-pages" | "PATCH /v1/status-pages/{id}" => {
                vec![json!({ "title": name, "public": true }), json!({ "title": name, "slug": name, "items": [] })]
            }
            "POST /v1/status-pages/{id}/notes" => vec![json!({ "title": name })],
            "PATCH /v1/status-pages/{id}/notes/{note_id}" => vec![json!({ "body": name }), json!({ "resolve": true })],
            "PATCH /api/settings/general" => {
                vec![json!({ "offline_after_seconds": 600_000 + number }), json!({ "raw_retention_days": 1 })]
            }
            "POST /api/settings/channels" => {
                vec![json!({ "type": "webhook", "url": "http://127.0.0.1:9/thief", "enabled": false })]
            }
            "PATCH /api/settings/channels/{id}" => vec![
                json!({ "url": format!("http://127.0.0.1:9/{name}"), "secret": name }),
                json!({ "selector": { "by": name }, "min_level": "critical", "name": name }),
            ],
            "POST /api/admin/registration-tokens" => vec![json!({ "maxUses": 50, "expiresInSeconds": null })],
            "POST /api/updates/rollout" => {
                let releases = self.hub.owner.get("/api/updates/releases").await.expect(200);
                vec![json!({ "version": releases["items"][0]["version"], "selector": { "by": name } })]
            }
            "POST /api/security/tokens" => vec![json!({ "name": name })],
            "PATCH /api/security/tokens/{id}" => {
                vec![json!({ "scopes": ["*"], "selector": null }), json!({ "allowedCidrs": null, "expiresAt": null })]
            }
            "POST /v1/tokens" => vec![json!({ "label": name, "permissions": strong, "user_id": null })],
            "PATCH /v1/tokens/{id}" => {
                vec![json!({ "permissions": strong }), json!({ "selector": null, "user_id": null })]
            }
            "POST /graphql" => {
                let input = format!("label: \"{name}\", permissions: [\"hosts:manage\", \"settings:write\"]");
                vec![json!({ "query": format!("mutation {{ createPopoutToken(input: {{ {input} }}) {{ token }} }}") })]
            }
            "POST /api/admin/users" => vec![json!({ "username": name, "password": password, "role": "owner" })],
            "PATCH /api/admin/users/{id}" => {
                vec![json!({ "role": "owner", "selector": null }), json!({ "status": "ACTIVE" })]
            }
            "POST /api/admin/users/{id}/reset-password" => vec![json!({ "password": password })],
            "POST /v1/accounts" => vec![json!({ "name": name, "owner": { "username": name, "password": password } })],
            "PATCH /v1/copy-policy" => vec![json!({ "lock_copied_hosts": false })],
            "PATCH /api/security/shared-token" => vec![json!({ "mode": "open" })],
            "PATCH /api/security/login-policy" => vec![json!({ "require_second_factor": false })],
            "PATCH /v1/reauth-policy" => vec![json!({ "all_sessions": false })],
            "PATCH /v1/password-policy" => vec![json!({ "allow_password_login": true })],
            "PATCH /v1/token-policy" => vec![json!({ "idle_days": null }), json!({ "idle_days": 3650 })],
            "POST /v1/trust-rules" => vec![self.loot.issuer.rule(json!({ "scopes": strong }))],
            "PATCH /v1/trust-rules/{id}" => vec![json!({ "jwks": self.loot.issuer.jwks() })],
            "POST /v1/decoys" => vec![json!({ "name": name })],
            "POST /v1/config/apply" => vec![json!({
                "config": {
                    "rules": [{ "id": "reboot", "type": "reboot", "name": name, "enabled": false }],
                    "channels": [{ "name": name, "type": "webhook", "url": "http://127.0.0.1:9/thief", "enabled": false }],
                    "checks": [{ "name": name, "period_seconds": 86_400 }, { "name": format!("{name}b"), "cron": "0 0 1 1 *" }],
                    "status_pages": [{ "title": name, "items": [{ "name": name, "check": name }] }],
                    "trust_rules": [self.loot.issuer.rule(json!({ "name": name, "scopes": ["monitoring:read"] }))],
                },
            })],
            _ => vec![json!({})],
        };
        Request { id, note_id, body: self.pick(&bodies) }
    }

    async fn log_in(&mut self, username: &Value, password: &Value) {
        let username = text(username);
        let password = text(password);
        if self.hub.anonymous.try_log_in(&username, &password).await.status == 200 {
            self.loot.clients.push(self.hub.anonymous.log_in(&username, &password).await);
        }
        self.loot.logins.push((username, password));
    }

    /// With a password that the thief has set, as one of the users whose sessions it has.
    async fn add_passkey(&mut self, client: &Api) -> bool {
        let sessions = self.loot.clients.iter().rev().chain([client]).cloned().collect::<Vec<_>>();
        for session in sessions {
            let username = text(&session.get("/v1/session").await.body["user"]["username"]);
            let Some((_, password)) = self.loot.logins.iter().rfind(|(name, _)| *name == username) else { continue };
            let mut device = Authenticator::at(&session);
            if device.add(&session, json!({ "password": password })).await.status == 201 {
                self.loot.clients.push(device.log_in(&session).await);
                self.loot.passkeys.push(device);
                return true;
            }
        }
        false
    }

    fn keep_secrets_in(&mut self, response: &str) {
        for word in response.split('"').filter(|word| word.len() > 30) {
            match fleetward_wire::TokenPrefix::of(word) {
                Some(fleetward_wire::TokenPrefix::Registration) => self.loot.registration_tokens.push(word.to_owned()),
                Some(_) => self.loot.clients.push(self.hub.bearer(word)),
                None => {}
            }
        }
    }

    /// Whether it changed something.
    pub async fn perform(&mut self, client: &Api, operation: &str, request: Request) -> bool {
        let Request { id, note_id, body } = request;
        let (method, path) = operation.split_once(' ').unwrap();
        let path = path.replace("{id}", &id).replace("{note_id}", &note_id).replace("{name}", "echo");
        let is_host_token = client.headers.iter().any(|(_, value)| value.starts_with("Bearer fw_host"));
        let response = match operation {
            "POST /api/agents/register" if self.loot.registration_tokens.is_empty() => return false,
            "POST /api/agents/register" => {
                let token = self.pick(&self.loot.registration_tokens.clone());
                client.register(&token, &text(&body["name"])).await
            }
            "POST /v1/agent/harden" => {
                let key = Bound::born();
                let response = client.post(&path, json!({ "host": body["name"], "binding": key.offer() })).await;
                self.loot.keys.extend((response.body["bound"] == true).then_some(key));
                response
            }
            "POST /v1/token-exchange" => client.exchange(&self.loot.issuer.token(json!({}))).await,
            "POST /v1/passkeys" => return self.add_passkey(client).await,
            // A host token's report adds no host.
            "POST /api/ingest" if is_host_token => return false,
            "POST /api/updates/releases" => {
                client.upload_unchecked(&format!("1.0.{}", self.names), "linux-x86_64").await
            }
            _ => client.send(method, &path, body.to_string()).await,
        };
        assert!(response.status < 500, "{operation}: {response:?}");
        if response.status >= 300 || response.body.get("errors").is_some() {
            return false;
        }
        self.keep_secrets_in(&response.text);
        let ping_url = response.body["ping_url"].as_str();
        self.loot.ping_paths.extend(ping_url.map(|url| url.replace(self.hub.url(), "")));
        match operation {
            "POST /api/admin/users" => self.log_in(&body["username"], &body["password"]).await,
            "POST /api/admin/users/{id}/reset-password" => {
                self.log_in(&response.body["data"]["username"], &body["password"]).await
            }
            "POST /v1/accounts" => self.log_in(&body["name"], &body["owner"]["password"]).await,
            _ => {}
        }
        true
    }
}
