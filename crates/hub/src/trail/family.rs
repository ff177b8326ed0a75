//! A credential, every credential whose secret its holder may have come to know, and all that they changed.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use fleetward_access::{CredentialId, CredentialKind, UserId};
use fleetward_store::{CredentialChange, Db, SubjectKind};
use fleetward_wire::Timestamp;

use crate::Result;
use crate::cache::{KnownCredential, StateCache};
use crate::core::Core;

pub(crate) struct Family {
    /// The roots, then what came from them.
    pub members: Vec<Arc<KnownCredential>>,
    /// Oldest first.
    pub changes: Vec<CredentialChange>,
    roots: usize,
    ids: HashSet<CredentialId>,
}

impl Family {
    pub fn issued(&self) -> &[Arc<KnownCredential>] {
        &self.members[self.roots..]
    }

    pub fn includes(&self, id: Option<CredentialId>) -> bool {
        id.is_some_and(|id| self.ids.contains(&id))
    }
}

/// The token whose new secret the change gave out.
fn renewed_by(change: &CredentialChange) -> Option<CredentialId> {
    let issued_at = |state: &Option<serde_json::Value>| Some(state.as_ref()?["secret_issued_at"].clone());
    let is_renewal =
        change.kind == SubjectKind::Credential && issued_at(&change.old_state) != issued_at(&change.new_state);
    change.subject_id.parse().ok().filter(|_| is_renewal)
}

fn by_issuer(cache: &StateCache, spared: Option<UserId>) -> HashMap<CredentialId, Vec<Arc<KnownCredential>>> {
    let mut issued: HashMap<CredentialId, Vec<Arc<KnownCredential>>> = HashMap::new();
    for credential in cache.credentials() {
        // Whoever added a passkey to that user has logged in as them with it.
        let is_own = spared.is_some() && credential.details().own_user() == spared;
        let is_spared = is_own && cache.passkey_behind(credential).is_none();
        let is_old_secret = credential.details().renewed_as().is_some();
        if let Some(issuer) = credential.issuer_id().filter(|_| !is_spared && !is_old_secret) {
            issued.entry(issuer).or_default().push(credential.clone());
        }
    }
    issued
}

/// The sessions of `spared` are left out with all that they made: that user is the one who cleans up.
pub(crate) async fn family_of(
    core: &Core,
    db: &mut Db,
    roots: Vec<Arc<KnownCredential>>,
    spared: Option<UserId>,
) -> Result<Family> {
    let issued = by_issuer(&core.cache(), spared);
    let mut family = Family { members: Vec::new(), changes: Vec::new(), roots: roots.len(), ids: HashSet::new() };
    // Each with the time from which it counts: what a token did before it was renewed was its old holder's doing.
    let mut since: HashMap<CredentialId, Timestamp> = HashMap::new();
    let mut waiting: std::collections::VecDeque<_> = roots.into_iter().map(|root| (root, Timestamp::MIN)).collect();
    while let Some((member, from)) = waiting.pop_front() {
        let known_from = since.get(&member.id).copied();
        if known_from.is_some_and(|known| known <= from) {
            continue;
        }
        since.insert(member.id, from);
        let children = issued.get(&member.id).into_iter().flatten().filter(|child| child.created_at >= from);
        waiting.extend(children.map(|child| (child.clone(), Timestamp::MIN)));
        if member.kind != CredentialKind::Host {
            let mut changes = db.changes_by(member.id, from).await?;
            changes.retain(|change| known_from.is_none_or(|known| change.at < known));
            let cache = core.cache();
            let renewed = |change: &CredentialChange| Some((cache.credential(renewed_by(change)?)?.clone(), change.at));
            waiting.extend(changes.iter().filter_map(renewed));
            family.changes.extend(changes);
        }
        if family.ids.insert(member.id) {
            family.members.push(member);
        }
    }
    family.changes.sort_by_key(|change| change.id);
    Ok(family)
}

/// The credentials that something else leads back to.
pub(crate) async fn credentials_with_a_trail(core: &Core, db: &mut Db) -> Result<HashSet<CredentialId>> {
    let mut ids: HashSet<_> = db.credentials_with_changes().await?.into_iter().collect();
    let cache = core.cache();
    ids.extend(cache.credentials().filter_map(|credential| credential.issued_by));
    ids.extend(cache.hosts().filter_map(|host| host.created_with));
    ids.extend(cache.alerts.active().filter_map(|alert| alert.credential_id));
    Ok(ids)
}
