//! Typed ids, so that one kind cannot be passed for another.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a UUID")]
pub struct InvalidId(String);

macro_rules! uuid_id {
    ($($name:ident),+) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
        #[serde(try_from = "String")]
        #[schemars(inline, extend("format" = "uuid"))]
        pub struct $name(#[schemars(with = "String")] pub Uuid);

        impl $name {
            pub fn random() -> Self {
                Self(Uuid::new_v4())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }

        impl FromStr for $name {
            type Err = InvalidId;

            fn from_str(text: &str) -> Result<Self, InvalidId> {
                text.parse().map(Self).map_err(|_| InvalidId(text.to_owned()))
            }
        }

        impl TryFrom<String> for $name {
            type Error = InvalidId;

            fn try_from(text: String) -> Result<Self, InvalidId> {
                text.parse()
            }
        }
    )+};
}

uuid_id!(AccountId, UserId, CredentialId, CommandId, AlertId, ChannelId, ReleaseId, RolloutId);
uuid_id!(StatusPageId, StatusNoteId);

macro_rules! number_id {
    ($($name:ident),+) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
        #[schemars(inline)]
        pub struct $name(pub i64);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )+};
}

number_id!(HostId, CheckId);

impl FromStr for CheckId {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self).map_err(|_| "a check's id is a whole number")
    }
}

/// A host or a check: what has labels, alerts, history and uptime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MonitorId {
    Host(HostId),
    Check(CheckId),
}

impl MonitorId {
    /// Its key in history and in the table of uptime. Both kinds of id start at 1, so checks take the negative keys.
    pub fn key(self) -> i64 {
        match self {
            Self::Host(id) => id.0,
            Self::Check(id) => -id.0,
        }
    }

    pub fn host(self) -> Option<HostId> {
        if let Self::Host(id) = self { Some(id) } else { None }
    }

    pub fn check(self) -> Option<CheckId> {
        if let Self::Check(id) = self { Some(id) } else { None }
    }
}
