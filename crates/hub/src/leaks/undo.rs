//! Works out what each thing would be without a family's changes, by taking them back from the last to the first.
//!
//! What decides who is notified is restored. What decides who gets in is only ever narrowed, because a user
//! whom a stolen session disabled may have been disabled for good reason.

use std::collections::HashMap;

use fleetward_access::{AccountId, ChannelId, CredentialId, HostId, Scopes, Selector, UserId};
use fleetward_store::{AccountSettings, AlertPolicy, Channel, Credential, CredentialChange, Host, SubjectKind, User};
use fleetward_wire::Timestamp;

use super::undo_checks::UndoneChecks;
use super::undo_step::{parse, undo_in_list, undone};
use crate::alerts::RuleEdit;
use crate::core::Core;
use crate::notifications::Notifications;
use crate::trail::{AlertSwitches, ChannelState, CredentialState, Family, HostState, UserState};

/// The things that undoing has touched, as they are to be.
pub(super) struct Undo<'a> {
    core: &'a Core,
    notifications: &'a Notifications,
    family: &'a Family,
    account_id: AccountId,
    spared: Option<UserId>,
    now: Timestamp,
    pub policy: AlertPolicy,
    pub settings: AccountSettings,
    /// `None` is deleted.
    pub channels: HashMap<ChannelId, Option<Channel>>,
    pub hosts: HashMap<HostId, Host>,
    pub users: HashMap<UserId, User>,
    /// `None` is revoked.
    pub tokens: HashMap<CredentialId, Option<Credential>>,
    pub checks: UndoneChecks,
}

/// `None` if no host fits both the selector as it was and as it is.
fn narrowed(current: &Selector, before: &Selector, after: &Selector) -> Option<Selector> {
    match before.covers(after) {
        true => Some(current.clone()),
        false if current == after => Some(before.clone()),
        false => current.intersect(before),
    }
}

/// `None` if nothing is left of it.
fn narrowed_token(mut token: Credential, before: &CredentialState, after: &CredentialState) -> Option<Credential> {
    let [had, got] = [before, after].map(|state| state.scopes.unwrap_or_default());
    if had.union(got) != had {
        token.scopes = Some(token.scopes.intersect(had)).filter(|scopes| *scopes != Scopes::NONE)?;
    }
    token.selector = narrowed(&token.selector, &before.selector, &after.selector)?;
    let was_allowed = |range| before.allowed_cidrs.iter().any(|old| old.contains(range));
    if !before.allowed_cidrs.is_empty()
        && (after.allowed_cidrs.is_empty() || !after.allowed_cidrs.iter().all(was_allowed))
    {
        token.allowed_ranges = before.allowed_cidrs.clone();
    }
    if let Some(expiry) = before.expires_at.filter(|expiry| after.expires_at.is_none_or(|later| later > *expiry)) {
        token.expires_at = Some(token.expires_at.map_or(expiry, |current| current.min(expiry)));
    }
    if before.user_id.is_some() && before.user_id != after.user_id {
        token.user_id = before.user_id;
    }
    Some(token)
}

impl<'a> Undo<'a> {
    pub fn new(
        core: &'a Core,
        notifications: &'a Notifications,
        family: &'a Family,
        account_id: AccountId,
        spared: Option<UserId>,
    ) -> Self {
        let cache = core.cache();
        Self {
            core,
            notifications,
            family,
            account_id,
            spared,
            now: core.now(),
            policy: AlertPolicy::clone(&cache.alerts.policy(account_id)),
            settings: cache.account(account_id).settings.clone(),
            channels: HashMap::new(),
            hosts: HashMap::new(),
            users: HashMap::new(),
            tokens: HashMap::new(),
            checks: UndoneChecks::default(),
        }
    }

