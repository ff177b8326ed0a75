//! What a hub does when its database has lost commits, as after a failover to a standby that was behind.
//!
//! It takes the database as it is, but whatever took access away is written again first, as after a restore.

use fleetward_store::{Account, Channel, Command, CommandStatus, Credential, Db, EndReason, Host, RetiredToken};
use fleetward_wire::Timestamp;
use serde_json::json;

use super::merge::{merge_account, merge_credential, merge_host, merge_user, retired_by_merge, revoke};
use crate::cache::{AlertUpdate, StateCache, Update};
use crate::caller::{Author, Target};
use crate::core::{Core, SecurityAlert, write_updates};
use crate::{Error, Result};

/// The record with `merge` applied, if that changes it.
fn merged<R: Clone + PartialEq + Into<Update>>(stored: &R, merge: impl FnOnce(&mut R)) -> Option<Update> {
    let mut record = stored.clone();
    merge(&mut record);
    (record != *stored).then(|| record.into())
}

/// A record that was edited since the failover keeps that edit. It only takes what can never be undone.
impl StateCache {
    fn lost_restrictions(&self, stored: &Self, now: Timestamp) -> Vec<Update> {
        let accounts = stored.accounts().filter_map(|account| {
            let known = self.accounts().find(|known| known.id == account.id)?;
            let newest_key = |it: &Account| it.settings.tls_keys.first().map(|key| key.created_at);
            merged(&**account, |record| {
                merge_account(record, Some(known));
                if newest_key(account) > newest_key(known) {
                    record.settings.tls_keys = account.settings.tls_keys.clone();
                }
            })
        });
        let users = stored.users().filter_map(|user| {
            let known = self.user(user.id).filter(|known| known.updated_at >= user.updated_at)?;
            merged(&**user, |record| merge_user(record, Some(known)))
        });
        let hosts = stored.hosts().filter_map(|host| {
            let known =
                self.same_host(host).filter(|it| it.deleted_at.is_some() || it.updated_at >= host.updated_at)?;
            merged(&host.record, |record| merge_host(record, Some(known)))
        });
        let credentials = stored.credentials().filter_map(|credential| {
            let known = self.credential(credential.id)?;
            merged(&credential.record, |record: &mut Credential| match known.ended_at {
                Some(at) => revoke(record, at, known.end_reason.unwrap_or(EndReason::Revoked)),
                None if known.updated_at >= record.updated_at => merge_credential(record, Some(known), now),
                None => record.uses = record.uses.max(known.uses),
            })
        });
        accounts.chain(users).chain(hosts).chain(credentials).collect()
    }

    fn tokens_retired_by(&self, updates: &[Update], now: Timestamp) -> Vec<RetiredToken> {
        let retired = |update: &Update| {
            let Update::Credential(new) = update else { return None };
            Some(retired_by_merge(self.credential(new.id)?, new, now))
        };
        updates.iter().filter_map(retired).flatten().collect()
    }

    /// Accounts never go away, and a host's id must not pass to another host, which would get its history.
    fn placeholders(&self, stored: &Self, now: Timestamp) -> Vec<Update> {
        let lost_accounts = self.accounts().filter(|known| !stored.accounts().any(|it| it.id == known.id));
        let lost_hosts = self.hosts_even_deleted().filter(|known| stored.host_even_deleted(known.id).is_none());
        let deleted = |host: &Host| Host {
            deleted_at: host.deleted_at.or(Some(now)),
            may_reenroll: host.may_reenroll || host.deleted_at.is_none(),
            alias: None,
            ..host.clone()
        };
        let accounts = lost_accounts.map(|account| Account::clone(account).into());
        accounts.chain(lost_hosts.map(|host| deleted(host).into())).collect()
    }

    /// A leaked token may have added a channel, which must not come back to life.
    fn stopped_channels(&self, stored: &Self, known_until: Timestamp) -> Vec<Update> {
        let was_stopped = |channel: &Channel| match self.alerts.channels.get(&channel.id) {
            Some(known) => !known.enabled && known.updated_at >= channel.updated_at,
            None => channel.created_at <= known_until,
        };
        let running = stored.alerts.channels.values().filter(|it| it.enabled && it.former_of.is_none());
        let paused = running.filter(|it| was_stopped(it)).map(|it| Channel { enabled: false, ..Channel::clone(it) });
        paused.map(|channel| AlertUpdate::Channel(Box::new(channel)).into()).collect()
    }

    /// A command that was handed out or cancelled must not be handed out again.
    fn handed_out_commands(&self, stored: &Self, known_until: Timestamp, now: Timestamp) -> Vec<Update> {
        let open = stored.hosts_even_deleted().flat_map(|host| stored.open_commands.of(host.id));
        let pending = open.filter(|it| it.status == CommandStatus::Pending && it.created_at <= known_until);
        let settle = |command: &Command| match self.open_commands.find(command.host_id, command.id) {
            Some(known) => Command::clone(&known),
            None => Command {
                status: CommandStatus::Cancelled,
                completed_at: Some(now),
                sealed_payload: None,
                error_code: Some("RESULT_LOST".to_owned()),
                error_message: Some("the database lost how it ended".to_owned()),
                ..command.clone()
            },
        };
        pending.filter_map(|command| merged(&**command, |record| *record = settle(command))).collect()
    }
}

/// `db` holds the lock on changes. The cache is replaced only after the commit.
pub(crate) async fn repair_after_lost_commits(core: &Core, mut db: Db) -> Result<()> {
    let mut stored = StateCache::load(&mut db).await?;
    let first_account_id = core.first_account_id();
    if !stored.accounts().any(|account| account.id == first_account_id) {
        return Err(Error::unavailable("the database is not this hub's any more; check database_url"));
    }
    let now = core.now();
    let (updates, reapplied) = {
        let known = core.cache();
        let mut updates = known.lost_restrictions(&stored, now);
        let known_until = now - core.time_since_feed_read();
        updates.extend(known.stopped_channels(&stored, known_until));
        let reapplied = updates.len();
        updates.extend(known.placeholders(&stored, now));
        updates.extend(known.handed_out_commands(&stored, known_until, now));
        (updates, reapplied)
    };
    db.save_all(&stored.tokens_retired_by(&updates, now)).await?;
    let subjects = write_updates(&mut db, &updates).await?;
    stored.last_change = db.publish_change_id(subjects).await?;

    // The log goes on from what the database has, and says in a chained entry how far it had reached.
    let details = json!({ "reapplied": reapplied, "lastAuditIdBefore": core.audit_chain().anchor().forget() });
    let entry = Author::hub(first_account_id).entry(now, "hub.commits_lost", Target::default(), details);
    let link = core.audit_chain().append(&mut db, vec![entry]).await?;
    db.commit().await?;
    core.audit_chain().anchor().advance(link);

    updates.into_iter().for_each(|update| stored.apply(update));
    let accounts: Vec<_> = stored.accounts().map(|account| account.id).collect();
    core.cache_mut().start_over_with(stored);
    tracing::error!(
        reapplied,
        "the database has lost commits; the hub has reloaded, and applied its revocations again"
    );
    let message = "The database has lost its latest changes, as after a failover. Each running hub has applied \
                   again the revocations that it knew of. Hosts, users and tokens that were made just before are gone.";
    for account_id in accounts {
        let alert = SecurityAlert::new("database-lost-commits", message.to_owned());
        core.defer_alert(account_id, SecurityAlert { subject: account_id.to_string(), ..alert });
    }
    Ok(())
}
