//! What a restore does so that going back in time does not bring credentials back unnoticed.

use std::collections::HashMap;
use std::hash::Hash;

use fleetward_access::{CredentialKind, Scopes};
use fleetward_store::{
    Account, Binding, Credential, Db, EndReason, Host, Record, Reporter, RetiredToken, UnannouncedRestore, User,
};
use fleetward_wire::binding::HexDigest;
use fleetward_wire::{Timestamp, TokenDigest};
use serde_json::json;

use crate::change::Author;
use crate::{Error, Hub, Result, SecurityAlert, has_second_factor};

async fn load_all<R: Record, K: Eq + Hash + Send>(
    db: &mut Db,
    key_of: impl Fn(&R) -> K + Sync,
) -> Result<HashMap<K, R>> {
    let mut records = HashMap::new();
    db.for_each(|record| drop(records.insert(key_of(&record), record))).await?;
    Ok(records)
}

/// Applies `merge` to each restored record and its later self. Returns those that changed, before and after.
async fn carry_over<R: Record + Clone + PartialEq, K: Eq + Hash + Send + Sync>(
    db: &mut Db,
    later: &mut Db,
    key_of: impl Fn(&R) -> K + Sync,
    merge: impl Fn(&mut R, Option<&R>),
) -> Result<(Vec<R>, Vec<R>)> {
    let later = load_all(later, &key_of).await?;
    let mut changed: (Vec<R>, Vec<R>) = Default::default();
    for (key, restored) in load_all(db, &key_of).await? {
        let mut merged = restored.clone();
        merge(&mut merged, later.get(&key));
        changed.extend((merged != restored).then_some((restored, merged)));
    }
    db.save_all(&changed.1).await?;
    Ok(changed)
}

pub(crate) fn end(credential: &mut Credential, at: Timestamp, reason: EndReason) {
    if credential.ended_at.is_none() {
        credential.ended_at = Some(at);
        credential.end_reason = Some(reason);
    }
}

/// Announcing a token or reporting its leak leaves `updated_at` alone, so either side may know what the other lacks.
fn merge_binding(stored: (TokenDigest, Binding), known: (TokenDigest, Binding)) -> (TokenDigest, Binding) {
    let ((digest, newer), (_, older)) = match stored.1.rotations > known.1.rotations {
        true => (stored, known),
        false => (known, stored),
    };
    // An agent that was told to fall back announces a next token against the older one.
    let may_be_unused = |next: &HexDigest| next.0 != digest && newer.rotations <= older.rotations + 1;
    let next = newer.next.or(older.next.filter(may_be_unused));
    let leaks = [newer.leaked, older.leaked];
    let leaked = [next, Some(HexDigest(digest))].into_iter().flatten().find(|token| leaks.contains(&Some(*token)));
    (digest, Binding { next, leaked: leaked.or(newer.leaked), ..newer })
}

pub(crate) fn merge_credential(restored: &mut Credential, later: Option<&Credential>, now: Timestamp) {
    // Version 0.1 removed the record of a deleted registration token.
    let Some(later) = later else { return end(restored, now, EndReason::Revoked) };
    if let Some(at) = later.ended_at {
        end(restored, at, later.end_reason.unwrap_or(EndReason::Revoked));
    }
    if restored.ended_at.is_some() {
        return;
    }
    // A token that was renewed or has rotated itself keeps its present secret.
    match restored.binding.as_deref_mut().zip(later.binding.as_deref()) {
        Some((binding, later_binding)) => {
            (restored.digest, *binding) = merge_binding((restored.digest, *binding), (later.digest, *later_binding));
        }
        None => restored.digest = later.digest,
    }
    restored.digest_is_sha3 = later.digest_is_sha3;
    restored.prefix = later.prefix.clone();
    restored.suffix = later.suffix.clone();
    restored.uses = restored.uses.max(later.uses);
    restored.expires_at = restored.expires_at.into_iter().chain(later.expires_at).min();
    if !later.allowed_ranges.is_empty() {
        let was_allowed =
            |range| restored.allowed_ranges.is_empty() || restored.allowed_ranges.iter().any(|old| old.contains(range));
        if later.allowed_ranges.iter().all(was_allowed) {
            restored.allowed_ranges = later.allowed_ranges.clone();
        }
    }
    let scopes = restored.scopes.intersect(later.scopes);
    match restored.selector.intersect(&later.selector) {
        Some(selector) if scopes != Scopes::NONE || restored.scopes == Scopes::NONE => {
            restored.scopes = scopes;
            restored.selector = selector;
        }
        _ => end(restored, now, EndReason::Revoked),
    }
}

