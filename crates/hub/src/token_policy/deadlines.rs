//! When a policy ends each token.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{AccountId, CredentialId, CredentialKind, named_enum};
use fleetward_store::{Credential, TokenPolicy};
use fleetward_wire::Timestamp;

use crate::cache::{KnownCredential, StateCache};

/// A token from before the policy lasts at least this long, and a warning comes this long before an end.
pub(super) const GRACE_PERIOD: Duration = Duration::from_hours(7 * 24);

named_enum! {
    pub enum PolicyReason {
        Lifetime = "lifetime",
        FullAccess = "full_access",
        /// Using it puts the end off.
        Idle = "idle",
    }
}

#[non_exhaustive]
pub struct AffectedToken {
    pub token: Arc<KnownCredential>,
    pub ends_at: Timestamp,
    pub reason: PolicyReason,
}

pub(super) fn days(count: u32) -> Duration {
    Duration::from_hours(24) * count
}

pub(super) fn is_governed(token: &Credential) -> bool {
    let has_kind = matches!(token.kind, CredentialKind::Api | CredentialKind::Popout | CredentialKind::Registration);
    has_kind && token.ended_at.is_none() && !token.details().is_used_up()
}

/// The limits that do not depend on use.
pub(super) fn fixed_deadline(policy: &TokenPolicy, token: &Credential) -> Option<(Timestamp, PolicyReason)> {
    let lifetime = policy.max_lifetime_days.map(|most| (token.created_at + days(most), PolicyReason::Lifetime));
    let is_forbidden = policy.forbid_full_access && token.scopes.is_full_access();
    let earliest = is_forbidden.then_some((token.created_at, PolicyReason::FullAccess)).or(lifetime)?;
    Some(with_grace(policy, token, earliest))
}

fn with_grace(policy: &TokenPolicy, token: &Credential, end: (Timestamp, PolicyReason)) -> (Timestamp, PolicyReason) {
    let not_before = policy.changed_at.filter(|at| token.created_at <= *at).map(|at| at + GRACE_PERIOD);
    (end.0.max(not_before.unwrap_or(Timestamp::MIN)), end.1)
}

impl StateCache {
    pub(super) fn governed_tokens(&self, account_id: AccountId, now: Timestamp) -> Vec<&Arc<KnownCredential>> {
        let is_wanted = |token: &&Arc<KnownCredential>| {
            token.account_id == account_id && is_governed(token) && token.is_live(now) && !self.is_revoked(token)
        };
        self.credentials().filter(is_wanted).collect()
    }

    /// A token is in use while one that it issued is, because that one would stop with it.
    fn last_uses(&self, tokens: &[&Arc<KnownCredential>]) -> HashMap<CredentialId, Timestamp> {
        let mut last_uses = HashMap::new();
        for token in tokens {
            let at = token.last_use().map_or(token.created_at, |last| last.at.max(token.created_at));
            for member in self.lineage(token).unwrap_or_default() {
                last_uses.entry(member.id).and_modify(|known: &mut Timestamp| *known = at.max(*known)).or_insert(at);
            }
        }
        last_uses
    }

    /// Those that the policy ends before their own expiry, the soonest first.
    pub(super) fn tokens_affected_by(&self, id: AccountId, policy: &TokenPolicy, now: Timestamp) -> Vec<AffectedToken> {
        let tokens = self.governed_tokens(id, now);
        let last_uses = self.last_uses(&tokens);
        let affected = tokens.into_iter().filter_map(|token| {
            let last_use = last_uses.get(&token.id).copied().unwrap_or(token.created_at);
            let idle =
                policy.idle_days.map(|most| with_grace(policy, token, (last_use + days(most), PolicyReason::Idle)));
            let (ends_at, reason) = fixed_deadline(policy, token).into_iter().chain(idle).min()?;
            let is_sooner = token.expires_at.is_none_or(|own| ends_at < own);
            is_sooner.then(|| AffectedToken { token: token.clone(), ends_at, reason })
        });
        let mut affected: Vec<_> = affected.collect();
        affected.sort_by_key(|it| (it.ends_at, it.token.id));
        affected
    }
}
