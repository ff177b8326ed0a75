//! Least privilege: which credentials are stronger or older than they need to be.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind, Scopes, named_enum};
use fleetward_store::Reporter;
use fleetward_wire::Timestamp;

use crate::{Caller, Hub, KnownCredential, KnownHost};

const UNUSED_AFTER: Duration = Duration::from_secs(90 * 24 * 3600);
const OLD_AFTER: Duration = Duration::from_secs(180 * 24 * 3600);

named_enum! {
    /// The most pressing first.
    pub enum FindingKind {
        FullAccess = "full_access",
        SharedToken = "shared_token",
        OverScoped = "over_scoped",
        Unused = "unused",
        Old = "old",
    }
}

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

impl Hub {
    pub fn security_findings(&self, caller: &Caller) -> Vec<Finding> {
        let tokens = [self.api_tokens(caller), self.popout_tokens(caller)].concat();
        let (directory, now) = (self.directory(), self.now());
        // A token caps those that it made, so narrowing it must leave them what they have.
        let mut lent: HashMap<CredentialId, Scopes> = HashMap::new();
        for made in directory.credentials().filter(|made| made.kind != CredentialKind::Host && made.is_live(now)) {
            for maker in directory.lineage(made).into_iter().flatten().skip(1) {
                let scopes = lent.entry(maker.id).or_default();
                *scopes = scopes.union(made.scopes);
            }
        }
        let of_token = |token: Arc<KnownCredential>| {
            directory.rights_of(&token, now)?;
            let needed = token.scopes_used().union(lent.get(&token.id).copied().unwrap_or_default());
            finding_for(&token, needed, now).map(|(kind, advice)| Finding {
                kind,
                token: Some(token),
                host: None,
                advice,
            })
        };
        let of_host = |host: &Arc<KnownHost>| {
            let token = directory.host_tokens(host.id).last().cloned();
            let kind = match &token {
                _ if host.reporter == Reporter::SharedToken => FindingKind::SharedToken,
                Some(token) => finding_for(token, Scopes::NONE, now)?.0,
                None => return None,
            };
            Some(Finding { kind, token, host: Some(host.clone()), advice: None })
        };
        let of_hosts = directory.hosts().filter(|host| caller.sees(host)).filter_map(of_host);
        let mut findings: Vec<_> = tokens.into_iter().filter_map(of_token).chain(of_hosts).collect();
        findings.sort_by_key(|finding| finding.kind);
        findings
    }
}
