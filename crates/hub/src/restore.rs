//! What a restore does so that going back in time does not bring credentials back unnoticed.

use std::collections::HashMap;
use std::hash::Hash;

use fleetward_access::{CredentialKind, Scopes};
use fleetward_store::{Account, Credential, Db, EndReason, Host, Record, Reporter, UnannouncedRestore, User};
use fleetward_wire::Timestamp;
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

/// Applies `merge` to each restored record and its later self, and gives how many that changed.
async fn carry_over<R: Record + Clone + PartialEq, K: Eq + Hash + Send + Sync>(
    db: &mut Db,
    later: &mut Db,
    key_of: impl Fn(&R) -> K + Sync,
    merge: impl Fn(&mut R, Option<&R>),
) -> Result<u32> {
    let later = load_all(later, &key_of).await?;
    let mut changed = Vec::new();
    for (key, restored) in load_all(db, &key_of).await? {
        let mut merged = restored.clone();
        merge(&mut merged, later.get(&key));
        changed.extend((merged != restored).then_some(merged));
    }
    db.save_all(&changed).await?;
    Ok(changed.len() as u32)
}

pub(crate) fn end(credential: &mut Credential, at: Timestamp, reason: EndReason) {
    if credential.ended_at.is_none() {
        credential.ended_at = Some(at);
        credential.end_reason = Some(reason);
    }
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
    restored.digest = later.digest;
    restored.digest_is_sha3 = later.digest_is_sha3;
    restored.prefix = later.prefix.clone();
    restored.suffix = later.suffix.clone();
    restored.binding = later.binding.clone();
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
        carried_over = Some(
            carry_over(db, later, |account: &Account| account.id, merge_account).await?
                + carry_over(db, later, |user: &User| user.id, merge_user).await?
                + carry_over(db, later, |host: &Host| host.id, merge_host).await?
                + carry_over(db, later, |credential: &Credential| credential.id, merge_token).await?,
        );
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
