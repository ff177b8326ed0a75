//! Holds each token to the policy: as it is saved, whichever interface asks, and then in the background.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::CredentialKind;
use fleetward_store::{Alert, AlertEnding, AlertLevel, Credential, TokenPolicy};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::TokenPolicies;
use super::deadlines::{GRACE_PERIOD, PolicyReason, days, fixed_deadline, is_governed};
use crate::cache::{KnownCredential, Update};
use crate::caller::Author;
use crate::core::{Change, SecurityAlert};
use crate::{Error, Result};

const EXPIRING: &str = "token-expiring";
/// After downtime or a restore, the tokens that are in use get this long to show it.
const TIME_TO_BE_USED: Duration = Duration::from_hours(1);

/// Renewing a token starts such an expiry anew. A popout token has no other kind.
fn has_expiry_from(policy: &TokenPolicy, token: &Credential) -> bool {
    let deadline = fixed_deadline(policy, token).map(|(at, _)| at);
    token.kind == CredentialKind::Popout || token.expires_at == deadline
}

/// `old` is absent for a new token. A new one that asks for too much is refused, and an edit is cut to size.
fn hold_to(policy: &TokenPolicy, token: &mut Credential, old: Option<&Credential>) -> Result<()> {
    let gains_full_access = token.scopes.is_full_access() && old.is_none_or(|old| !old.scopes.is_full_access());
    if policy.forbid_full_access && gains_full_access {
        return Err(Error::invalid("the token policy forbids full access: list the scopes").with_code("TOKEN_POLICY"));
    }
    if old.is_some_and(|old| token.created_at > old.created_at && has_expiry_from(policy, old)) {
        token.expires_at = None;
    }
    let latest = match (old, policy.max_lifetime_days) {
        (Some(_), _) => fixed_deadline(policy, token).map(|(at, _)| at),
        (None, Some(most)) if token.expires_at.is_some_and(|at| at > token.created_at + days(most)) => {
            let why = format!("the token policy allows a lifetime of at most {most} days");
            return Err(Error::invalid(why).with_code("TOKEN_POLICY"));
        }
        (None, most) => most.map(|most| token.created_at + days(most)),
    };
    token.expires_at = token.expires_at.into_iter().chain(latest).min();
    Ok(())
}

impl Change<'_> {
    pub fn apply_token_policy(&mut self) -> Result<()> {
        // Undoing a leak only puts back what was there, and must never be refused.
        if self.is_exempt_from_quota() {
            return Ok(());
        }
        let cache = self.core.cache();
        for update in self.updates_mut() {
            if let Update::Credential(token) = update
                && is_governed(token)
                && let Some(account) = cache.accounts().find(|account| account.id == token.account_id)
            {
                hold_to(&account.settings.token_policy, token, cache.credential(token.id).map(|old| &old.record))?;
            }
        }
        Ok(())
    }
}

enum Step {
    SetExpiry(Arc<KnownCredential>, Timestamp, PolicyReason),
    Warn(Arc<KnownCredential>, Timestamp, bool),
    EndWarning(Arc<Alert>),
}

/// A token that was made to last only days needs no warning.
fn is_near_its_end(token: &Credential, ends_at: Timestamp, now: Timestamp) -> bool {
    ends_at <= now + GRACE_PERIOD && ends_at.since(token.created_at) >= GRACE_PERIOD
}

impl TokenPolicies {
    fn due_steps(&self, now: Timestamp) -> Vec<Step> {
        let cache = self.core.cache();
        let mut steps = Vec::new();
        let mut near_their_end = Vec::new();
        for account in cache.accounts().filter(|account| account.settings.token_policy.is_on()) {
            let affected = cache.tokens_affected_by(account.id, &account.settings.token_policy, now);
            let affected: HashMap<_, _> =
                affected.into_iter().map(|it| (it.token.id, (it.ends_at, it.reason))).collect();
            for token in cache.governed_tokens(account.id, now) {
                let by_policy = affected.get(&token.id).copied();
                let is_idle = by_policy.is_some_and(|(_, reason)| reason == PolicyReason::Idle);
                let Some(ends_at) = by_policy.map(|(at, _)| at).or(token.expires_at) else { continue };
                let is_settled = !is_idle || (ends_at <= now && now >= self.started_at + TIME_TO_BE_USED);
                let was_warned = token.options.as_ref().is_some_and(|it| it.warned_of_expiry == Some(ends_at));
                // With an idle limit of a week or less, every token would be near its end all the time.
                let is_worth_a_warning =
                    !is_idle || account.settings.token_policy.idle_days.map(days) > Some(GRACE_PERIOD);
                let is_near = is_near_its_end(token, ends_at, now) && is_worth_a_warning;
                near_their_end.extend(is_near.then_some(token.id));
                match by_policy {
                    Some((at, reason)) if is_settled => steps.push(Step::SetExpiry(token.clone(), at, reason)),
                    _ if is_near && !was_warned => steps.push(Step::Warn(token.clone(), ends_at, is_idle)),
                    _ => {}
                }
            }
        }
        let warnings = cache.alerts.active_on(None).iter().filter(|alert| alert.kind == EXPIRING);
        let outdated = warnings.filter(|alert| alert.credential_id.is_some_and(|id| !near_their_end.contains(&id)));
        steps.extend(outdated.cloned().map(Step::EndWarning));
        steps
    }

    /// A new expiry is warned of in the next round.
    pub(crate) async fn enforce_token_policies(&self) -> Result<()> {
        if self.due_steps(self.core.now()).is_empty() {
            return Ok(());
        }
        let mut change = self.core.begin_as(Author::hub(self.core.first_account_id())).await?;
        for step in self.due_steps(change.now) {
            match step {
                Step::SetExpiry(token, at, reason) => {
                    change.author = Author::hub(token.account_id);
                    change.audit("token.expiry_set", &token.record, json!({ "expiresAt": at, "reason": reason }));
                    change.save(Credential { expires_at: Some(at), updated_at: change.now, ..token.record.clone() });
                }
                Step::Warn(token, at, is_idle) => {
                    change.author = Author::hub(token.account_id);
                    change.warn_of_expiry(&token, at, is_idle).await?;
                }
                Step::EndWarning(alert) => change.end_alert(&alert, AlertEnding::Withdrawn).await?,
            }
        }
        change.commit().await
    }
}

impl Change<'_> {
    async fn warn_of_expiry(&mut self, token: &KnownCredential, at: Timestamp, is_idle: bool) -> Result<()> {
        let days_left = at.since(self.now).as_secs().div_ceil(86_400);
        let unless = if is_idle { ", unless it is used before then" } else { "" };
        let message = format!("{} expires within {days_left} days{unless}.", token.title());
        self.raise_security_alert_at(AlertLevel::Warning, SecurityAlert::about(EXPIRING, token, message)).await?;
        let mut warned = token.record.clone();
        warned.options_mut().warned_of_expiry = Some(at);
        self.save(warned);
        Ok(())
    }
}
