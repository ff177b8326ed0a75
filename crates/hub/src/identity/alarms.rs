//! Raising a host's alarms, and the two responses to them: dismiss, and re-enroll.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, HostId, named_enum};
use fleetward_store::{Credential, EndReason, Host};
use fleetward_wire::{Report, Timestamp};
use serde_json::json;

use super::HostIdentities;
use super::clone_detector::{CloneDetector, Observation};
use crate::Result;
use crate::cache::{KnownCredential, KnownHost, StateCache};
use crate::caller::{Author, Caller, Client, IngestPermit};
use crate::core::{Change, SecurityAlert};
use crate::credentials::{Minted, NewRegistrationToken};

named_enum! {
    /// Each is the type of an alert, which is active until a person dismisses it or re-enrolls the host.
    pub enum AlarmKind {
        TokenWithoutKey = "token-without-key",
        RetiredTokenUsed = "retired-token-used",
        Duplicated = "duplicated-host",
        DecommissionedReported = "decommissioned-host-reports",
        TokenLeaked = "token-leaked",
        SwappedTokenLeaked = "swapped-token-leaked",
    }
}

fn describe(kind: AlarmKind) -> &'static str {
    match kind {
        AlarmKind::TokenWithoutKey => "its token was used without its key, and was refused",
        AlarmKind::RetiredTokenUsed => "a token that it had replaced was used again, and was refused",
        AlarmKind::Duplicated => "two machines take turns on its token",
        AlarmKind::DecommissionedReported => "it is marked as decommissioned, and has reported",
        AlarmKind::TokenLeaked => "its token was reported as leaked",
        AlarmKind::SwappedTokenLeaked => "a token that it had before was reported as leaked",
    }
}

/// What the sender must have had, to cause an alarm.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evidence {
    /// The host's key, or a token that works.
    Copy,
    /// No more than a line of a log, which must not be enough to silence a host.
    Leak,
}

pub(crate) struct Alarm {
    kind: AlarmKind,
    sign: Evidence,
    credential_id: Option<CredentialId>,
    /// Sentences to add, each after a space.
    advice: String,
}

impl Alarm {
    pub fn new(kind: AlarmKind, sign: Evidence) -> Self {
        Self { kind, sign, credential_id: None, advice: String::new() }
    }

    /// Leads to the token's page. If it was swapped for a key, says by whom: that may have been a thief.
    pub fn about(self, token: &KnownCredential, swapped_for: Option<&KnownCredential>) -> Self {
        let advice = swapped_for.map(|bound| {
            let address = bound.issued_from.map_or("an unknown address".to_owned(), |address| address.to_string());
            let key = bound.binding.as_ref().map(|binding| binding.key.fingerprint()).unwrap_or_default();
            let at = bound.created_at.to_whole_seconds();
            format!(" At {at}, {address} swapped it for the key {key}. If that was not this host, re-enroll it.")
        });
        Self { credential_id: Some(token.id), advice: advice.unwrap_or_default(), ..self }
    }
}

impl StateCache {
    /// The live key-bound token that a plain one was swapped for.
    pub(crate) fn swapped_for(&self, plain: &KnownCredential) -> Option<Arc<KnownCredential>> {
        let tokens = self.host_tokens(plain.host_id?);
        let is_swap = |token: &&Arc<KnownCredential>| token.binding.is_some() && token.replaces == Some(plain.id);
        tokens.iter().find(is_swap).cloned()
    }
}

impl Change<'_> {
    /// An alarm that is already active is left as it is.
    pub(crate) async fn raise_alarm(&mut self, host: &Host, alarm: Alarm) -> Result<()> {
        let Alarm { kind, sign, credential_id, advice } = alarm;
        let locks = sign == Evidence::Copy && self.core.cache().account(host.account_id).settings.lock_copied_hosts;
        let source = self.author.client.address.map(|address| format!(" (from {address})")).unwrap_or_default();
        let lock = if locks { " The host is now disabled." } else { "" };
        let message = format!("{}: {}{source}.{advice}{lock}", host.name, describe(kind));
        let alert =
            SecurityAlert { host_id: Some(host.id), credential_id, ..SecurityAlert::new(kind.as_str(), message) };
        if self.raise_security_alert(alert).await? {
            self.audit("host.alarm_raised", host, json!({ "alarm": kind, "locked": locks }));
            if locks {
                self.save(Host { disabled: true, updated_at: self.now, ..host.clone() });
            }
        }
        Ok(())
    }
}

impl HostIdentities {
    fn has_alarm(&self, id: HostId, kind: AlarmKind) -> bool {
        self.core.cache().has_security_alert(kind.as_str(), Some(id), None)
    }

    pub fn alarms_of(&self, host: &Host) -> Vec<AlarmKind> {
        AlarmKind::ALL.iter().copied().filter(|kind| self.has_alarm(host.id, *kind)).collect()
    }

    /// An error here must not change the response to the request. The next such request tries again.
    pub(super) async fn raise_host_alarm(&self, host_id: Option<HostId>, alarm: Alarm, client: &Client) {
        self.raise_host_alarm_if(host_id, alarm, client, || true).await;
    }

    /// `still_holds` is asked once no other change can come between.
    pub(super) async fn raise_host_alarm_if(
        &self,
        host_id: Option<HostId>,
        alarm: Alarm,
        client: &Client,
        still_holds: impl Fn() -> bool,
    ) {
        let kind = alarm.kind;
        let quiet_host = || {
            let id = host_id.filter(|id| !self.has_alarm(*id, kind))?;
            self.core.cache().host(id).cloned()
        };
        let Some(host) = quiet_host() else { return };
        let raising = async {
            let mut change =
                self.core.begin_as(Author { client: client.clone(), ..Author::hub(host.account_id) }).await?;
            if let Some(host) = quiet_host().filter(|_| still_holds()) {
                change.raise_alarm(&host, alarm).await?;
            }
            change.commit().await
        };
        if let Err(error) = raising.await {
            tracing::error!("cannot raise the security alert {kind} for {}: {error:#}", host.name);
        }
    }

