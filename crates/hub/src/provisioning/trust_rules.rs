//! The document's trust rules.

use std::sync::Arc;

use fleetward_store::{Credential, Trust};
use serde_json::json;

use super::fields::{Fields, fields_of};
use super::matching::{Desired, Key, Matcher, at, required_name, with_ids_where_needed};
use super::plan::ConfigAction;
use super::plan::ConfigSection::TrustRules;
use super::{Applying, Provisioning};
use crate::cache::KnownCredential;
use crate::caller::Caller;
use crate::federation::{MAX_TRUST_RULES, NewTrustRule};
use crate::text::within;
use crate::{Error, Result};

fn name_of(rule: &Credential) -> &str {
    rule.name.as_deref().unwrap_or_default()
}

fn key_of(rule: &Arc<KnownCredential>) -> Key {
    (rule.id.to_string(), name_of(rule).to_owned())
}

fn trust_fields(rule: &Credential) -> Fields {
    let grant = match rule.enrollment() {
        Some(options) => json!({
            "enrollment": {
                "labels": rule.selector,
                "ephemeral": options.is_ephemeral,
                "needs_approval": options.needs_approval,
            },
        }),
        None => json!({ "scopes": rule.scopes, "selector": rule.selector }),
    };
    fields_of([json!({ "name": rule.name }), json!(rule.trust()), grant])
}

/// Whether they admit the same workloads and give the same, whatever their names and pasted keys.
fn mean_the_same(one: &Credential, other: &Credential) -> bool {
    let terms = |rule: &Credential| {
        let trust = rule.trust().map(|trust| Trust { jwks: trust.jwks.as_ref().map(|_| json!({})), ..trust.clone() });
        (trust, rule.scopes, rule.selector.clone(), rule.enrollment())
    };
    terms(one) == terms(other)
}

impl Provisioning {
    pub(super) fn export_trust_rules(&self, caller: &Caller) -> Vec<Fields> {
        with_ids_where_needed(
            self.federation.trust_rules(caller).iter().map(|it| (key_of(it), trust_fields(it))).collect(),
        )
    }
}

impl Applying<'_> {
    pub(super) async fn apply_trust_rules(&mut self, desired: Option<Vec<Desired<NewTrustRule>>>) -> Result<()> {
        let Some(desired) = desired else { return Ok(()) };
        let count = within("the number of trust rules", desired.len(), 0..=MAX_TRUST_RULES)?;
        let mut matcher = Matcher::new(self.hub.federation.trust_rules(self.caller), key_of, &desired);
        for (index, item) in desired.into_iter().enumerate() {
            self.apply_trust_rule(&mut matcher, item).await.map_err(at(TrustRules, index))?;
        }
        let rest: Vec<_> = matcher.rest().collect();
        if !self.prunes {
            return within("the number of trust rules", count + rest.len(), 0..=MAX_TRUST_RULES).map(drop);
        }
        for rule in rest {
            let revoked = self.change.delete_trust_rule(self.caller, rule.clone()).await?;
            self.plan_change(TrustRules, name_of(&rule), None, None).credentials_revoked = revoked;
        }
        Ok(())
    }

    async fn apply_trust_rule(
        &mut self,
        matcher: &mut Matcher<Arc<KnownCredential>>,
        item: Desired<NewTrustRule>,
    ) -> Result<()> {
        let stored = matcher.take_known(item.id.as_deref(), required_name(item.fields.name.as_deref())?)?;
        let rule = self.change.draft_trust_rule(item.fields)?;
        let before = stored.as_ref().map(|old| trust_fields(old));
        let after = trust_fields(&rule);
        if before.as_ref() == Some(&after) {
            return Ok(());
        }
        let name = name_of(&rule).to_owned();
        let mut revoked = None;
        match stored {
            Some(old) if mean_the_same(&old, &rule) => {
                let jwks = rule.trust().and_then(|trust| trust.jwks.clone());
                self.change.update_trust_rule(self.caller, &old, rule.name, jwks)?;
            }
            Some(old) => {
                revoked = Some(self.change.delete_trust_rule(self.caller, old).await?);
                self.change.add_trust_rule(self.caller, rule)?;
            }
            None => self.change.add_trust_rule(self.caller, rule)?,
        }
        if let Some(count) = revoked.filter(|count| *count > 0 && !self.prunes) {
            let why =
                format!("this replaces the rule, and revokes the {count} tokens that it gave; that needs --prune");
            return Err(Error::conflict("PRUNE_REQUIRED", why));
        }
        let planned = self.plan_change(TrustRules, &name, before, Some(after));
        if let Some(count) = revoked {
            planned.action = ConfigAction::Replace;
            planned.credentials_revoked = count;
        }
        Ok(())
    }
}
