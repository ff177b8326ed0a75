//! Least privilege: what a credential can reach, and which ones are stronger or older than they need to be.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind, Principal, Scopes, named_enum};
use fleetward_store::{Credential, EndReason, Reporter};
use fleetward_wire::{Timestamp, TokenPrefix};
use serde_json::json;

use super::grants::no_such_token;
use crate::{Caller, Client, Hub, KnownCredential, KnownHost, Minted, Result};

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

pub struct Reach {
    /// Absent while the credential is refused.
    pub principal: Option<Principal>,
    /// The hosts that it can read, manage or report for.
    pub hosts: Vec<Arc<KnownHost>>,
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

    /// The shared token's id is the nil UUID.
    pub fn reach(&self, caller: &Caller, id: CredentialId) -> Result<Reach> {
        let (directory, now) = (self.directory(), self.now());
        let is_visible = |credential: &&Arc<KnownCredential>| match credential.host_id {
            Some(host_id) => directory.host(host_id).is_some_and(|host| caller.sees(host)),
            None => credential.account_id == caller.account_id && caller.selector().covers(&credential.selector),
        };
        let credential = self.credential_by_id(&directory, id).filter(is_visible).ok_or_else(no_such_token)?;
        // As from an address that its ranges allow.
        let ranges = directory.lineage(credential).into_iter().flatten().flat_map(|member| &member.allowed_ranges);
        let admit = |address| self.admit(&directory, credential, Client { address, user_agent: None }, now).ok();
        let Some(holder) = ranges.map(|range| Some(range.network())).chain([None]).find_map(admit) else {
            return Ok(Reach { principal: None, hosts: Vec::new() });
        };
        let hosts = directory.hosts().filter(|host| caller.sees(host) && holder.reaches(host)).cloned().collect();
        Ok(Reach { principal: Some(holder.principal), hosts })
    }

    /// Gives an API or popout token a new secret. It keeps its id, its rights and the hosts that it holds.
    pub async fn renew_token(&self, caller: &Caller, id: CredentialId) -> Result<Minted<Arc<KnownCredential>>> {
        let mut change = self.begin(caller).await?;
        let of_kind = |kind, prefix| self.unended_token(caller, kind, id).map(|token| (token, prefix));
        let (old, prefix) = of_kind(CredentialKind::Api, TokenPrefix::Api)
            .or_else(|_| of_kind(CredentialKind::Popout, TokenPrefix::Popout))?;
        let editor = self.grant(caller, &old)?.or(old.editor);
        let (token, fresh) = change.mint(prefix);
        let Credential { digest, digest_is_sha3, prefix, suffix, created_at, updated_at, .. } = fresh;
        let renewed =
            Credential { digest, digest_is_sha3, prefix, suffix, editor, created_at, updated_at, ..old.clone() };
        change.audit(&format!("{}_token.renewed", old.kind), &renewed, json!({}));
        change.save(renewed);
        // The old digest stays on record under another id, as every ended token's does.
        change.end(&Credential { id: fresh.id, ..old }, EndReason::Rotated);
        change.commit().await?;
        Ok(Minted { token, record: self.directory().credential(id).cloned().ok_or_else(no_such_token)? })
    }
}
