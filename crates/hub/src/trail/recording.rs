//! Writes down what a change does to each thing, under the credential that asked for it.

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{Account, AlertPolicy, Channel, CredentialChange, Release, StatusNote, StatusPage, SubjectKind};
use fleetward_wire::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use super::states::{AlertSwitches, ChannelState, CheckState, CredentialState, HostState, UserState, settings_state};
use crate::Result;
use crate::cache::{AlertUpdate, CheckUpdate, StateCache, Update};
use crate::caller::Target;
use crate::core::{Change, Core};

struct Trail {
    credential_id: CredentialId,
    steps: Vec<Step>,
    /// Only a record's last update counts, and updates are read from the last.
    seen: HashSet<(SubjectKind, String)>,
}

struct Step {
    kind: SubjectKind,
    id: String,
    name: String,
    old_state: Option<Value>,
    new_state: Option<Value>,
}

impl Trail {
    fn note<T: Serialize>(&mut self, kind: SubjectKind, id: impl ToString, name: &str, old: Option<T>, new: Option<T>) {
        let id = id.to_string();
        let old_state = old.map(|state| json!(state));
        let new_state = new.map(|state| json!(state));
        if self.seen.insert((kind, id.clone())) && old_state != new_state {
            self.steps.push(Step { kind, id, name: name.to_owned(), old_state, new_state });
        }
    }

    fn note_list<T: Serialize + PartialEq>(
        &mut self,
        kind: SubjectKind,
        old: &[T],
        new: &[T],
        id_and_name: impl Fn(&T) -> (String, &str),
    ) {
        let changed = |own: &'_ [T], other: &'_ [T]| -> Vec<usize> {
            (0..own.len()).filter(|at| !other.contains(&own[*at])).collect()
        };
        let gone: Vec<_> = changed(old, new).into_iter().map(|at| &old[at]).collect();
        for item in changed(new, old).into_iter().map(|at| &new[at]) {
            let (id, name) = id_and_name(item);
            let before = gone.iter().copied().find(|before| id_and_name(before).0 == id);
            self.note(kind, id, name, before, Some(item));
        }
        for item in gone {
            let (id, name) = id_and_name(item);
            self.note(kind, id, name, Some(item), None);
        }
    }

    fn note_account(&mut self, cache: &StateCache, new: &Account) {
        let Some(old) = cache.accounts().find(|old| old.id == new.id) else {
            return self.note(SubjectKind::Account, new.id, &new.name, None, Some(json!({ "name": new.name })));
        };
        let [before, after] = [&old.settings, &new.settings].map(settings_state);
        self.note(SubjectKind::Settings, new.id, &new.name, Some(before), Some(after));
        let [before, after] = [&old.settings.rollouts, &new.settings.rollouts];
        self.note_list(SubjectKind::Rollout, before, after, |rollout| (rollout.id.to_string(), &rollout.version));
    }

    fn note_policy(&mut self, cache: &StateCache, new: &AlertPolicy, now: Timestamp) {
        let old = cache.alerts.policy(new.account_id);
        self.note_list(SubjectKind::Rule, &old.rules, &new.rules, |rule| (rule.id.clone(), &rule.name));
        // Every edit drops the silences that are over.
        let in_force: Vec<_> = old.silences.iter().filter(|silence| silence.ends_at > now).cloned().collect();
        self.note_list(SubjectKind::Silence, &in_force, &new.silences, |silence| {
            (silence.id.clone(), silence.comment.as_deref().unwrap_or("silence"))
        });
        self.note_list(SubjectKind::Dependency, &old.dependencies, &new.dependencies, |it| {
            (it.id.clone(), "dependency")
        });
        for key in old.overrides.keys().chain(new.overrides.keys()).collect::<BTreeSet<_>>() {
            self.note(SubjectKind::AlertOverride, key, key, old.overrides.get(key), new.overrides.get(key));
        }
        let [before, after] = [&*old, new].map(|policy| Some(AlertSwitches::from(policy)));
        self.note(SubjectKind::AlertSwitches, new.account_id, "alerts", before, after);
    }

    fn note_channel(&mut self, old: Option<&Channel>, new: Option<&Channel>) {
        if let Some(channel) = new.or(old).filter(|channel| channel.former_of.is_none()) {
            let [before, after] = [old, new].map(|channel| channel.map(ChannelState::from));
            self.note(SubjectKind::Channel, channel.id, &channel.name, before, after);
        }
    }

    fn note_page(&mut self, old: Option<&StatusPage>, new: Option<&StatusPage>) {
        new.or(old).into_iter().for_each(|page| self.note(SubjectKind::StatusPage, page.id, &page.title, old, new));
    }

    fn note_note(&mut self, old: Option<&StatusNote>, new: Option<&StatusNote>) {
        new.or(old).into_iter().for_each(|note| self.note(SubjectKind::StatusNote, note.id, &note.title, old, new));
    }

