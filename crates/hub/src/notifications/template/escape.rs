//! How a value is written for each content type.

use fleetward_access::named_enum;
use minijinja::{Error, Value};

use super::invalid;

named_enum! {
    pub enum ContentType {
        Json = "application/json",
        Form = "application/x-www-form-urlencoded",
        Xml = "application/xml",
        Html = "text/html",
        Plain = "text/plain",
    }
}

/// Where the end of a JSON text is.
#[derive(Clone, Copy, Default)]
pub(super) enum JsonPosition {
    #[default]
    OutsideString,
    InString,
    AfterBackslash,
}

impl JsonPosition {
    pub fn after(self, byte: u8) -> Self {
        match (self, byte) {
            (Self::OutsideString, b'"') | (Self::AfterBackslash, _) => Self::InString,
            (Self::InString, b'"') => Self::OutsideString,
            (Self::InString, b'\\') => Self::AfterBackslash,
            _ => self,
        }
    }
}

fn json_of(value: &impl serde::Serialize) -> Result<String, Error> {
    serde_json::to_string(value).map_err(|_| invalid("this value cannot be written"))
}

/// Null is empty, and anything else that is not text is written as JSON.
pub(super) fn text_of(value: &Value) -> Result<String, Error> {
    match value.as_str() {
        Some(text) => Ok(text.to_owned()),
        None if value.is_none() || value.is_undefined() => Ok(String::new()),
        None => json_of(value),
    }
}

fn escape_markup(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\t' | '\n' | '\r' => escaped.push(c),
            // XML has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(c),
        }
    }
    escaped
}

impl ContentType {
    pub(in crate::notifications) fn header(self) -> String {
        match self {
            Self::Json | Self::Form => self.to_string(),
            Self::Xml | Self::Html | Self::Plain => format!("{self}; charset=utf-8"),
        }
    }

    pub(super) fn escape(self, value: &Value, position: JsonPosition) -> Result<String, Error> {
        match (self, position) {
            // An inline `if` that has no `else` and is false.
            _ if value.is_undefined() => Ok(String::new()),
            (Self::Json, JsonPosition::OutsideString) => json_of(value),
            (Self::Json, JsonPosition::InString) => {
                let quoted = json_of(&text_of(value)?)?;
                Ok(quoted[1..quoted.len() - 1].to_owned())
            }
            (Self::Json, JsonPosition::AfterBackslash) => {
                Err(invalid("a backslash before a value would undo its escaping"))
            }
            (Self::Form, _) => Ok(url::form_urlencoded::byte_serialize(text_of(value)?.as_bytes()).collect()),
            (Self::Xml | Self::Html, _) => Ok(escape_markup(&text_of(value)?)),
            (Self::Plain, _) => text_of(value),
        }
    }
}
