//! Watches when the operator's TLS certificate expires.

use std::sync::Arc;
use std::time::Duration;

use fleetward_hub::{Hub, HubCheck};
use fleetward_store::AlertLevel;
use fleetward_wire::Timestamp;

use crate::http::Tls;

const CHECK_INTERVAL: Duration = Duration::from_secs(5);
const WARN_BEFORE: Duration = Duration::from_hours(14 * 24);
/// Short-lived certificates are renewed with a third of their life left, so half of that is late.
const SHARE_OF_LIFE: u32 = 6;

pub struct Validity {
    from: Timestamp,
    pub until: Timestamp,
}

impl Validity {
    pub fn of(tls: &Tls) -> Option<Self> {
        let certificate = tls.certificate()?;
        let (_, parsed) = x509_parser::parse_x509_certificate(certificate.cert.first()?).ok()?;
        let time = |at: x509_parser::time::ASN1Time| Timestamp::from_millis(at.timestamp() * 1000);
        Some(Self { from: time(parsed.validity().not_before), until: time(parsed.validity().not_after) })
    }

    /// With a third of its life left, as Let's Encrypt advises.
    pub fn renew_at(&self) -> Timestamp {
        self.until - self.until.since(self.from) / 3
    }

    pub fn problem(&self, now: Timestamp) -> Option<(AlertLevel, String)> {
        let warn_before = WARN_BEFORE.min(self.until.since(self.from) / SHARE_OF_LIFE);
        let (level, verb) = match self.until.since(now) {
            Duration::ZERO => (AlertLevel::Critical, "expired"),
            left if left < warn_before => (AlertLevel::Warning, "expires"),
            _ => return None,
        };
        let at = self.until.to_whole_seconds();
        Some((level, format!("The hub's TLS certificate {verb} at {at}. Renew the files in tls_cert and tls_key.")))
    }
}

pub async fn keep_checking(hub: Arc<Hub>, tls: Tls) {
    loop {
        if let Some(validity) = Validity::of(&tls) {
            hub.note_certificate_expiry(validity.until);
            hub.set_problem(HubCheck::Certificate, validity.problem(hub.now()));
        }
        tokio::time::sleep(CHECK_INTERVAL).await;
    }
}
