//! What the threads' requests share: the active token, its key, and how far the hub's clock is from ours.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};

use fleetward_wire::signature::{Claims, Message, content_digest};
use fleetward_wire::{HostKey, Timestamp, Token};
use parking_lot::Mutex;

const NONCE_CHARS: usize = 22;

/// A token, and if it is bound, its key and how many rotations came before it.
#[derive(Clone)]
pub struct Auth {
    pub token: Token,
    pub key: Option<(HostKey, u32)>,
}

impl Auth {
    pub fn plain(token: &Token) -> Self {
        Self { token: token.clone(), key: None }
    }
}

pub struct Signer {
    pub active: Mutex<Option<Auth>>,
    offset_ms: AtomicI64,
    run_id: u32,
    requests: AtomicU64,
}

impl Signer {
    pub fn new() -> Self {
        let run_id = getrandom::u32().unwrap_or_else(|_| std::process::id());
        Self { active: Mutex::default(), offset_ms: AtomicI64::new(0), run_id, requests: AtomicU64::new(0) }
    }

    /// The `run` of the next request's reports, as JSON.
    pub fn next_run(&self) -> String {
        format!(r#"{{"id":{},"request":{}}}"#, self.run_id, self.requests.fetch_add(1, Ordering::Relaxed))
    }

    pub fn adopt_hub_time(&self, seconds: i64) {
        let hub_now = Timestamp::from_millis(seconds.saturating_mul(1000));
        self.offset_ms.store(hub_now.millis() - Timestamp::now().millis(), Ordering::Relaxed);
    }

    pub fn hub_time(&self) -> Timestamp {
        Timestamp::from_millis(Timestamp::now().millis() + self.offset_ms.load(Ordering::Relaxed))
    }

    /// None for a plain token.
    pub fn headers(&self, auth: &Auth, method: &str, target: &str, body: &[u8]) -> Vec<(&'static str, String)> {
        let Some((key, rotation)) = &auth.key else { return Vec::new() };
        let message =
            Message { method, target, token: auth.token.expose_secret(), content_digest: &content_digest(body) };
        let nonce = message.needs_nonce().then(Token::random);
        let claims = Claims {
            created: self.hub_time(),
            rotation: *rotation,
            nonce: nonce.as_ref().map(|nonce| &nonce.expose_secret()[..NONCE_CHARS]),
        };
        message.sign(key, &claims).into()
    }
}
