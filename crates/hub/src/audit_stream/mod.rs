//! Streams the audit log out of the hub, at least once, so that a copy exists which the hub cannot rewrite.
//!
//! It is an option and not a setting, so that no stolen session can turn it off.

mod syslog;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

use fleetward_store::{AlertLevel, AuditEntry, AuditStreamCursor};
use fleetward_wire::Token;
use syslog::Syslog;
use url::Url;
use webhook::Webhook;

use crate::alerts::Alerts;
use crate::core::Core;
use crate::keys::Key;
use crate::outbound::Outbound;
use crate::self_checks::{HubCheck, SelfChecks};
use crate::{Error, Result};

const ROUND: Duration = Duration::from_secs(1);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(2);

enum Receiver {
    Syslog(Syslog),
    Webhook(Box<Webhook>),
}

/// Where the audit log goes. It has no `Debug`, because the address may be a secret.
pub struct AuditStream {
    url: Url,
    receiver: Receiver,
}

impl AuditStream {
    pub fn is_syslog(url: &Url) -> bool {
        ["syslog+tls", "tls"].contains(&url.scheme())
    }

    /// `identity` is a client certificate and its key, in PEM, for a server that asks for one.
    pub fn to_syslog(url: Url, outbound: &Outbound, identity: Option<&Token>) -> Result<Self> {
        Ok(Self { receiver: Receiver::Syslog(Syslog::new(&url, outbound, identity)?), url })
    }

    pub fn to_webhook(url: Url, outbound: &Outbound, signing_key: &Token) -> Self {
        Self { receiver: Receiver::Webhook(Box::new(Webhook::new(&url, outbound, signing_key))), url }
    }

    fn entries_at_once(&self) -> usize {
        match self.receiver {
            Receiver::Syslog(_) => syslog::ENTRIES_AT_ONCE,
            Receiver::Webhook(_) => webhook::ENTRIES_AT_ONCE,
        }
    }

    /// Blocks until the receiver has them all.
    fn send(&self, entries: &[AuditEntry], core: &Core) -> Result<(), String> {
        match &self.receiver {
            Receiver::Syslog(syslog) => syslog.send(entries),
            Receiver::Webhook(webhook) => webhook.send(entries, core.now()),
        }
    }
}

pub(crate) struct AuditStreamer {
    core: Arc<Core>,
    alerts: Arc<Alerts>,
    self_checks: Arc<SelfChecks>,
    secret_key: Key,
}

impl AuditStreamer {
    pub fn new(core: &Arc<Core>, alerts: &Arc<Alerts>, self_checks: &Arc<SelfChecks>, secret_key: Key) -> Arc<Self> {
        Arc::new(Self { core: core.clone(), alerts: alerts.clone(), self_checks: self_checks.clone(), secret_key })
    }

    /// A new address gets the whole log. Among hubs on one database, only the leader sends.
    pub fn start_audit_stream(self: &Arc<Self>, stream: AuditStream) {
        let stream = Arc::new(stream);
        self.core.repeat(self, "streaming the audit log", ROUND, move |this| this.stream_round(stream.clone()));
    }

    async fn stream_round(self: Arc<Self>, stream: Arc<AuditStream>) -> Result<()> {
        let destination = self.secret_key.derive_text("audit stream", stream.url.as_str(), 16);
        while self.alerts.is_evaluating_alerts() {
            let entries = self.unsent_entries(&destination, stream.entries_at_once()).await?;
            let Some(last_id) = entries.last().map(|entry| entry.id) else { break };
            let core = self.core.clone();
            let stream = stream.clone();
            let sending = tokio::task::spawn_blocking(move || stream.send(&entries, &core));
            if let Err(why) = sending.await.map_err(|cause| Error::unavailable("sending failed").caused_by(cause))? {
                let message =
                    format!("The audit log is not reaching its receiver: {why}. The entries wait in the hub.");
                self.self_checks.set_problem(HubCheck::AuditStream, Some((AlertLevel::Warning, message)));
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
                return Ok(());
            }
            let cursor = AuditStreamCursor { destination: destination.clone(), last_id };
            self.core.store().write().await?.save(&cursor).await?;
        }
        self.self_checks.set_problem(HubCheck::AuditStream, None);
        Ok(())
    }

    async fn unsent_entries(&self, destination: &str, limit: usize) -> Result<Vec<AuditEntry>> {
        let mut db = self.core.store().read().await?;
        let cursor = db.load::<AuditStreamCursor>(destination.to_owned()).await?;
        Ok(db.audit_entries_after(cursor.map_or(0, |cursor| cursor.last_id), limit).await?)
    }
}
