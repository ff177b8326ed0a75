//! Audit entries as signed POST requests. A 2xx response confirms a batch.

use std::time::Duration;

use fleetward_store::AuditEntry;
use fleetward_wire::{Timestamp, Token};
use serde_json::json;
use url::Url;

use crate::audit::streamed_form;
use crate::outbound::{Limits, Outbound, Reach, Request, SigningKey};

pub(super) const ENTRIES_AT_ONCE: usize = 200;
const LIMITS: Limits = Limits {
    reach: Reach::Anywhere,
    timeout: Duration::from_secs(30),
    max_response_bytes: 4096,
    keeps_connections: true,
};

pub(super) struct Webhook {
    url: Url,
    outbound: Outbound,
    signing_key: SigningKey,
}

impl Webhook {
    pub fn new(url: &Url, outbound: &Outbound, signing_key: &Token) -> Self {
        Self { url: url.clone(), outbound: outbound.clone(), signing_key: SigningKey::new(signing_key.expose_secret()) }
    }

    pub fn send(&self, entries: &[AuditEntry], now: Timestamp) -> Result<(), String> {
        let head = entries.last().map(|last| json!({ "id": last.id, "link": last.link }));
        let entries: Vec<_> = entries.iter().map(streamed_form).collect();
        let body = json!({ "entries": entries, "head": head }).to_string();
        let url = self.url.as_str();
        let mut request = Request::post(url, body.as_bytes()).header("content-type", "application/json");
        for (name, value) in self.signing_key.headers_for(&body, now) {
            request = request.header(name, value);
        }
        let response = self.outbound.send(request.hiding(url.split(['/', '?', '&', '='])), LIMITS)?;
        if response.status.is_success() { Ok(()) } else { Err(response.error_text()) }
    }
}
