//! The one action that revokes a credential with all that it made, and undoes its changes.

use std::sync::Arc;

use fleetward_access::{AccountId, CredentialId, CredentialKind, HostId, UserId};
use fleetward_store::{
    Account, Channel, Credential, CredentialChange, EndReason, Host, Release, ReleaseProgram, Reporter,
    SharedTokenMode, SubjectKind, UndoOutcome, User,
};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use super::Trail;
use super::family::Family;
use super::states::{settings_state, shown_channel_state, with_difference};
use super::undo::Undoing;
use crate::alerts::AlertUpdate;
use crate::audit::Target;
use crate::change::Change;
use crate::directory::Directory;
use crate::{Caller, Hub, KnownCredential, KnownHost, Result};

/// What revoking did.
#[derive(Clone, Copy, Debug, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Revocation {
    /// The credential itself counts, if it had not been revoked before.
    pub credentials_revoked: usize,
    pub hosts_deleted: usize,
    pub changes_undone: usize,
    /// They were gone or changed again already, or undoing them would have granted access.
    pub changes_kept: usize,
}

fn can_be_ended(credential: &Credential) -> bool {
    credential.ended_at.is_none() && credential.kind != CredentialKind::Shared
}

impl Directory {
    /// Those that have only stopped with their issuer, or expired, count too.
    pub(super) fn count_unrevoked(&self, family: &Family) -> usize {
        let is_open_shared_token = |member: &Credential| {
            let mode = self.account(member.account_id).settings.shared_token_mode;
            member.kind == CredentialKind::Shared && mode != SharedTokenMode::Off
        };
        family.members.iter().filter(|member| can_be_ended(member) || is_open_shared_token(member)).count()
    }

    /// The hosts that the family added, and that nothing else has reported for since.
    pub(super) fn hosts_only_of(&self, family: &Family) -> Vec<Arc<KnownHost>> {
        let has_shared_token = family.members.iter().any(|member| member.kind == CredentialKind::Shared);
        let is_anothers = |id: CredentialId| {
            !family.includes(Some(id)) && self.credential(id).is_some_and(|token| !self.is_revoked(token))
        };
        let has_other_reporter = |host: &Host| {
            let tokens = self.host_tokens(host.id).iter().map(|token| token.id);
            tokens.chain(host.metrics_holder).chain(host.containers_holder).any(is_anothers)
                || (host.reporter == Reporter::SharedToken && !has_shared_token)
        };
        self.hosts().filter(|host| family.includes(host.created_with) && !has_other_reporter(host)).cloned().collect()
    }
}

