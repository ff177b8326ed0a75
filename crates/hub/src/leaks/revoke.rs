//! The one action that revokes a credential with all that it made, and undoes its changes.

use std::sync::Arc;

use fleetward_access::{AccountId, CredentialId, CredentialKind, HostId, UserId};
use fleetward_store::{
    Account, Channel, Credential, CredentialChange, Host, Release, ReleaseProgram, Reporter, SharedTokenMode,
    SubjectKind, UndoOutcome, User,
};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::json;

use super::Leaks;
use super::undo::Undo;
use crate::Result;
use crate::cache::{AlertUpdate, KnownCredential, KnownHost, StateCache};
use crate::caller::{Caller, Target};
use crate::core::Change;
use crate::credentials::{CredentialStatus, is_revocable};
use crate::trail::{Family, family_of, settings_state, shown_channel_state, with_difference};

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

impl StateCache {
    /// Those that have only stopped with their issuer, or expired, count too.
    pub(super) fn count_unrevoked(&self, family: &Family) -> usize {
        let is_open_shared_token = |member: &Credential| {
            let mode = self.account(member.account_id).settings.shared_token_mode;
            member.kind == CredentialKind::Shared && mode != SharedTokenMode::Off
        };
        family.members.iter().filter(|member| is_revocable(member) || is_open_shared_token(member)).count()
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
    /// For the two kinds that are not in the cache.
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

    fn save_undo(&mut self, undo: Undo, account_id: AccountId) {
        let core = self.core;
        let updated_at = self.now;
        let account = core.cache().account(account_id).clone();
        if undo.settings != account.settings {
            let [before, after] = [&account.settings, &undo.settings].map(settings_state);
            self.audit("settings.updated", &*account, with_difference(json!({}), &before, &after));
            self.save(Account { settings: undo.settings, ..Account::clone(&account) });
        }
        if undo.policy != *core.cache().alerts.policy(account_id) {
            self.save(AlertUpdate::Policy(undo.policy));
        }
        for (id, channel) in undo.channels {
            let current = core.cache().alerts.channels.get(&id).cloned();
            match channel {
                None if current.is_some() => self.save(AlertUpdate::ChannelDeleted(id)),
                Some(channel) if current.as_deref() != Some(&channel) => {
                    self.audit("channel.restored", &channel, shown_channel_state(&channel));
                    self.save(AlertUpdate::Channel(Box::new(Channel { updated_at, ..channel })));
                }
                _ => {}
            }
        }
        self.save_undone_checks(undo.checks);
        for host in undo.hosts.into_values() {
            self.save(Host { updated_at, ..host });
        }
        for user in undo.users.into_values() {
            if user.disabled || user.password_hash.is_empty() {
                self.revoke_sessions_of(&user, None);
            }
            self.save(User { updated_at, ..user });
        }
        for (id, token) in undo.tokens {
            let current = core.cache().credential(id).cloned();
            match token {
                Some(token) => self.save(Credential { updated_at, ..token }),
                None => current.into_iter().for_each(|token| self.revoke_and_audit(&token)),
            }
        }
    }
}

impl Leaks {
    /// Works on a credential that was revoked before, too. The caller's own user is never touched.
    pub async fn revoke_with_all_it_made(&self, caller: &Caller, id: CredentialId) -> Result<Revocation> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        let root = self.credentials.visible_credential(&self.core.cache(), caller, id)?.clone();
        let family = family_of(&self.core, &mut change.db, vec![root.clone()], caller.user_id()).await?;
        let revocation = Box::pin(self.revoke_family(&mut change, &family, caller)).await?;
        change.audit("credential.revoked_with_all", &root.record, json!(revocation));
        change.exempt_from_quota();
        change.commit().await.map(|()| revocation)
    }

    /// The API, popout and registration tokens that the user made and that still work, newest first.
    pub fn tokens_issued_by_user(&self, caller: &Caller, id: UserId) -> Vec<Arc<KnownCredential>> {
        self.issued_tokens(caller, id, &[CredentialStatus::Active])
    }

    fn issued_tokens(&self, caller: &Caller, id: UserId, statuses: &[CredentialStatus]) -> Vec<Arc<KnownCredential>> {
        let cache = self.core.cache();
        let user_id = Some(id.to_string());
        let is_listed = |token: &&Arc<KnownCredential>| {
            token.created_by.id == user_id
                && matches!(token.kind, CredentialKind::Api | CredentialKind::Popout | CredentialKind::Registration)
                && self.credentials.visible_credential(&cache, caller, token.id).is_ok()
                && statuses.contains(&self.credentials.status_of_credential(&cache, token))
        };
        let mut tokens: Vec<_> = cache.credentials().filter(is_listed).cloned().collect();
        tokens.sort_by_key(|token| std::cmp::Reverse((token.created_at, token.id)));
        tokens
    }

