//! What a restore does so that going back in time does not bring credentials back unnoticed.

use std::collections::HashMap;
use std::hash::Hash;

use fleetward_access::CredentialKind;
use fleetward_store::{Account, Credential, Db, EndReason, Host, Record, UnannouncedRestore, User};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::merge::{merge_account, merge_credential, merge_host, merge_user, retired_by_merge, revoke};
use crate::caller::Author;
use crate::core::{Core, SecurityAlert};
use crate::{Error, Result};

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

/// Revokes every session, and leaves a record for the hub's next start. `later` is the database that the backup replaces:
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
    sessions.iter_mut().for_each(|session| revoke(session, now, EndReason::Revoked));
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

/// Audits and alerts in every account, since each may have had credentials come back.
pub(crate) async fn announce_restores(core: &Core) -> Result<()> {
    let mut change = core.begin_as(Author::hub(core.first_account_id())).await?;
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
    let details =
        json!({ "takenAt": restore.taken_at, "restoredAt": restore.restored_at, "carriedOver": restore.carried_over });
    let accounts: Vec<_> = core.cache().accounts().cloned().collect();
    for account in accounts {
        change.author = Author::hub(account.id);
        change.audit("hub.restored", &*account, details.clone());
        let alert = SecurityAlert::new("hub-restored", message.clone());
        change.raise_security_event(SecurityAlert { subject: account.id.to_string(), ..alert }).await?;
    }
    change.commit().await
}
