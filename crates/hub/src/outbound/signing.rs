//! The signature of the hub's webhooks, for notifications and the audit stream alike.

use fleetward_wire::Timestamp;
use ring::hmac;

pub(crate) struct SigningKey(hmac::Key);

impl SigningKey {
    pub fn new(key: &str) -> Self {
        Self(hmac::Key::new(hmac::HMAC_SHA256, key.as_bytes()))
    }

    pub fn headers_for(&self, body: &str, now: Timestamp) -> [(&'static str, String); 2] {
        let time = now.seconds();
        let tag = hmac::sign(&self.0, format!("{time}.{body}").as_bytes());
        [("x-fleetward-timestamp", time.to_string()), ("x-fleetward-signature", format!("sha256={}", hex::encode(tag)))]
    }
}
