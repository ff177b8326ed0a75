//! What applying a document changes. It shows no secret.

use std::collections::BTreeSet;

use fleetward_access::named_enum;
use fleetward_wire::Token;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Applying;
use super::fields::Fields;

named_enum! {
    pub enum ConfigSection {
        Rules = "rules",
        Channels = "channels",
        Checks = "checks",
        StatusPages = "status_pages",
        TrustRules = "trust_rules",
    }
}

named_enum! {
    pub enum ConfigAction {
        Create = "create",
        Update = "update",
        /// A trust rule that admits or gives something else is deleted and made again.
        Replace = "replace",
        Delete = "delete",
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct FieldChange {
    pub field: String,
    /// Both are null for a secret.
    pub before: Value,
    pub after: Value,
}

#[non_exhaustive]
pub struct ConfigChange {
    pub section: ConfigSection,
    pub name: String,
    pub action: ConfigAction,
    pub fields: Vec<FieldChange>,
    /// For a trust rule that goes.
    pub credentials_revoked: usize,
    /// For a new heartbeat. This is the only time that it exists in the clear.
    pub ping_token: Option<Token>,
}

impl ConfigChange {
    pub(super) fn add_secret(&mut self, field: &str) {
        self.fields.push(FieldChange { field: field.to_owned(), before: Value::Null, after: Value::Null });
    }
}

fn field_changes(before: &Fields, after: &Fields) -> Vec<FieldChange> {
    let names: BTreeSet<_> = before.keys().chain(after.keys()).collect();
    let changed = names.into_iter().filter(|name| before.get(*name) != after.get(*name));
    let value = |fields: &Fields, name: &str| fields.get(name).cloned().unwrap_or_default();
    changed
        .map(|name| FieldChange { field: name.clone(), before: value(before, name), after: value(after, name) })
        .collect()
}

impl Applying<'_> {
    pub(super) fn plan_change(
        &mut self,
        section: ConfigSection,
        name: &str,
        before: Option<Fields>,
        after: Option<Fields>,
    ) -> &mut ConfigChange {
        let (action, fields) = match (before, after) {
            (_, None) => (ConfigAction::Delete, Vec::new()),
            (None, Some(after)) => (ConfigAction::Create, field_changes(&Fields::new(), &after)),
            (Some(before), Some(after)) => (ConfigAction::Update, field_changes(&before, &after)),
        };
        let name = name.to_owned();
        self.changes.push(ConfigChange { section, name, action, fields, credentials_revoked: 0, ping_token: None });
        self.changes.last_mut().expect("one was just added")
    }
}
