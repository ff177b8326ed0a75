//! How a host gets its token: by spending a registration or identity token, or by swapping a plain token for a key-bound one.

mod key_bound;

use std::sync::Arc;

use fleetward_access::{CredentialKind, HostId, Selector};
use fleetward_store::{Credential, CredentialDetails, EndReason, Host, Reporter};
use fleetward_wire::Token;
use serde_json::json;

use crate::cache::{KnownCredential, StateCache};
use crate::caller::{Caller, Client, host_actor, labels_within};
use crate::core::{Change, Core};
use crate::credentials::{Credentials, Minted, RegistrationStatus};
use crate::federation::{Federation, Verified};
use crate::hosts::{Access, Hosts, normalize_host_name};
use crate::ingest::Ingest;
use crate::options::Quota;
use crate::quotas::QuotaEnforcer;
use crate::{Error, Result};

const IDENTITY_TOKEN_USED: &str = "IDENTITY_TOKEN_USED";
const ADVICE_FOR_A_TOKEN: &str = "choose another name, or revoke that host \
    and use a single-use registration token with no label that the host lacks";
const ADVICE_FOR_A_RULE: &str = "choose another name, or delete that host. \
    If its trust rule was replaced, it is enough to give it the new rule's labels";

fn unusable(why: &str) -> Error {
    Error::unauthenticated(format!("the registration token {why}")).with_code("REGISTRATION_TOKEN_INVALID")
}

pub(crate) struct Enrollments {
    core: Arc<Core>,
    quotas: Arc<QuotaEnforcer>,
    credentials: Arc<Credentials>,
    federation: Arc<Federation>,
    hosts: Arc<Hosts>,
    ingest: Arc<Ingest>,
}

impl Enrollments {
    pub fn new(
        core: &Arc<Core>,
        quotas: &Arc<QuotaEnforcer>,
        credentials: &Arc<Credentials>,
        federation: &Arc<Federation>,
        hosts: &Arc<Hosts>,
        ingest: &Arc<Ingest>,
    ) -> Arc<Self> {
        Arc::new(Self {
            core: core.clone(),
            quotas: quotas.clone(),
            credentials: credentials.clone(),
            federation: federation.clone(),
            hosts: hosts.clone(),
            ingest: ingest.clone(),
        })
    }

    /// Spends one use of a registration token on a host and its token. A denial spends nothing.
    pub async fn register(&self, token: &Token, proposed_name: &str, client: Client) -> Result<Minted<HostId>> {
        let (mut change, registrar, host) = self.begin_registering(token, proposed_name, client).await?;
        let token = change.issue_host_token(&host, &registrar);
        self.finish_registering(change, &registrar).await?;
        Ok(Minted { token, record: host.id })
    }

    /// All of a registration but the host's token. Returns the registration token as a caller, and the host.
    async fn begin_registering(
        &self,
        token: &Token,
        proposed_name: &str,
        client: Client,
    ) -> Result<(Change<'_>, Caller, Host)> {
        self.core.ensure_current().await?;
        self.credentials.watch_for_decoy(token.expose_secret(), &client);
        let identity = self.identity_in(token).await?;
        let registrar = |client| match &identity {
            Some(identity) => self.registrar_by_rule(identity, client),
            None => self.registrar(token, client),
        };
        // Looked at twice, so that a bad token never takes the lock that all changes share.
        let author = registrar(client.clone())?.0.author();
        let mut change = self.core.begin_as(author).await?;
        let (registrar, credential) = registrar(client)?;
        if let Some(identity) = &identity
            && !change.db.spend_nonce(identity.digest, identity.expires_at).await?
        {
            let why = "the identity token is refused: it has enrolled a host already";
            return Err(Error::unauthenticated(why).with_code(IDENTITY_TOKEN_USED).about(credential.id));
        }
        let name = normalize_host_name(proposed_name)?;
        let host =
            change.host_to_register(&registrar, &credential, name).map_err(|denial| denial.about(credential.id))?;
        let options = credential.enrollment().unwrap_or_default();
        let host = Host {
            registered_with: Some(credential.id),
            disabled: host.disabled || options.needs_approval,
            awaits_approval: host.awaits_approval || options.needs_approval,
            ..host
        };

        change.save(Credential {
            uses: credential.uses.saturating_add(1),
            updated_at: change.now,
            ..credential.record.clone()
        });
        change.revoke_host_tokens(host.id, EndReason::Rotated);
        change.author.actor = host_actor(&host);
        match &identity {
            Some(Verified { subject, .. }) => {
                change.audit("trust_rule.used", &credential.record, json!({ "hostId": host.id, "subject": subject }));
            }
            None => change.audit("registration_token.consumed", &credential.record, json!({ "hostId": host.id })),
        }
        change.audit("agent.registered", &host, json!({ "registrationTokenId": credential.id }));
        Ok((change, registrar, host))
    }

    /// `None` for a token of our own.
    async fn identity_in(&self, token: &Token) -> Result<Option<Verified>> {
        if !token.is_identity_token() {
            return Ok(None);
        }
        Box::pin(self.federation.verify(token.expose_secret(), |rule| rule.enrollment().is_some())).await.map(Some)
    }

