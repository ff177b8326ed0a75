//! A key-bound host whose requests a test signs by hand.

use fleetward_wire::binding::{HexDigest, Offer};
use fleetward_wire::signature::{Claims, Message, content_digest};
use fleetward_wire::{HostKey, Timestamp, Token, TokenPrefix};

use crate::support::*;

#[derive(Clone)]
pub struct Bound {
    pub id: i64,
    pub token: Token,
    pub key: HostKey,
    pub rotation: u32,
}

impl Bound {
    /// The hub does not know it yet.
    pub fn born() -> Self {
        Self { id: 0, token: Token::mint(TokenPrefix::Host), key: HostKey::generate(), rotation: 0 }
    }

    pub async fn enroll(hub: &TestHub, name: &str) -> Self {
        let born = Self::born();
        let (_, registration) = hub.owner.registration_token(json!({})).await;
        Self { id: text(&born.register(hub, &registration, name).await.data()["agentId"]).parse().unwrap(), ..born }
    }

    pub fn offer(&self) -> Offer {
        Offer { token_digest: HexDigest(self.token.digest()), public_key: self.key.public() }
    }

    pub async fn register(&self, hub: &TestHub, registration: &str, name: &str) -> TestResponse {
        let body = json!({ "registrationToken": registration, "agent": { "code": name }, "binding": self.offer() });
        hub.anonymous.post("/api/agents/register", body).await
    }

    /// A client with the headers for this one request.
    pub fn sign(&self, hub: &TestHub, created: Timestamp, method: &str, target: &str, body: &str) -> Api {
        let token = self.token.expose_secret();
        let nonce = Token::random();
        let message = Message { method, target, token, content_digest: &content_digest(body.as_bytes()) };
        let nonce = message.needs_nonce().then_some(nonce.expose_secret());
        let headers = message.sign(&self.key, &Claims { created, rotation: self.rotation, nonce });
        headers.iter().fold(hub.bearer(token), |api, (name, value)| api.with(name, value))
    }

    pub async fn post(&self, hub: &TestHub, path: &str, body: Value) -> TestResponse {
        self.sign(hub, hub.clock.now(), "POST", path, &body.to_string()).post(path, body).await
    }

    pub async fn report(&self, hub: &TestHub) -> TestResponse {
        self.post(hub, "/api/ingest", json!({ "cpu_pct": 1 })).await
    }

    pub async fn announce(&self, hub: &TestHub, next: &Token) -> TestResponse {
        self.post(hub, "/v1/agent/rotate", json!({ "token_digest": HexDigest(next.digest()) })).await
    }

    /// Announces a next token, and does not use it yet.
    pub async fn successor(&self, hub: &TestHub) -> Self {
        let token = Token::mint(TokenPrefix::Host);
        self.announce(hub, &token).await.expect(204);
        Self { token, rotation: self.rotation + 1, ..self.clone() }
    }

    pub async fn rotated(&self, hub: &TestHub) -> Self {
        let next = self.successor(hub).await;
        next.report(hub).await.expect(204);
        next
    }
}