    /// Tokens that those made stop with them. Hosts stay.
    pub async fn revoke_tokens_issued_by_user(&self, caller: &Caller, id: UserId) -> Result<usize> {
        caller.require_whole_account()?;
        let mut change = self.core.begin(caller).await?;
        self.core.user(caller, id)?;
        // A disabled user's popout tokens are only suspended, and would work again if the user were enabled.
        let tokens = self.issued_tokens(caller, id, &[CredentialStatus::Active, CredentialStatus::Suspended]);
        let count = change.revoke_all(&tokens);
        change.commit().await.map(|()| count)
    }

    /// For a credential that has leaked. Returns the channels that it changed, as they were before.
    pub(super) async fn pause_channels_of(
        &self,
        change: &mut Change<'_>,
        credential: &Arc<KnownCredential>,
    ) -> Result<Vec<Channel>> {
        let family = family_of(&self.core, &mut change.db, vec![credential.clone()], None).await?;
        let mut undo = Undo::new(&self.core, &self.notifications, &family, credential.account_id, None);
        for change in family.changes.iter().rev().filter(|it| it.kind == SubjectKind::Channel && it.outcome.is_none()) {
            undo.undo(change);
        }
        // The pause counts as the credential's own change, so that undoing those resumes a channel that it redirected.
        change.recorded_under = Some(credential.id);
        for (id, former) in &undo.channels {
            let Some(channel) = self.core.cache().alerts.channels.get(id).filter(|it| it.enabled).cloned() else {
                continue;
            };
            let sends_as_before = |former: &Channel| {
                let has_same_recipients = channel.addressing.to.iter().all(|to| former.addressing.to.contains(to));
                former.sealed == channel.sealed
                    && former.addressing.chat_id == channel.addressing.chat_id
                    && has_same_recipients
            };
            if !former.as_ref().is_some_and(sends_as_before) {
                change.audit("channel.paused", &*channel, json!({ "leakedCredentialId": credential.id }));
                let paused = Channel { enabled: false, updated_at: change.now, ..Channel::clone(&channel) };
                change.save(AlertUpdate::Channel(Box::new(paused)));
            }
        }
        Ok(undo.channels.into_values().flatten().collect())
    }

    async fn revoke_family(&self, change: &mut Change<'_>, family: &Family, caller: &Caller) -> Result<Revocation> {
        let mut revocation = Revocation::default();
        // Or revoking this session, some day, would bring all of it back.
        change.recorded_under = None;
        change.clear_security_alerts_about(|id| family.includes(Some(id))).await?;

        let mut undo = Undo::new(&self.core, &self.notifications, family, caller.account_id, caller.user_id());
        let mut decided = Vec::new();
        for step in family.changes.iter().rev().filter(|step| step.outcome.is_none()) {
            let has_effect = match step.kind {
                SubjectKind::Command | SubjectKind::Release => change.undo_stored(step).await?,
                _ => undo.undo(step),
            };
            if has_effect {
                let target = Target::new(step.kind.as_str(), &step.subject_id, &step.subject_name);
                change.audit(
                    "credential.change_undone",
                    target,
                    json!({ "credentialId": step.credential_id, "changedAt": step.at }),
                );
                revocation.changes_undone += 1;
            } else {
                revocation.changes_kept += 1;
            }
            let outcome = Some(if has_effect { UndoOutcome::Undone } else { UndoOutcome::Kept });
            decided.push(CredentialChange { outcome, ..step.clone() });
        }
        change.db.save_all(&decided).await?;
        if family.members.iter().any(|member| member.kind == CredentialKind::Shared) {
            undo.settings.shared_token_mode = SharedTokenMode::Off;
        }
        change.save_undo(undo, caller.account_id);

        let hosts = self.core.cache().hosts_only_of(family);
        for host in &hosts {
            // Honest machines may be among them. They come back with a new token, unless their name was barred before.
            change.delete_host(&Host { may_reenroll: host.past_ids.is_empty(), ..host.record.clone() }).await?;
        }
        revocation.hosts_deleted = hosts.len();
        revocation.credentials_revoked = self.core.cache().count_unrevoked(family);
        change.revoke_all(&family.members);
        Ok(revocation)
    }
}
