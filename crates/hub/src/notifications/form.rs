//! What a channel kind asks a user for. Validation and the UI's dialog both read it.

use fleetward_access::named_enum;
use fleetward_store::Addressing;
use schemars::JsonSchema;
use serde::Serialize;

use super::template::ContentType;
use crate::{Error, Result};

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ChannelForm {
    pub label: &'static str,
    pub url_example: &'static str,
    pub url_hint: &'static str,
    /// If this is null, `url` is required.
    pub default_url: Option<&'static str>,
    /// Null if the kind takes no `secret`.
    pub secret: Option<ChannelSecret>,
    /// Null if the kind takes no `user_key`.
    pub user_key: Option<ChannelSecret>,
    /// What its `template` can produce. Empty if the kind takes none.
    pub content_types: &'static [ContentType],
    /// The other fields that it takes.
    pub fields: &'static [ChannelField],
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
pub struct ChannelSecret {
    pub label: &'static str,
    pub required: bool,
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
pub struct ChannelField {
    pub name: ChannelFieldName,
    pub label: &'static str,
    pub hint: Option<&'static str>,
    pub required: bool,
}

named_enum! {
    pub enum ChannelFieldName {
        From = "from",
        To = "to",
        Username = "username",
        ChatId = "chat_id",
    }
}

/// For a key that another service has issued. Its exact format is that service's to check, and to change.
pub(super) fn check_key(field: &str, key: Option<&str>, what: &str) -> Result<()> {
    if key.is_some_and(|key| !key.bytes().all(|byte| byte.is_ascii_graphic())) {
        return Err(Error::invalid(format!("{field} must be {what}, in ASCII and without spaces")));
    }
    Ok(())
}

impl ChannelForm {
    /// For a kind that takes only a URL.
    pub(super) const fn new(label: &'static str, url_example: &'static str, url_hint: &'static str) -> Self {
        Self {
            label,
            url_example,
            url_hint,
            default_url: None,
            secret: None,
            user_key: None,
            content_types: &[],
            fields: &[],
        }
    }

    pub(super) fn field(&self, name: ChannelFieldName) -> Option<&ChannelField> {
        self.fields.iter().find(|field| field.name == name)
    }
}

impl ChannelFieldName {
    pub(super) fn is_set_in(self, addressing: &Addressing) -> bool {
        match self {
            Self::From => addressing.from.is_some(),
            Self::To => !addressing.to.is_empty(),
            Self::Username => addressing.username.is_some(),
            Self::ChatId => addressing.chat_id.is_some(),
        }
    }
}