    fn note_checks(&mut self, cache: &StateCache, update: &CheckUpdate) {
        let page = |id| cache.checks.pages.get(id).map(|page| &**page);
        let note = |id| cache.checks.notes.get(id).map(|note| &**note);
        match update {
            CheckUpdate::Check(new) => {
                let before = cache.checks.check(new.id).map(|old| CheckState::from(&old.record));
                let after = new.deleted_at.is_none().then(|| CheckState::from(&**new));
                self.note(SubjectKind::Check, new.id, &new.settings.name, before, after);
            }
            CheckUpdate::Page(new) => self.note_page(page(&new.id), Some(new)),
            CheckUpdate::PageDeleted(id) => self.note_page(page(id), None),
            CheckUpdate::Note(new) => self.note_note(note(&new.id), Some(new)),
            CheckUpdate::NoteDeleted(id) => self.note_note(note(id), None),
        }
    }

    fn note_update(&mut self, cache: &StateCache, update: &Update, now: Timestamp) {
        let channel = |id| cache.alerts.channels.get(id).map(|channel| &**channel);
        match update {
            Update::Account(account) => self.note_account(cache, account),
            Update::Alerts(AlertUpdate::Policy(policy)) => self.note_policy(cache, policy, now),
            Update::Alerts(AlertUpdate::Channel(new)) => self.note_channel(channel(&new.id), Some(new)),
            Update::Alerts(AlertUpdate::ChannelDeleted(id)) => self.note_channel(channel(id), None),
            Update::Checks(update) => self.note_checks(cache, update),
            Update::User(user) => {
                let old = cache.user(user.id).map(|old| UserState::from(&**old));
                self.note(SubjectKind::User, user.id, &user.username, old, Some(user.into()));
            }
            Update::Host(host) => {
                if let Some(old) = cache.host_even_deleted(host.id) {
                    let [before, after] = [&old.record, host].map(|host| Some(HostState::from(host)));
                    self.note(SubjectKind::Host, host.id, &host.name, before, after);
                }
            }
            Update::Credential(new) if new.id != self.credential_id => {
                if let Some(old) = cache.credential(new.id) {
                    let name = Target::from(new).name.unwrap_or_default();
                    let [before, after] = [&old.record, new].map(|credential| Some(CredentialState::from(credential)));
                    self.note(SubjectKind::Credential, new.id, &name, before, after);
                }
            }
            Update::Command(command)
                if command.is_open() && cache.open_commands.find(command.host_id, command.id).is_none() =>
            {
                let name = Target::from(command).name.unwrap_or_default();
                self.note(SubjectKind::Command, command.id, &name, None, Some(json!({ "host_id": command.host_id })));
            }
            Update::Alerts(AlertUpdate::Alert(_) | AlertUpdate::AlertDeleted(_))
            | Update::Command(_)
            | Update::Credential(_)
            | Update::CredentialDeleted(_)
            | Update::HostErased(_)
            | Update::Profile(_) => {}
        }
    }

    fn into_rows(self, at: Timestamp) -> Vec<CredentialChange> {
        let row = |Step { kind, id, name, old_state, new_state }| CredentialChange {
            id: 0,
            credential_id: self.credential_id,
            at,
            kind,
            subject_id: id,
            subject_name: name,
            old_state,
            new_state,
            outcome: None,
        };
        self.steps.into_iter().map(row).collect()
    }
}

impl Change<'_> {
    fn empty_trail(&self) -> Option<Trail> {
        let credential_id = self.recorded_under?;
        // A host token changes only its own host, whose page shows that.
        let is_host_token =
            self.core.cache().credential(credential_id).is_some_and(|it| it.kind == CredentialKind::Host);
        (!is_host_token).then(|| Trail { credential_id, steps: Vec::new(), seen: HashSet::new() })
    }

    /// The rows to save with this change. The cache still has each record as it was.
    pub fn trail_rows(&self) -> Vec<CredentialChange> {
        let Some(mut trail) = self.empty_trail() else { return Vec::new() };
        let cache = self.core.cache();
        for update in self.updates().iter().rev() {
            trail.note_update(&cache, update, self.now);
        }
        trail.into_rows(self.now)
    }

    /// Releases are not in the cache, so nothing else sees a new one.
    pub async fn record_release(&mut self, release: &Release) -> Result<()> {
        let Some(mut trail) = self.empty_trail() else { return Ok(()) };
        let name = format!("{} for {}", release.version, release.target);
        trail.note(SubjectKind::Release, release.id, &name, None, Some(json!({ "sha256": release.sha256 })));
        Ok(self.db.add_credential_changes(trail.into_rows(self.now)).await?)
    }
}

/// Changes are kept for as long as their audit entries.
pub(crate) async fn prune_trail(core: &Core, retention: Duration) -> Result<()> {
    Ok(core.store().write().await?.prune_credential_changes(core.now() - retention).await?)
}