/// The tokens of a key-bound host that a merge rotates past. Unless they are on record, a copy of one raises no alert.
pub(crate) fn retired_by_merge(old: &Credential, new: &Credential, now: Timestamp) -> Vec<RetiredToken> {
    let Some(host_id) = new.host_id.filter(|_| new.binding.is_some() && new.digest != old.digest) else {
        return Vec::new();
    };
    let digests = |it: &Credential| [Some(it.digest), it.binding.as_ref().and_then(|it| it.next).map(|next| next.0)];
    let replaced = digests(old).into_iter().filter(|digest| !digests(new).contains(digest)).flatten();
    replaced.map(|digest| RetiredToken { digest, host_id, credential_id: new.id, retired_at: now }).collect()
}

pub(crate) fn merge_user(restored: &mut User, later: Option<&User>) {
    let Some(later) = later else { return };
    if restored.password_hash != later.password_hash {
        restored.password_hash = later.password_hash.clone();
        restored.logins.has_weak_password = later.logins.has_weak_password;
    }
    if has_second_factor(later) {
        restored.second_factor = later.second_factor.clone();
    }
    restored.disabled |= later.disabled;
    restored.role = restored.role.min(later.role);
    restored.selector = restored.selector.intersect(&later.selector).unwrap_or_else(|| later.selector.clone());
}

pub(crate) fn merge_host(restored: &mut Host, later: Option<&Host>) {
    let Some(later) = later else { return };
    restored.disabled |= later.disabled;
    if restored.deleted_at.is_none() && later.deleted_at.is_some() {
        restored.deleted_at = later.deleted_at;
        restored.may_reenroll = later.may_reenroll;
    }
    // No shared or API token may speak for it any more.
    if later.reporter == Reporter::HostToken && later.shared_until.is_none() {
        restored.reporter = Reporter::HostToken;
        restored.shared_until = None;
        restored.metrics_holder = None;
        restored.containers_holder = None;
    }
}

pub(crate) fn merge_account(restored: &mut Account, later: Option<&Account>) {
    let Some(later) = later.map(|later| &later.settings) else { return };
    let settings = &mut restored.settings;
    settings.shared_token_mode = settings.shared_token_mode.max(later.shared_token_mode);
    settings.require_second_factor |= later.require_second_factor;
    settings.reauth_all_sessions |= later.reauth_all_sessions;
    settings.lock_copied_hosts |= later.lock_copied_hosts;
    // Agents have followed each rotation since, and a retired key may have leaked.
    if !later.tls_keys.is_empty() {
        settings.tls_keys = later.tls_keys.clone();
    }
}

/// Ends every session, and leaves word for the hub's next start. `later` is the database that the backup replaces:
/// whatever took access away there does so here, and the number of records that this changed is returned.
pub async fn finish_restore(db: &mut Db, taken_at: Timestamp, later: Option<&mut Db>) -> Result<Option<u32>> {
    let now = Timestamp::now();
    let mut sessions = Vec::new();
    db.for_each(|credential: Credential| {
        sessions.extend(
            (credential.kind == CredentialKind::Session && credential.ended_at.is_none()).then_some(credential),
        );
    })
    .await?;
    sessions.iter_mut().for_each(|session| end(session, now, EndReason::Revoked));
    db.save_all(&sessions).await?;

    let mut carried_over = None;
    if let Some(later) = later {
        let accounts = load_all(later, |account: &Account| account.id).await?;
        if !load_all(db, |account: &Account| account.id).await?.keys().all(|id| accounts.contains_key(id)) {
            return Err(Error::invalid(
                "--revocations-from names the data of another hub, or older data than the backup",
            ));
        }
        let merge_token =
            |restored: &mut Credential, later: Option<&Credential>| merge_credential(restored, later, now);
        let (accounts, _) = carry_over(db, later, |account: &Account| account.id, merge_account).await?;
        let (users, _) = carry_over(db, later, |user: &User| user.id, merge_user).await?;
        let (hosts, _) = carry_over(db, later, |host: &Host| host.id, merge_host).await?;
        let (old, new) = carry_over(db, later, |credential: &Credential| credential.id, merge_token).await?;
        let retired: Vec<_> = old.iter().zip(&new).flat_map(|(old, new)| retired_by_merge(old, new, now)).collect();
        db.save_all(&retired).await?;
        carried_over = Some((accounts.len() + users.len() + hosts.len() + old.len()) as u32);
    }
    db.save(&UnannouncedRestore { restored_at: now, taken_at, carried_over }).await?;
    Ok(carried_over)
}