impl Change<'_> {
    /// Gives how many had not ended before.
    pub fn revoke_all(&mut self, credentials: &[Arc<KnownCredential>]) -> usize {
        let unended = credentials.iter().filter(|it| can_be_ended(it));
        unended.map(|credential| self.revoke_one(credential)).count()
    }

    fn revoke_one(&mut self, credential: &Credential) {
        self.end(credential, EndReason::Revoked);
        self.audit("credential.revoked", credential, json!({}));
    }

    /// For a credential that has leaked. Gives the channels that it changed, as they were before.
    pub async fn pause_channels_of(&mut self, credential: &Arc<KnownCredential>) -> Result<Vec<Channel>> {
        let hub = self.hub;
        let family = hub.family_of(&mut self.db, vec![credential.clone()], None).await?;
        let mut undoing = Undoing::new(hub, &family, credential.account_id, None);
        for change in family.changes.iter().rev().filter(|it| it.kind == SubjectKind::Channel && it.outcome.is_none()) {
            undoing.undo(change);
        }
        // The pause counts as the credential's own change, so that undoing those resumes a channel that it redirected.
        self.trail = Trail::of(Some(credential.id));
        for (id, former) in &undoing.channels {
            let Some(channel) = hub.directory().alerts.channels.get(id).filter(|it| it.enabled).cloned() else {
                continue;
            };
            let sends_as_before = |former: &Channel| {
                let has_same_recipients = channel.addressing.to.iter().all(|to| former.addressing.to.contains(to));
                former.sealed == channel.sealed
                    && former.addressing.chat_id == channel.addressing.chat_id
                    && has_same_recipients
            };
            if !former.as_ref().is_some_and(sends_as_before) {
                self.audit("channel.paused", &*channel, json!({ "leakedCredentialId": credential.id }));
                let paused = Channel { enabled: false, updated_at: self.now, ..Channel::clone(&channel) };
                self.save(AlertUpdate::Channel(Box::new(paused)));
            }
        }
        Ok(undoing.channels.into_values().flatten().collect())
    }

    /// For the two kinds that are not in the directory.
    async fn undo_stored(&mut self, change: &CredentialChange) -> Result<bool> {
        let host_id = change.new_state.as_ref().and_then(|state| state["host_id"].as_i64()).map(HostId);
        if let Some((host_id, id)) = host_id.zip(change.subject_id.parse().ok()) {
            return Ok(self.cancel_revoked_command(host_id, id));
        }
        let Some(release) = self.db.load::<Release>(change.subject_id.clone()).await? else { return Ok(false) };
        self.db.delete::<ReleaseProgram>(release.id).await?;
        self.db.delete::<Release>(release.id).await?;
        self.audit("release.deleted", &release, json!({}));
        Ok(true)
    }

    fn save_undoing(&mut self, undoing: Undoing, account_id: AccountId) {
        let hub = self.hub;
        let updated_at = self.now;
        let account = hub.directory().account(account_id).clone();
        if undoing.settings != account.settings {
            let [before, after] = [&account.settings, &undoing.settings].map(settings_state);
            self.audit("settings.updated", &*account, with_difference(json!({}), &before, &after));
            self.save(Account { settings: undoing.settings, ..Account::clone(&account) });
        }
        if undoing.policy != *hub.directory().alerts.policy(account_id) {
            self.save(AlertUpdate::Policy(undoing.policy));
        }
        for (id, channel) in undoing.channels {
            let current = hub.directory().alerts.channels.get(&id).cloned();
            match channel {
                None if current.is_some() => self.save(AlertUpdate::ChannelDeleted(id)),
                Some(channel) if current.as_deref() != Some(&channel) => {
                    self.audit("channel.restored", &channel, shown_channel_state(&channel));
                    self.save(AlertUpdate::Channel(Box::new(Channel { updated_at, ..channel })));
                }
                _ => {}
            }
        }
        for host in undoing.hosts.into_values() {
            self.save(Host { updated_at, ..host });
        }
        for user in undoing.users.into_values() {
            if user.disabled || user.password_hash.is_empty() {
                self.end_sessions_of(&user, None);
            }
            self.save(User { updated_at, ..user });
        }
        for (id, token) in undoing.tokens {
            let current = hub.directory().credential(id).cloned();
            match token {
                Some(token) => self.save(Credential { updated_at, ..token }),
                None => current.into_iter().for_each(|token| self.revoke_one(&token)),
            }
        }
    }

    async fn revoke_family(&mut self, family: &Family, caller: &Caller) -> Result<Revocation> {
        let hub = self.hub;
        let mut revocation = Revocation::default();
        // Or revoking this session, some day, would bring all of it back.
        self.trail.discard();
        self.clear_security_alerts_about(|id| family.includes(Some(id))).await?;

        let mut undoing = Undoing::new(hub, family, caller.account_id, caller.user_id());
        let mut decided = Vec::new();
        for change in family.changes.iter().rev().filter(|change| change.outcome.is_none()) {
            let has_effect = match change.kind {
                SubjectKind::Command | SubjectKind::Release => self.undo_stored(change).await?,
                _ => undoing.undo(change),
            };
            if has_effect {
                let target = Target::new(change.kind.as_str(), &change.subject_id, &change.subject_name);
                self.audit(
                    "credential.change_undone",
                    target,
                    json!({ "credentialId": change.credential_id, "changedAt": change.at }),
                );
                revocation.changes_undone += 1;
            } else {
                revocation.changes_kept += 1;
            }
            let outcome = Some(if has_effect { UndoOutcome::Undone } else { UndoOutcome::Kept });
            decided.push(CredentialChange { outcome, ..change.clone() });
        }
        self.db.save_all(&decided).await?;
        if family.members.iter().any(|member| member.kind == CredentialKind::Shared) {
            undoing.settings.shared_token_mode = SharedTokenMode::Off;
        }
        self.save_undoing(undoing, caller.account_id);

        let hosts = hub.directory().hosts_only_of(family);
        for host in &hosts {
            // Honest machines may be among them. They come back with a new token, unless their name was barred before.
            self.delete_host(&Host { may_reenroll: host.past_ids.is_empty(), ..host.record.clone() }).await?;
        }
        revocation.hosts_deleted = hosts.len();
        revocation.credentials_revoked = hub.directory().count_unrevoked(family);
        self.revoke_all(&family.members);
        Ok(revocation)
    }
}

impl Hub {
    /// Works on a credential that was revoked before, too. The caller's own user is never touched.
    pub async fn revoke_with_all_it_made(&self, caller: &Caller, id: CredentialId) -> Result<Revocation> {
        caller.require_whole_account()?;
        let mut change = self.begin(caller).await?;
        let root = self.visible_credential(&self.directory(), caller, id)?.clone();
        let family = self.family_of(&mut change.db, vec![root.clone()], caller.user_id()).await?;
        let revocation = Box::pin(change.revoke_family(&family, caller)).await?;
        change.audit("credential.revoked_with_all", &root.record, json!(revocation));
        change.exempt_from_quota();
        change.commit().await.map(|()| revocation)
    }

    /// The API, popout and registration tokens that the user made and that still work, newest first.
    pub fn tokens_issued_by_user(&self, caller: &Caller, id: UserId) -> Vec<Arc<KnownCredential>> {
        let directory = self.directory();
        let user_id = Some(id.to_string());
        let is_listed = |token: &&Arc<KnownCredential>| {
            token.created_by.id == user_id
                && matches!(token.kind, CredentialKind::Api | CredentialKind::Popout | CredentialKind::Registration)
                && self.visible_credential(&directory, caller, token.id).is_ok()
                && self.status_of_credential(&directory, token) == super::CredentialStatus::Active
        };
        let mut tokens: Vec<_> = directory.credentials().filter(is_listed).cloned().collect();
        tokens.sort_by_key(|token| std::cmp::Reverse((token.created_at, token.id)));
        tokens
    }

    /// Tokens that those made stop with them. Hosts stay.
    pub async fn revoke_tokens_issued_by_user(&self, caller: &Caller, id: UserId) -> Result<usize> {
        caller.require_whole_account()?;
        let mut change = self.begin(caller).await?;
        self.user(caller, id)?;
        let count = change.revoke_all(&self.tokens_issued_by_user(caller, id));
        change.commit().await.map(|()| count)
    }
}
