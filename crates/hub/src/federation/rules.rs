//! Adding, listing, editing and deleting trust rules.

use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, Labels, Scope, Scopes, Selector};
use fleetward_store::{Credential, EnrollmentOptions, Trust};
use serde_json::{Value, json};

use super::Federation;
use super::validate::check_trust;
use crate::cache::KnownCredential;
use crate::caller::Caller;
use crate::core::Change;
use crate::text::{title, within};
use crate::trail::family_of;
use crate::{Error, Result};

pub(crate) const MAX_TRUST_RULES: usize = 100;

pub enum Grant {
    /// API tokens, by token exchange.
    Scopes(Scopes, Selector),
    /// One host for each identity token.
    Enrollment(Labels, EnrollmentOptions),
}

pub struct NewTrustRule {
    pub name: Option<String>,
    pub trust: Trust,
    pub grant: Grant,
}

impl Change<'_> {
    /// Validates it, and saves nothing.
    pub(crate) fn draft_trust_rule(&self, new: NewTrustRule) -> Result<Credential> {
        check_trust(&new.trust)?;
        let name = title("name", new.name.as_deref())?.unwrap_or_else(|| "Trust rule".to_owned());
        let (scopes, selector, enrollment) = match new.grant {
            Grant::Scopes(scopes, _) if scopes.is_full_access() => {
                return Err(Error::invalid("scopes: a trust rule cannot give full access, so list them"));
            }
            Grant::Scopes(scopes, selector) => (scopes, selector, None),
            Grant::Enrollment(labels, options) => (Scope::HostsManage.into(), Selector(labels), Some(options)),
        };
        let mut rule =
            Credential { name: Some(name), scopes, selector, ..self.without_secret(CredentialKind::TrustRule) };
        rule.options_mut().trust = Some(new.trust);
        rule.options_mut().enrollment = enrollment;
        Ok(rule)
    }

    /// One that a token adds has no more rights than that token, and stops with it.
    pub(crate) fn add_trust_rule(&mut self, caller: &Caller, mut rule: Credential) -> Result<()> {
        self.require_lasting_caller(caller)?;
        rule.maker = self.core.cache().grant(caller, &rule)?;
        let Trust { issuer, audience, claims, .. } = rule.trust().cloned().unwrap_or_default();
        let enrollment = rule.enrollment();
        let summary = json!({
            "issuer": issuer, "audience": audience, "claims": claims,
            "scopes": enrollment.is_none().then_some(rule.scopes), "selector": rule.selector, "enrollment": enrollment,
        });
        self.audit("trust_rule.created", &rule, summary);
        self.save(rule);
        Ok(())
    }

    /// A rule would stop with it within the hour.
    fn require_lasting_caller(&self, caller: &Caller) -> Result<()> {
        match caller.credential.as_ref().is_some_and(|own| self.core.cache().is_exchanged(own)) {
            true => Err(Error::forbidden("a token from an exchange cannot change trust rules")),
            false => Ok(()),
        }
    }

    /// Issuers rotate their keys, and what the rule has given must outlast that.
    pub(crate) fn update_trust_rule(
        &mut self,
        caller: &Caller,
        old: &Credential,
        name: Option<String>,
        jwks: Option<Value>,
    ) -> Result<()> {
        self.require_lasting_caller(caller)?;
        let name = title("name", name.as_deref())?.or_else(|| old.name.clone());
        let mut rule = Credential { name, updated_at: self.now, ..old.clone() };
        let editor = self.core.cache().grant(caller, &rule)?;
        let mut trust = old.trust().cloned().unwrap_or_default();
        let has_new_keys = jwks.is_some() && jwks != trust.jwks;
        if has_new_keys {
            trust.jwks = jwks;
            check_trust(&trust)?;
            rule.editor = editor;
            rule.options_mut().trust = Some(trust);
            rule.options_mut().keys_changed_at = Some(self.now);
        }
        self.audit("trust_rule.updated", &rule, json!({ "keysChanged": has_new_keys }));
        self.save(rule);
        Ok(())
    }

    /// Returns how many working credentials go with it. The hosts that it enrolled stay listed, as revoked.
    pub(crate) async fn delete_trust_rule(&mut self, caller: &Caller, rule: Arc<KnownCredential>) -> Result<usize> {
        self.require_lasting_caller(caller)?;
        caller.principal.may_grant(rule.scopes, &rule.selector)?;
        let family = family_of(self.core, &mut self.db, vec![rule.clone()], None).await?;
        let given = family.issued().iter().filter(|given| given.is_live(self.now)).count();
        self.audit("trust_rule.deleted", &rule.record, json!({ "credentialsRevoked": given }));
        self.revoke_all(&family.members);
        Ok(given)
    }
}

impl Federation {
    /// Of every account, oldest first. A rule may have been revoked with the token that made it.
    pub(super) fn unrevoked_rules(&self) -> Vec<Arc<KnownCredential>> {
        let cache = self.core.cache();
        let mut rules = cache.trust_rules();
        rules.retain(|rule| !cache.is_revoked(rule));
        rules
    }

    /// Oldest first, which is the order in which they are tried.
    pub fn trust_rules(&self, caller: &Caller) -> Vec<Arc<KnownCredential>> {
        let mut rules = self.unrevoked_rules();
        rules.retain(|rule| rule.account_id == caller.account_id && caller.selector().covers(&rule.selector));
        rules
    }

    pub async fn create_trust_rule(&self, caller: &Caller, new: NewTrustRule) -> Result<Arc<KnownCredential>> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        within("the number of trust rules", self.trust_rules(caller).len() + 1, 0..=MAX_TRUST_RULES)?;
        let rule = change.draft_trust_rule(new)?;
        let id = rule.id;
        change.add_trust_rule(caller, rule)?;
        change.commit().await?;
        self.trust_rule(caller, id)
    }

    fn trust_rule(&self, caller: &Caller, id: CredentialId) -> Result<Arc<KnownCredential>> {
        let found = self.trust_rules(caller).into_iter().find(|rule| rule.id == id);
        found.ok_or_else(|| Error::not_found("NOT_FOUND", "no such trust rule"))
    }

    /// What is absent stays as it is.
    pub async fn edit_trust_rule(
        &self,
        caller: &Caller,
        id: CredentialId,
        name: Option<String>,
        jwks: Option<Value>,
    ) -> Result<Arc<KnownCredential>> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        change.update_trust_rule(caller, &self.trust_rule(caller, id)?.record, name, jwks)?;
        change.commit().await?;
        self.trust_rule(caller, id)
    }

    /// Revokes every token that it gave.
    pub async fn delete_trust_rule(&self, caller: &Caller, id: CredentialId) -> Result<()> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        change.delete_trust_rule(caller, self.trust_rule(caller, id)?).await?;
        change.commit().await
    }
}
