//! Writes down what a change does to each thing, under the credential that asked for it.

use std::collections::{BTreeSet, HashSet};

use fleetward_access::{CredentialId, CredentialKind};
use fleetward_store::{Account, AlertPolicy, Channel, CredentialChange, Release, SubjectKind};
use fleetward_wire::Timestamp;
use serde::Serialize;
use serde_json::{Value, json};

use super::states::{AlertSwitches, ChannelState, CredentialState, HostState, UserState, settings_state};
use crate::alerts::AlertUpdate;
use crate::audit::Target;
use crate::change::Change;
use crate::directory::{Directory, Update};
use crate::{Hub, Result};

pub(crate) struct Trail {
    credential_id: Option<CredentialId>,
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
    pub fn of(credential_id: Option<CredentialId>) -> Self {
        Self { credential_id, steps: Vec::new(), seen: HashSet::new() }
    }

    /// For a change that must never be undone, such as an undoing.
    pub fn discard(&mut self) {
        self.credential_id = None;
    }

    /// Releases are not in the directory, so nothing else sees a new one.
    pub fn note_release(&mut self, release: &Release) {
        let name = format!("{} for {}", release.version, release.target);
        self.note(SubjectKind::Release, release.id, &name, None, Some(json!({ "sha256": release.sha256 })));
    }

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

    fn note_account(&mut self, directory: &Directory, new: &Account) {
        let Some(old) = directory.accounts().find(|old| old.id == new.id) else {
            return self.note(SubjectKind::Account, new.id, &new.name, None, Some(json!({ "name": new.name })));
        };
        let [before, after] = [&old.settings, &new.settings].map(settings_state);
        self.note(SubjectKind::Settings, new.id, &new.name, Some(before), Some(after));
        let [before, after] = [&old.settings.rollouts, &new.settings.rollouts];
        self.note_list(SubjectKind::Rollout, before, after, |rollout| (rollout.id.to_string(), &rollout.version));
    }

    fn note_policy(&mut self, directory: &Directory, new: &AlertPolicy, now: Timestamp) {
        let old = directory.alerts.policy(new.account_id);
        self.note_list(SubjectKind::Rule, &old.rules, &new.rules, |rule| (rule.id.clone(), &rule.name));
        // Every edit drops the silences that are over.
        let in_force: Vec<_> = old.silences.iter().filter(|silence| silence.ends_at > now).cloned().collect();
        self.note_list(SubjectKind::Silence, &in_force, &new.silences, |silence| {
            (silence.id.clone(), silence.comment.as_deref().unwrap_or("silence"))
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

    fn note_update(&mut self, directory: &Directory, update: &Update, now: Timestamp) {
        let channel = |id| directory.alerts.channels.get(id).map(|channel| &**channel);
        match update {
            Update::Account(account) => self.note_account(directory, account),
            Update::Alerts(AlertUpdate::Policy(policy)) => self.note_policy(directory, policy, now),
            Update::Alerts(AlertUpdate::Channel(new)) => self.note_channel(channel(&new.id), Some(new)),
            Update::Alerts(AlertUpdate::ChannelDeleted(id)) => self.note_channel(channel(id), None),
            Update::User(user) => {
                let old = directory.user(user.id).map(|old| UserState::from(&**old));
                self.note(SubjectKind::User, user.id, &user.username, old, Some(user.into()));
            }
            Update::Host(host) => {
                if let Some(old) = directory.host_even_deleted(host.id) {
                    let [before, after] = [&old.record, host].map(|host| Some(HostState::from(host)));
                    self.note(SubjectKind::Host, host.id, &host.name, before, after);
                }
            }
            Update::Credential(new) if Some(new.id) != self.credential_id => {
                if let Some(old) = directory.credential(new.id) {
                    let name = Target::from(new).name.unwrap_or_default();
                    let [before, after] = [&old.record, new].map(|credential| Some(CredentialState::from(credential)));
                    self.note(SubjectKind::Credential, new.id, &name, before, after);
                }
            }
            Update::Command(command)
                if command.is_open() && directory.open_commands.find(command.host_id, command.id).is_none() =>
            {
                let name = Target::from(command).name.unwrap_or_default();
                self.note(SubjectKind::Command, command.id, &name, None, Some(json!({ "host_id": command.host_id })));
            }
            Update::Alerts(AlertUpdate::Alert(_) | AlertUpdate::AlertDeleted(_))
            | Update::Command(_)
            | Update::Credential(_)
            | Update::CredentialDeleted(_)
            | Update::Profile(_) => {}
        }
    }
}

impl Change<'_> {
    /// The rows to save with this change. The directory still has each record as it was.
    pub fn take_trail(&mut self) -> Vec<CredentialChange> {
        let mut trail = std::mem::replace(&mut self.trail, Trail::of(None));
        let directory = self.hub.directory();
        // A host token changes only its own host, whose page shows that.
        let is_recorded =
            |id: &CredentialId| directory.credential(*id).is_none_or(|it| it.kind != CredentialKind::Host);
        let Some(credential_id) = trail.credential_id.filter(is_recorded) else { return Vec::new() };
        for update in self.updates().iter().rev() {
            trail.note_update(&directory, update, self.now);
        }
        let row = |Step { kind, id, name, old_state, new_state }| CredentialChange {
            id: 0,
            credential_id,
            at: self.now,
            kind,
            subject_id: id,
            subject_name: name,
            old_state,
            new_state,
            outcome: None,
        };
        trail.steps.into_iter().map(row).collect()
    }
}

impl Hub {
    /// Changes are kept for as long as their audit entries.
    pub(crate) async fn prune_trail(&self) -> Result<()> {
        let Some(retention) = self.audit_retention else { return Ok(()) };
        Ok(self.store.write().await?.prune_credential_changes(self.now() - retention).await?)
    }
}