    /// Whether it had any effect. Commands and releases are not in the cache, and are left to the caller.
    pub fn undo(&mut self, change: &CredentialChange) -> bool {
        // An account that the family made is shut with its owner, and its settings concern nobody else.
        let account_id = self.core.cache().credential(change.credential_id).map(|it| it.account_id);
        let is_elsewhere = account_id.is_some_and(|id| id != self.account_id);
        let outcome = match change.kind {
            SubjectKind::User => self.undo_user(change),
            SubjectKind::Channel => self.undo_channel(change, account_id.unwrap_or(self.account_id)),
            SubjectKind::Check => {
                self.checks.undo_check(&self.core.cache(), change, account_id.unwrap_or(self.account_id), self.now)
            }
            SubjectKind::StatusPage => self.checks.undo_page(&self.core.cache(), change),
            SubjectKind::StatusNote => self.checks.undo_note(&self.core.cache(), change),
            _ if is_elsewhere => None,
            SubjectKind::Credential => self.undo_token(change),
            SubjectKind::Host => self.undo_host(change),
            SubjectKind::Settings => self.undo_settings(change),
            SubjectKind::Rule => Some(self.undo_rule(change)),
            SubjectKind::Silence => Some(undo_in_list(&mut self.policy.silences, change, |it| it.id.clone())),
            SubjectKind::Dependency => Some(undo_in_list(&mut self.policy.dependencies, change, |it| it.id.clone())),
            SubjectKind::Rollout => Some(self.undo_rollout(change)),
            SubjectKind::AlertOverride => Some(self.undo_override(change)),
            SubjectKind::AlertSwitches => self.undo_switches(change),
            SubjectKind::Account | SubjectKind::Command | SubjectKind::Release => None,
        };
        outcome.unwrap_or(false)
    }

    fn undo_rule(&mut self, change: &CredentialChange) -> bool {
        let has_effect = undo_in_list(&mut self.policy.rules, change, |rule| rule.id.clone());
        // Its levels may now be from two different edits.
        for rule in self.policy.rules.iter_mut().filter(|rule| has_effect && rule.id == change.subject_id) {
            *rule = RuleEdit::default().applied_to(rule).unwrap_or_else(|_| rule.clone());
        }
        has_effect
    }

    /// A rollout that was stopped stays stopped: starting one changes hosts.
    fn undo_rollout(&mut self, change: &CredentialChange) -> bool {
        change.old_state.is_none() && undo_in_list(&mut self.settings.rollouts, change, |it| it.id.to_string())
    }

    fn undo_override(&mut self, change: &CredentialChange) -> bool {
        let current = self.policy.overrides.remove(&change.subject_id);
        let exception = undone(current.clone(), change);
        let has_effect = exception != current;
        self.policy.overrides.extend(exception.map(|exception| (change.subject_id.clone(), exception)));
        has_effect
    }

    fn undo_switches(&mut self, change: &CredentialChange) -> Option<bool> {
        let switches = undone(Some(AlertSwitches::from(&self.policy)), change)?;
        let has_effect = switches.enabled != self.policy.enabled || switches.activation != self.policy.activation;
        self.policy.enabled = switches.enabled;
        self.policy.activation = switches.activation;
        Some(has_effect)
    }

    fn undo_settings(&mut self, change: &CredentialChange) -> Option<bool> {
        let current = &self.settings;
        let reverted = undone(Some(current.clone()), change)?;
        let settings = AccountSettings {
            shared_token_mode: reverted.shared_token_mode.max(current.shared_token_mode),
            require_second_factor: reverted.require_second_factor || current.require_second_factor,
            reauth_all_sessions: reverted.reauth_all_sessions || current.reauth_all_sessions,
            lock_copied_hosts: reverted.lock_copied_hosts || current.lock_copied_hosts,
            forbid_password_login: reverted.forbid_password_login || current.forbid_password_login,
            // The token policy is put back whole: a strict one would go on ending the owner's tokens.
            // A shorter retention would erase history.
            raw_retention_days: reverted.raw_retention_days.max(current.raw_retention_days),
            rollup_retention_days: reverted.rollup_retention_days.max(current.rollup_retention_days),
            ..reverted
        };
        Some(std::mem::replace(&mut self.settings, settings) != self.settings)
    }