    /// Only a signed request is checked for this: with a plain token, a forged count could silence the true agent.
    pub(crate) fn is_replay(&self, caller: &Caller, reports: &[Report]) -> bool {
        let Some(host) = caller.host.as_ref().filter(|_| caller.is_key_bound()) else { return false };
        CloneDetector::observation(reports, self.core.now())
            .is_some_and(|observation| host.with_identity(|it| it.clone_detector.is_replay(&observation)))
    }

    /// The alarm that a stored report calls for, if it is not active yet.
    pub(crate) fn alarm_for_report(&self, permit: &IngestPermit, seen: Option<Observation>) -> Option<AlarmKind> {
        let is_duplicated = seen
            .filter(|_| permit.metrics)
            .is_some_and(|observation| permit.host.with_identity(|it| it.clone_detector.note(observation)));
        (is_duplicated && !self.has_alarm(permit.host.id, AlarmKind::Duplicated)).then_some(AlarmKind::Duplicated)
    }

    /// Whether these reports and the last few came from two addresses in turn, on a plain host token.
    pub(crate) fn shows_two_senders(&self, caller: &Caller, reports: &[Report]) -> bool {
        let is_plain = caller.credential.as_ref().is_some_and(|token| token.binding.is_none());
        let Some((host, address)) = caller.host.as_ref().filter(|_| is_plain).zip(caller.client.address) else {
            return false;
        };
        let now = self.core.now();
        let names_machine = CloneDetector::observation(reports, now).is_some();
        host.with_identity(|it| it.address_detector.get_or_insert_default().note(address, names_machine, now))
    }

    /// Addresses prove less than reports that name their machine, so this disables no host.
    pub(crate) async fn raise_two_senders_alarm(&self, caller: &Caller) {
        let alarm =
            Alarm { credential_id: caller.credential_id(), ..Alarm::new(AlarmKind::Duplicated, Evidence::Leak) };
        self.raise_host_alarm(caller.host.as_ref().map(|host| host.id), alarm, &caller.client).await;
    }

    /// Any request with a host's token shows that the machine is still running.
    pub(crate) async fn watch_for_decommissioned_host(&self, caller: &Caller) {
        if let Some(host) = caller.host.as_ref().filter(|host| host.decommissioned) {
            Box::pin(self.raise_decommissioned_alarm(host, &caller.client)).await;
        }
    }

    pub(crate) async fn raise_decommissioned_alarm(&self, host: &Host, client: &Client) {
        self.raise_host_alarm(Some(host.id), Alarm::new(AlarmKind::DecommissionedReported, Evidence::Copy), client)
            .await;
    }

    pub(crate) async fn raise_report_alarm(&self, host: &KnownHost, kind: AlarmKind) {
        let last_use = self
            .core
            .cache()
            .host_tokens(host.id)
            .iter()
            .filter_map(|token| token.last_use())
            .max_by_key(|last| last.at);
        let client = Client { address: last_use.and_then(|last| last.address), user_agent: None };
        self.raise_host_alarm(Some(host.id), Alarm::new(kind, Evidence::Copy), &client).await;
    }

    /// An alarm whose cause goes on is raised again.
    pub async fn dismiss_alarms(&self, caller: &Caller, id: HostId) -> Result<()> {
        let mut change = self.core.begin(caller).await?;
        let host = self.hosts.managed_host(caller, id)?;
        let kinds = self.alarms_of(&host);
        if !kinds.is_empty() {
            change.audit("host.alarms_dismissed", &host.record, json!({ "alarms": kinds }));
            change.clear_security_alerts(id).await?;
        }
        change.commit().await?;
        host.with_identity(|it| it.clone_detector = CloneDetector::default());
        Ok(())
    }

    /// Revokes all the host's tokens and keys. Returns a registration token for this host alone, and when it expires.
    pub async fn reenroll_host(&self, caller: &Caller, id: HostId) -> Result<Minted<Option<Timestamp>>> {
        let mut change = self.core.begin(caller).await?;
        let known = self.hosts.managed_host(caller, id)?;
        let host = Host { disabled: false, decommissioned: false, ..known.record.clone() };
        change.clear_security_alerts(id).await?;
        change.revoke_host(&host);
        // A copy that holds a rotated token keeps trying, and must not raise the alarm again.
        let is_left = |token: &Credential| match token.end_reason {
            None => token.kind == CredentialKind::Registration,
            Some(reason) => reason == EndReason::Rotated,
        };
        let left: Vec<_> = self
            .core
            .cache()
            .credentials()
            .filter(|token| token.host_id == Some(id) && is_left(token))
            .cloned()
            .collect();
        left.iter().for_each(|token| change.revoke(token, EndReason::Revoked));

        let name = Some(format!("Re-enroll {}", host.name));
        let new = NewRegistrationToken { name, ..Default::default() };
        let (token, record) = change.mint_registration_token(caller, new)?;
        let expires_at = record.expires_at;
        change.save(Credential { host_id: Some(id), ..record });
        change.audit("host.reenrolled", &host, json!({}));
        change.commit().await?;
        known.with_identity(|it| it.clone_detector = CloneDetector::default());
        Ok(Minted { token, record: expires_at })
    }
}
