//! The four column types that both databases share, and how our types map to them.

use std::net::IpAddr;

use fleetward_access::{AccountId, CredentialId, CredentialKind, HostId, Labels, Role, Scopes, Selector, UserId};
use fleetward_wire::{Timestamp, TokenDigest};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A null keeps its type, because PostgreSQL needs one for each parameter.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Int(Option<i64>),
    Real(Option<f64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

pub trait Column: Sized {
    const NULL: Value;

    fn into_value(self) -> Value;

    /// `None` if the value is not one of this type.
    fn from_value(value: Value) -> Option<Self>;
}

/// Maps a type to one of the four by a pair of conversions.
macro_rules! column {
    ($type:ty as $variant:ident, $write:expr, $read:expr) => {
        impl $crate::value::Column for $type {
            const NULL: $crate::value::Value = $crate::value::Value::$variant(None);

            fn into_value(self) -> $crate::value::Value {
                $crate::value::Value::$variant(Some(self).map($write))
            }

            fn from_value(value: $crate::value::Value) -> Option<Self> {
                match value {
                    $crate::value::Value::$variant(stored) => stored.and_then($read),
                    _ => None,
                }
            }
        }
    };
}

/// For types with `Display` and `FromStr`.
macro_rules! text_column {
    ($($type:ty),+) => { $(column!($type as Text, |value| value.to_string(), |text| text.parse().ok());)+ };
}

/// For types that serde can write and read.
macro_rules! json_column {
    ($($type:ty),+) => {
        $(column!($type as Text, |value| $crate::value::to_json(&value), |text| serde_json::from_str(&text).ok());)+
    };
}

pub(crate) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("stored types have string keys, so they always serialise")
}

column!(i64 as Int, std::convert::identity, Some);
column!(f64 as Real, std::convert::identity, Some);
column!(Vec<u8> as Bytes, std::convert::identity, Some);
// PostgreSQL refuses NUL in text.
column!(String as Text, |text| if text.contains('\0') { text.replace('\0', "\u{fffd}") } else { text }, Some);
column!(u32 as Int, i64::from, |number| number.try_into().ok());
column!(bool as Int, i64::from, |number| Some(number != 0));
column!(Timestamp as Int, Timestamp::millis, |millis| Some(Timestamp::from_millis(millis)));
column!(HostId as Int, |id| id.0, |id| Some(HostId(id)));
column!(TokenDigest as Bytes, |digest| digest.0.to_vec(), |bytes| bytes.try_into().ok().map(TokenDigest));
column!(Scopes as Text, |scopes| scopes.names().join(" "), |text| match text.as_str() {
    "" => Some(Scopes::NONE),
    names => Scopes::parse(&names.split(' ').collect::<Vec<_>>()).ok(),
});
text_column!(AccountId, CredentialId, CredentialKind, IpAddr, Role, UserId);
json_column!(Labels, Selector, Vec<HostId>, Vec<ipnet::IpNet>, serde_json::Value);

/// A column of JSON text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Json<T>(pub T);

impl<T: Serialize + DeserializeOwned> Column for Json<T> {
    const NULL: Value = Value::Text(None);

    fn into_value(self) -> Value {
        Value::Text(Some(to_json(&self.0)))
    }

    fn from_value(value: Value) -> Option<Self> {
        serde_json::from_str(&String::from_value(value)?).ok().map(Self)
    }
}

impl<T: Column> Column for Option<T> {
    const NULL: Value = T::NULL;

    fn into_value(self) -> Value {
        self.map_or(T::NULL, T::into_value)
    }

    fn from_value(value: Value) -> Option<Self> {
        match value {
            Value::Int(None) | Value::Real(None) | Value::Text(None) | Value::Bytes(None) => Some(None),
            present => T::from_value(present).map(Some),
        }
    }
}