    fn undo_channel(&mut self, change: &CredentialChange, account_id: AccountId) -> Option<bool> {
        let id: ChannelId = change.subject_id.parse().ok()?;
        let stored = || self.core.cache().alerts.channels.get(&id).map(|channel| Channel::clone(channel));
        let current = self.channels.get(&id).cloned().unwrap_or_else(stored);
        let updated_at = current.as_ref().map_or(self.now, |channel| channel.updated_at);
        let channel_of = |state: ChannelState| state.into_channel(id, account_id, updated_at);
        let mut channel = undone(current.as_ref().map(ChannelState::from), change).map(channel_of);
        let [before, after] = [&change.old_state, &change.new_state].map(|state| parse(state).map(channel_of));
        if let (Some(channel), Some(current), Some(before), Some(after)) = (&mut channel, &current, &before, &after) {
            // The address and the secret go together. Giving the thief's address a new secret does not make it right.
            let is_redirected =
                !self.notifications.have_same_url(before, after) && self.notifications.have_same_url(current, after);
            let source = if is_redirected || current.sealed == after.sealed { before } else { current };
            channel.sealed = source.sealed.clone();
            channel.shown_url = source.shown_url.clone();
            channel.has_secret = source.has_secret;
            channel.may_reach_private = source.may_reach_private;
            self.notifications.revert_destination(channel, before, after);
        }
        let has_effect = channel != current;
        self.channels.insert(id, channel);
        Some(has_effect)
    }

    fn undo_host(&mut self, change: &CredentialChange) -> Option<bool> {
        let id = HostId(change.subject_id.parse().ok()?);
        let stored = || self.core.cache().host_even_deleted(id).map(|host| host.record.clone());
        let current = self.hosts.get(&id).cloned().or_else(stored)?;
        let reverted = undone(Some(HostState::from(&current)), change)?;
        let host = Host {
            labels: reverted.labels,
            decommissioned: reverted.decommissioned,
            disabled: reverted.disabled || current.disabled,
            may_reenroll: reverted.may_reenroll && current.may_reenroll,
            ..current.clone()
        };
        Some((host != current).then(|| self.hosts.insert(id, host)).is_some())
    }

    fn undo_user(&mut self, change: &CredentialChange) -> Option<bool> {
        let id: UserId = change.subject_id.parse().ok().filter(|id| Some(*id) != self.spared)?;
        let stored = || self.core.cache().user(id).map(|user| User::clone(user));
        let current = self.users.get(&id).cloned().or_else(stored)?;
        let after: UserState = parse(&change.new_state)?;
        let mut user = current.clone();
        match parse::<UserState>(&change.old_state) {
            None => user.disabled = true,
            Some(before) => {
                if after.role > before.role {
                    user.role = user.role.min(before.role);
                }
                let selector = narrowed(&user.selector, &before.selector, &after.selector);
                user.disabled |= selector.is_none() || (before.disabled && !after.disabled);
                user.selector = selector.unwrap_or(before.selector);
            }
        }
        if after.password_set_by == user.password_set_by && self.family.includes(user.password_set_by) {
            // No password matches an empty hash, until an owner sets a new one.
            user.password_hash = String::new();
            user.password_set_by = None;
            user.logins.has_weak_password = false;
        }
        Some((user != current).then(|| self.users.insert(id, user)).is_some())
    }

    fn undo_token(&mut self, change: &CredentialChange) -> Option<bool> {
        let id: CredentialId = change.subject_id.parse().ok()?;
        if self.family.includes(Some(id)) {
            return Some(true);
        }
        let stored = || self.core.cache().credential(id).map(|token| token.record.clone());
        let current = self.tokens.get(&id).cloned().unwrap_or_else(stored).filter(|token| token.ended_at.is_none())?;
        // A token stops with the token that last edited it.
        let stops = matches!(current.editor, Some(fleetward_store::Grantor::Credential(editor)) if self.family.includes(Some(editor)));
        let token = narrowed_token(current.clone(), &parse(&change.old_state)?, &parse(&change.new_state)?);
        let token = token.filter(|_| !stops);
        Some((token.as_ref() != Some(&current)).then(|| self.tokens.insert(id, token)).is_some())
    }
}
