//! The state of each kind of thing as JSON: the fields that matter for access and for alerts, and no secret.

use fleetward_access::{AccountId, ChannelId, CheckId, CredentialId, Labels, Role, Scopes, Selector, UserId};
use fleetward_store::{
    AccountSettings, Activation, Addressing, AlertLevel, AlertPolicy, Channel, ChannelKind, Check, CheckSettings,
    Credential, Host, Routing, User,
};
use fleetward_wire::Timestamp;
use ipnet::IpNet;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::caller::has_second_factor;

/// The one field of a state that is for undoing only, and is never shown.
const HIDDEN_FIELD: &str = "restore";

#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct CredentialState {
    name: Option<String>,
    /// Absent for a kind that has none.
    pub scopes: Option<Scopes>,
    pub selector: Selector,
    pub allowed_cidrs: Vec<IpNet>,
    pub user_id: Option<UserId>,
    pub expires_at: Option<Timestamp>,
    /// It changes when a token is renewed, or a trust rule is given other keys.
    pub secret_issued_at: Timestamp,
    revoked: bool,
}

impl From<&Credential> for CredentialState {
    fn from(credential: &Credential) -> Self {
        let keys_changed_at = credential.options.as_ref().and_then(|options| options.keys_changed_at);
        Self {
            name: credential.name.clone(),
            scopes: Some(credential.scopes).filter(|scopes| *scopes != Scopes::NONE),
            selector: credential.selector.clone(),
            allowed_cidrs: credential.allowed_ranges.clone(),
            user_id: credential.user_id,
            expires_at: credential.expires_at,
            secret_issued_at: keys_changed_at.unwrap_or(credential.created_at),
            revoked: credential.ended_at.is_some(),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct HostState {
    name: String,
    pub labels: Labels,
    pub disabled: bool,
    pub decommissioned: bool,
    pub may_reenroll: bool,
    deleted: bool,
    metrics_token: Option<CredentialId>,
    containers_token: Option<CredentialId>,
}

impl From<&Host> for HostState {
    fn from(host: &Host) -> Self {
        Self {
            name: host.name.clone(),
            labels: host.labels.clone(),
            disabled: host.disabled,
            decommissioned: host.decommissioned,
            may_reenroll: host.may_reenroll,
            deleted: host.deleted_at.is_some(),
            metrics_token: host.metrics_holder,
            containers_token: host.containers_holder,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct UserState {
    display_name: Option<String>,
    pub role: Role,
    pub selector: Selector,
    pub disabled: bool,
    has_2fa: bool,
    pub password_set_by: Option<CredentialId>,
}

impl From<&User> for UserState {
    fn from(user: &User) -> Self {
        Self {
            display_name: user.display_name.clone(),
            role: user.role,
            selector: user.selector.clone(),
            disabled: user.disabled,
            has_2fa: has_second_factor(user),
            password_set_by: user.password_set_by,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct AlertSwitches {
    pub enabled: bool,
    pub activation: Activation,
}

impl From<&AlertPolicy> for AlertSwitches {
    fn from(policy: &AlertPolicy) -> Self {
        Self { enabled: policy.enabled, activation: policy.activation }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ChannelState {
    r#type: ChannelKind,
    name: String,
    enabled: bool,
    selector: Selector,
    min_level: AlertLevel,
    url: String,
    has_secret: bool,
    #[serde(flatten)]
    addressing: Addressing,
    #[serde(flatten)]
    routing: Routing,
    restore: HiddenChannelState,
}

#[derive(Serialize, Deserialize)]
struct HiddenChannelState {
    /// The whole address and the secret, encrypted as in the channel's own row.
    sealed: String,
    may_reach_private: bool,
    hub_url: String,
    created_at: Timestamp,
}

impl From<&Channel> for ChannelState {
    fn from(channel: &Channel) -> Self {
        Self {
            r#type: channel.kind,
            name: channel.name.clone(),
            enabled: channel.enabled,
            selector: channel.selector.clone(),
            min_level: channel.min_level,
            url: channel.shown_url.clone(),
            has_secret: channel.has_secret,
            addressing: channel.addressing.clone(),
            routing: channel.routing.clone(),
            restore: HiddenChannelState {
                sealed: hex::encode(&channel.sealed),
                may_reach_private: channel.may_reach_private,
                hub_url: channel.hub_url.clone(),
                created_at: channel.created_at,
            },
        }
    }
}

impl ChannelState {
    pub fn into_channel(self, id: ChannelId, account_id: AccountId, updated_at: Timestamp) -> Channel {
        Channel {
            id,
            account_id,
            kind: self.r#type,
            name: self.name,
            enabled: self.enabled,
            selector: self.selector,
            min_level: self.min_level,
            shown_url: self.url,
            has_secret: self.has_secret,
            sealed: hex::decode(self.restore.sealed).unwrap_or_default(),
            addressing: self.addressing,
            hub_url: self.restore.hub_url,
            may_reach_private: self.restore.may_reach_private,
            former_of: None,
            created_at: self.restore.created_at,
            updated_at,
            routing: self.routing,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CheckState {
    #[serde(flatten)]
    pub settings: CheckSettings,
    /// When it was created.
    restore: Timestamp,
}

impl From<&Check> for CheckState {
    fn from(check: &Check) -> Self {
        Self { settings: check.settings.clone(), restore: check.created_at }
    }
}

impl CheckState {
    /// A heartbeat comes back without a token.
    pub fn into_check(self, id: CheckId, account_id: AccountId, scheduled_at: Timestamp) -> Check {
        let Self { settings, restore: created_at } = self;
        Check { id, account_id, settings, ping_token_id: None, scheduled_at, created_at, deleted_at: None }
    }
}

pub(crate) fn shown(mut state: Value) -> Value {
    state.as_object_mut().and_then(|fields| fields.remove(HIDDEN_FIELD));
    state
}

pub(crate) fn shown_channel_state(channel: &Channel) -> Value {
    shown(json!(ChannelState::from(channel)))
}

/// Each rollout is a thing of its own.
pub(crate) fn settings_state(settings: &AccountSettings) -> Value {
    json!(AccountSettings { rollouts: Vec::new(), tls_keys: Vec::new(), ..settings.clone() })
}

/// The fields in which two states differ, as each has them.
pub(crate) fn difference(before: &Value, after: &Value) -> (Value, Value) {
    let differing = |own: &Value, other: &Value| {
        let fields = own.as_object().into_iter().flatten().filter(|(name, value)| other.get(name) != Some(value));
        Value::Object(fields.map(|(name, value)| (name.clone(), value.clone())).collect::<Map<_, _>>())
    };
    (differing(before, after), differing(after, before))
}

/// Adds `before` and `after` to the details of an audit entry.
pub(crate) fn with_difference(mut details: Value, before: &Value, after: &Value) -> Value {
    (details["before"], details["after"]) = difference(before, after);
    details
}

/// Takes the step from `before` to `after` back out of `current`, and leaves what others have changed since.
pub(crate) fn revert(current: Option<Value>, before: Option<&Value>, after: Option<&Value>) -> Option<Value> {
    match (current, before, after) {
        (current, ..) if before == after => current,
        (Some(Value::Object(mut fields)), Some(Value::Object(before)), Some(Value::Object(after))) => {
            for name in before.keys().chain(after.keys().filter(|name| !before.contains_key(*name))) {
                let reverted = revert(fields.remove(name), before.get(name), after.get(name));
                fields.extend(reverted.map(|value| (name.clone(), value)));
            }
            Some(Value::Object(fields))
        }
        (current, ..) if current.as_ref() == after => before.cloned(),
        (Some(Value::Array(mut items)), Some(Value::Array(before)), Some(Value::Array(after))) => {
            items.retain(|item| before.contains(item) || !after.contains(item));
            let removed: Vec<_> = before.iter().filter(|item| !after.contains(item) && !items.contains(item)).collect();
            items.extend(removed.into_iter().cloned());
            Some(Value::Array(items))
        }
        (current, ..) => current,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reverting_takes_back_one_step_and_keeps_later_ones() {
        let before = json!({ "name": "a", "level": 1, "labels": { "env": "prod" }, "to": ["ops", "dba"] });
        let after = json!({ "name": "b", "level": 2, "labels": { "team": "x" }, "to": ["ops", "thief"] });
        let current =
            json!({ "name": "b", "level": 3, "labels": { "team": "x", "zone": "eu" }, "to": ["ops", "thief", "new"] });
        let wanted =
            json!({ "name": "a", "level": 3, "labels": { "env": "prod", "zone": "eu" }, "to": ["ops", "new", "dba"] });
        assert_eq!(revert(Some(current), Some(&before), Some(&after)), Some(wanted));
        assert_eq!(revert(Some(after.clone()), Some(&before), Some(&after)), Some(before));
    }
}
