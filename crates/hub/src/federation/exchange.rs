//! Token exchange (RFC 8693): an identity token for an API token that lasts an hour.

use std::time::Duration;

use fleetward_access::{CredentialKind, Scopes};
use fleetward_store::{Credential, Grantor};
use fleetward_wire::{Timestamp, Token, TokenPrefix};
use serde_json::json;

use super::Federation;
use crate::cache::{KnownCredential, Update};
use crate::caller::{Author, Client};
use crate::trail::credentials_with_a_trail;
use crate::{Error, ErrorKind, Result};

const LIFETIME: Duration = Duration::from_hours(1);
const MAX_LIVE_TOKENS_A_RULE: usize = 1000;
const ROUTE: &str = "POST /v1/token-exchange";

#[non_exhaustive]
pub struct Exchanged {
    pub token: Token,
    pub scopes: Scopes,
    pub lifetime: Duration,
}

/// What an enrollment rule has given is a host's, and no API token.
fn is_exchanged_under(token: &KnownCredential, rule: &KnownCredential) -> bool {
    token.kind == CredentialKind::Api && token.maker == Some(Grantor::Credential(rule.id))
}

impl Federation {
    /// `scopes` may ask for fewer than the rule gives.
    pub async fn exchange_token(&self, identity: &Token, scopes: Option<Scopes>, client: Client) -> Result<Exchanged> {
        let address = client.address;
        self.credentials.watch_for_decoy(identity.expose_secret(), &client);
        let outcome = Box::pin(self.exchange(identity, scopes, client)).await;
        // The route responds with 400, as the RFC says, and so does not count as a denial by itself.
        if let Some(denial) = outcome.as_ref().err().filter(|error| error.kind == ErrorKind::Unauthenticated) {
            self.audit.record_denial(ROUTE.to_owned(), None, address, denial);
        }
        outcome
    }

    async fn exchange(&self, identity: &Token, scopes: Option<Scopes>, client: Client) -> Result<Exchanged> {
        let gives = |rule: &KnownCredential| {
            rule.enrollment().is_none() && scopes.is_none_or(|asked| rule.scopes.intersect(asked) == asked)
        };
        let verified = self.verify(identity.expose_secret(), gives).await?;
        let rule = &verified.rule;
        let caller = self.core.admit(&self.core.cache(), rule, client, self.core.now());
        let caller = caller.map_err(|denial| denial.about(rule.id))?;
        let mut change = self.core.begin(&caller).await?;
        let is_live =
            |token: &&std::sync::Arc<KnownCredential>| is_exchanged_under(token, rule) && token.is_live(change.now);
        if self.core.cache().credentials().filter(is_live).count() >= MAX_LIVE_TOKENS_A_RULE {
            let why = format!("this trust rule has given {MAX_LIVE_TOKENS_A_RULE} tokens in the last hour");
            return Err(Error::throttled(Duration::from_secs(60), why));
        }
        let (token, blank) = change.mint(TokenPrefix::Api);
        let scopes = scopes.unwrap_or(rule.scopes);
        let record = Credential {
            name: Some(verified.subject.clone()),
            scopes,
            selector: rule.selector.clone(),
            maker: Some(Grantor::Credential(rule.id)),
            expires_at: Some(change.now + LIFETIME),
            ..blank
        };
        change.audit("token.exchanged", &record, json!({ "subject": verified.subject, "scopes": scopes }));
        change.commit_credential(record).await?;
        self.credentials.note_use(&self.core.cache(), &caller, self.core.now());
        Ok(Exchanged { token, scopes, lifetime: LIFETIME })
    }

    /// Those that changed nothing leave no record but their audit entries, or a busy pipeline would grow the hub.
    pub(crate) async fn prune_exchanged_tokens(&self) -> Result<()> {
        self.forget_unused_issuers();
        let expired = |now: Timestamp| -> Vec<_> {
            let cache = self.core.cache();
            let is_over = |token: &KnownCredential| token.expires_at.is_some_and(|at| at <= now);
            cache.credentials().filter(|it| is_over(it) && cache.is_exchanged(it)).map(|it| it.id).collect()
        };
        if expired(self.core.now()).is_empty() {
            return Ok(());
        }
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        let needed = credentials_with_a_trail(&self.core, &mut change.db).await?;
        for id in expired(change.now).into_iter().filter(|id| !needed.contains(id)) {
            change.save(Update::CredentialDeleted(id));
        }
        change.commit().await
    }
}