impl Hub {
    /// Audits and alerts in every account, since each may have had credentials come back.
    pub(crate) async fn announce_restores(&self) -> Result<()> {
        let mut change = self.begin_as(Author::hub(self.first_account_id())).await?;
        let restores = load_all(&mut change.db, |restore: &UnannouncedRestore| restore.restored_at).await?;
        let Some(restore) = restores.values().max_by_key(|restore| restore.restored_at) else { return Ok(()) };
        for restored_at in restores.keys() {
            change.db.delete::<UnannouncedRestore>(*restored_at).await?;
        }
        let since = match restore.carried_over {
            Some(_) => "Revocations made after that were carried over from the old database.",
            None => {
                "Tokens that were revoked or spent, passwords that were changed, and users and hosts that were \
                 disabled or deleted after that may work again. Check them."
            }
        };
        let taken_at = restore.taken_at.to_whole_seconds();
        let message = format!("The hub was restored from a backup of {taken_at}, and all sessions have ended. {since}");
        let details = json!({ "takenAt": restore.taken_at, "restoredAt": restore.restored_at, "carriedOver": restore.carried_over });
        let accounts: Vec<_> = self.directory().accounts().cloned().collect();
        for account in accounts {
            change.author = Author::hub(account.id);
            change.audit("hub.restored", &*account, details.clone());
            let alert = SecurityAlert::new("hub-restored", message.clone());
            change.raise_security_event(SecurityAlert { subject: account.id.to_string(), ..alert }).await?;
        }
        change.commit().await
    }
}

#[cfg(test)]
mod tests {
    use fleetward_wire::HostKey;

    use super::*;

    fn token(number: u8) -> HexDigest {
        HexDigest(TokenDigest([number; 32]))
    }

    /// Each side is its rotations, which also number its token, then its next and its leaked token.
    fn merged(sides: [(u8, Option<u8>, Option<u8>); 2]) -> (u8, Option<u8>, Option<u8>) {
        let key = HostKey::generate().public();
        let [stored, known] = sides.map(|(rotations, next, leaked)| {
            let next = next.map(token);
            let leaked = leaked.map(token);
            (token(rotations).0, Binding { key, rotations: rotations.into(), rotated_at: Timestamp::MIN, next, leaked })
        });
        let (digest, binding) = merge_binding(stored, known);
        assert_eq!(u32::from(digest.0[0]), binding.rotations);
        (digest.0[0], binding.next.map(|next| next.0.0[0]), binding.leaked.map(|leaked| leaked.0.0[0]))
    }

    #[test]
    fn a_key_bound_token_never_goes_back_and_a_used_next_token_does_not_return() {
        assert_eq!(merged([(2, None, None), (1, Some(2), None)]), (2, None, None));
        assert_eq!(merged([(0, Some(1), None), (1, None, None)]), (1, None, None));
        assert_eq!(merged([(0, Some(1), None), (2, None, None)]), (2, None, None));
    }

    #[test]
    fn an_announcement_or_a_leak_that_only_one_side_knows_is_kept() {
        assert_eq!(merged([(1, Some(2), Some(1)), (1, None, Some(0))]), (1, Some(2), Some(1)));
        assert_eq!(merged([(1, None, None), (1, Some(2), Some(2))]), (1, Some(2), Some(2)));
        assert_eq!(merged([(0, Some(9), None), (1, None, None)]), (1, Some(9), None));
    }
}