    fn registrar_by_rule(&self, identity: &Verified, client: Client) -> Result<(Caller, Arc<KnownCredential>)> {
        let cache = self.core.cache();
        let rule = cache.credential(identity.rule.id).unwrap_or(&identity.rule);
        let admitted = self.core.admit(&cache, rule, client, self.core.now());
        admitted.map(|registrar| (registrar, rule.clone())).map_err(|denial| denial.about(rule.id))
    }

    fn registrar(&self, token: &Token, client: Client) -> Result<(Caller, Arc<KnownCredential>)> {
        let cache = self.core.cache();
        let now = self.core.now();
        let credential = cache.credential_with(&token.digest()).ok_or_else(|| unusable("is unknown"))?;
        let is_listed =
            credential.kind == CredentialKind::Registration && credential.end_reason != Some(EndReason::Deleted);
        let admitted = match cache.registration_status(credential, now) {
            _ if !is_listed => Err(unusable("is unknown")),
            RegistrationStatus::Active => self.core.admit(&cache, credential, client, now),
            RegistrationStatus::Used => Err(unusable("has been used up")),
            RegistrationStatus::Expired => Err(unusable("has expired")),
            RegistrationStatus::Revoked => Err(unusable("was revoked").with_code("REGISTRATION_TOKEN_REVOKED")),
        };
        admitted.map(|registrar| (registrar, credential.clone())).map_err(|denial| denial.about(credential.id))
    }

    /// Commits what `Hub::begin_registering` began.
    async fn finish_registering(&self, change: Change<'_>, registrar: &Caller) -> Result<()> {
        change.commit().await?;
        self.credentials.note_use(&self.core.cache(), registrar, self.core.now());
        Ok(())
    }
}

impl StateCache {
    /// Whether a rule for this issuer enrolled it, and its last token went with that rule. One that was revoked by itself
    /// must stay out.
    fn lost_its_rule(&self, host: &Host, issuer: &str) -> bool {
        let rule = host.registered_with.and_then(|id| self.credential(id));
        let is_gone = |rule: &&Arc<KnownCredential>| self.is_revoked(rule);
        let Some(rule) = rule.filter(|rule| rule.trust().is_some_and(|trust| trust.issuer == issuer)).filter(is_gone)
        else {
            return false;
        };
        let tokens = self.credentials().filter(|it| it.kind == CredentialKind::Host && it.host_id == Some(host.id));
        let cut_off_at = tokens.filter_map(|token| token.ended_at).max();
        cut_off_at.is_some() && self.lineage(rule).into_iter().flatten().any(|member| member.ended_at == cut_off_at)
    }
}

impl Change<'_> {
    fn host_to_register(&mut self, registrar: &Caller, token: &Credential, name: String) -> Result<Host> {
        let (labels, reenrolls) = match token.details() {
            CredentialDetails::Registration { labels, reenrolls, .. } => (labels, reenrolls),
            CredentialDetails::TrustRule { enrolls: Some(labels) } => (labels, None),
            _ => return Err(unusable("is unknown")),
        };
        let labels = labels_within(registrar, labels)?;
        // Whoever sees the new host sees the old one's past, so the old one must have had these labels too.
        let successor_of = Selector(labels.clone());
        let existing = match reenrolls {
            Some(id) => Some(self.core.cache().host(id).cloned().ok_or_else(|| unusable("is for a deleted host"))?),
            None => self.core.cache().host_named(token.account_id, &name).cloned(),
        };
        let Some(host) = existing else {
            self.reject_revival_by_agent(registrar, &name)?;
            self.charge_new_host(Quota::NewHosts)?;
            let host = self.new_host(name, labels, Reporter::HostToken, &successor_of);
            // An ephemeral host's history is erased with it, so it must not carry another's on.
            return Ok(match token.enrollment().is_some_and(|options| options.is_ephemeral) {
                true => Host { is_ephemeral: true, past_ids: Vec::new(), ..host },
                false => host,
            });
        };
        let is_free = self.core.cache().access_of(&host, self.now) == Access::None;
        // A token for many machines is spread widely, so it must not inherit just any host's name and history.
        let (may_inherit, advice) = match token.trust() {
            Some(trust) => (is_free && self.core.cache().lost_its_rule(&host, &trust.issuer), ADVICE_FOR_A_RULE),
            None => (is_free && token.max_uses == Some(1), ADVICE_FOR_A_TOKEN),
        };
        if !(may_inherit && registrar.manages(&host) && successor_of.matches(&host.labels)) {
            return Err(Error::conflict("HOST_NAME_TAKEN", format!("the host {name:?} exists already: {advice}")));
        }
        let makes_lasting = token.trust().and(token.enrollment()).is_some_and(|options| !options.is_ephemeral);
        let is_ephemeral = host.is_ephemeral && !makes_lasting;
        Ok(Host { labels: labels.or(&host.labels)?, is_ephemeral, ..host.record.clone() })
    }
}
