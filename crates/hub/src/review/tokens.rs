//! Least privilege: which credentials are stronger or older than they need to be.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind, Role, Scopes};
use fleetward_store::{ActorType, Reporter};
use fleetward_wire::Timestamp;

use super::{FindingKind, SecurityReview};
use crate::cache::{KnownCredential, KnownHost, StateCache};
use crate::caller::Caller;
use crate::credentials::CredentialStatus;

const UNUSED_AFTER: Duration = Duration::from_secs(90 * 24 * 3600);
const OLD_AFTER: Duration = Duration::from_secs(180 * 24 * 3600);

pub struct Finding {
    pub kind: FindingKind,
    /// Absent for a host on the shared token.
    pub token: Option<Arc<KnownCredential>>,
    pub host: Option<Arc<KnownHost>>,
    /// The scopes that it has used, if it should be narrowed to them.
    pub advice: Option<Scopes>,
}

fn finding_for(token: &KnownCredential, needed: Scopes, now: Timestamp) -> Option<(FindingKind, Option<Scopes>)> {
    let advice = Some(needed.intersect(token.scopes)).filter(|needed| ![Scopes::NONE, token.scopes].contains(needed));
    if now.since(token.last_use().map_or(token.created_at, |last| last.at)) >= UNUSED_AFTER
        && needed == token.scopes_used()
    {
        Some((FindingKind::Unused, None))
    } else if token.scopes.is_full_access() {
        Some((FindingKind::FullAccess, advice))
    } else if advice.is_some() {
        Some((FindingKind::OverScoped, advice))
    } else {
        let born_at = token.binding.as_ref().map_or(token.created_at, |binding| binding.rotated_at);
        (now.since(born_at) >= OLD_AFTER).then_some((FindingKind::Old, None))
    }
}

impl StateCache {
    /// An owner leaves no limit on a token, so it outlasts that owner's rights.
    fn has_outlived_issuer(&self, token: &KnownCredential) -> bool {
        let creator = token.created_by.id.as_ref().filter(|_| token.created_by.kind == ActorType::User);
        let user = creator.and_then(|id| self.user(id.parse().ok()?));
        token.maker.is_none() && user.is_some_and(|user| user.disabled || user.role != Role::Owner)
    }
}

/// Only our agent gives its interval in a report, and only it can have a key.
fn runs_our_agent(host: &KnownHost) -> bool {
    let live = host.live();
    let is_nixfleet = live.compat.as_ref().is_some_and(|compat| compat.nixos.is_some());
    !is_nixfleet && live.report.as_ref().is_some_and(|newest| newest.value.interval_seconds.is_some())
}

impl SecurityReview {
    /// Those that stand beside a token's one finding about its age and scopes.
    fn further_findings(&self, cache: &StateCache, caller: &Caller) -> Vec<Finding> {
        let kind_of = |token: &KnownCredential, host: Option<&Arc<KnownHost>>| match token.kind {
            CredentialKind::Session | CredentialKind::Shared | CredentialKind::Ping => None,
            CredentialKind::TrustRule | CredentialKind::Decoy | CredentialKind::Passkey => None,
            CredentialKind::Host => {
                let is_plain = |host: &Arc<KnownHost>| cache.host_tokens(host.id).iter().all(|it| it.binding.is_none());
                host.filter(|host| token.expires_at.is_none() && is_plain(host) && runs_our_agent(host))
                    .map(|_| FindingKind::PlainToken)
            }
            _ if cache.has_outlived_issuer(token) => Some(FindingKind::IssuerDisabled),
            CredentialKind::Popout if !token.scopes.iter().all(|scope| scope.is_read_only()) => {
                Some(FindingKind::WritablePopout)
            }
            _ => None,
        };
        let finding_of = |token: &Arc<KnownCredential>| {
            self.credentials.visible_credential(cache, caller, token.id).ok()?;
            let host = token.details().own_host().and_then(|id| cache.host(id));
            let kind = kind_of(token, host)
                .filter(|_| self.credentials.status_of_credential(cache, token) == CredentialStatus::Active)?;
            Some(Finding { kind, token: Some(token.clone()), host: host.cloned(), advice: None })
        };
        let mut findings: Vec<_> = cache.credentials().filter_map(finding_of).collect();
        findings.sort_by_key(|finding| finding.token.as_ref().map(|token| (token.created_at, token.id)));
        findings
    }

    pub fn security_findings(&self, caller: &Caller) -> Vec<Finding> {
        let tokens = [self.credentials.api_tokens(caller), self.credentials.popout_tokens(caller)].concat();
        let cache = self.core.cache();
        let now = self.core.now();
        // A token caps those that it made, so narrowing it must leave them what they have.
        let mut lent: HashMap<CredentialId, Scopes> = HashMap::new();
        for made in cache.credentials().filter(|made| made.kind != CredentialKind::Host && made.is_live(now)) {
            for issuer in cache.lineage(made).into_iter().flatten().skip(1) {
                let scopes = lent.entry(issuer.id).or_default();
                *scopes = scopes.union(made.scopes);
            }
        }
        let of_token = |token: Arc<KnownCredential>| {
            cache.rights_of(&token, now)?;
            let needed = token.scopes_used().union(lent.get(&token.id).copied().unwrap_or_default());
            finding_for(&token, needed, now).map(|(kind, advice)| Finding {
                kind,
                token: Some(token),
                host: None,
                advice,
            })
        };
        let of_host = |host: &Arc<KnownHost>| {
            let token = cache.host_tokens(host.id).last().cloned();
            let kind = match &token {
                _ if host.reporter == Reporter::SharedToken => FindingKind::SharedToken,
                Some(token) => finding_for(token, Scopes::NONE, now)?.0,
                None => return None,
            };
            Some(Finding { kind, token, host: Some(host.clone()), advice: None })
        };
        let of_hosts = cache.hosts().filter(|host| caller.sees(host)).filter_map(of_host);
        let mut findings: Vec<_> = tokens.into_iter().filter_map(of_token).chain(of_hosts).collect();
        findings.extend(self.further_findings(&cache, caller));
        findings.sort_by_key(|finding| finding.kind);
        findings
    }
}
