//! Takes secrets out of what agents send, before anything stores or shows it.

use serde_json::Value;

use crate::text::shorten;

const MASK: &str = "[REDACTED]";
/// Compared in lower case, with `-`, `_`, `.` and spaces left out.
const SECRET_WORDS: [&str; 14] = [
    "token",
    "secret",
    "password",
    "passwd",
    "passphrase",
    "cookie",
    "authorization",
    "credential",
    "apikey",
    "accesskey",
    "privatekey",
    "generatedkey",
    "rawkey",
    "plaintextkey",
];
/// The keywords of a JSON Schema that hold a value of the field.
const SAMPLE_KEYWORDS: [&str; 6] = ["default", "const", "enum", "example", "examples", "placeholder"];

pub(crate) fn looks_secret(key: &str) -> bool {
    let letters: String = key.chars().filter(|c| !"-_. ".contains(*c)).map(|c| c.to_ascii_lowercase()).collect();
    SECRET_WORDS.iter().any(|word| letters.contains(word))
}

/// Masks the values of secret-looking keys at any depth, and the secrets in every other string.
pub(crate) fn redact(value: &mut Value) {
    match value {
        Value::String(text) => *text = redacted(text),
        Value::Array(items) => items.iter_mut().for_each(redact),
        Value::Object(fields) => fields.iter_mut().for_each(|(key, value)| redact_field(key, value)),
        _ => {}
    }
}

fn redact_field(key: &str, value: &mut Value) {
    match key {
        "inputSchema" | "outputSchema" => redact_schema(value, false),
        // A process's environment and arguments, under the names that Node.js and Docker give them.
        "env" | "Env" | "environ" | "argv" | "execArgv" | "cmdline" if value.is_array() || value.is_object() => {
            *value = MASK.into();
        }
        _ if looks_secret(key) => *value = MASK.into(),
        _ => redact(value),
    }
}

/// A form needs its `password` field, so a schema keeps such fields and loses only their sample values.
pub(crate) fn redact_schema(schema: &mut Value, is_secret: bool) {
    let Value::Object(keywords) = schema else { return redact(schema) };
    let is_secret = is_secret || is_marked_secret(keywords);
    keywords.retain(|keyword, _| !(is_secret && SAMPLE_KEYWORDS.contains(&keyword.as_str())));
    for (keyword, value) in keywords {
        match (keyword.as_str(), value) {
            ("properties" | "$defs" | "definitions", Value::Object(fields)) => {
                fields.iter_mut().for_each(|(name, field)| redact_schema(field, is_secret || looks_secret(name)));
            }
            ("items" | "additionalProperties", inner) => redact_schema(inner, is_secret),
            ("anyOf" | "oneOf" | "allOf", Value::Array(forms)) => {
                forms.iter_mut().for_each(|form| redact_schema(form, is_secret));
            }
            (_, value) => redact_field(keyword, value),
        }
    }
}

fn is_marked_secret(keywords: &serde_json::Map<String, Value>) -> bool {
    keywords.get("format").is_some_and(|format| format == "password")
        || keywords.get("writeOnly").is_some_and(|flag| flag == true)
}

/// Masks the fields that a schema marks as secret, whatever they are called.
pub(crate) fn redact_marked(payload: &mut Value, schema: &Value) {
    for (name, value) in payload.as_object_mut().into_iter().flatten() {
        match &schema["properties"][name] {
            Value::Object(keywords) if is_marked_secret(keywords) => *value = MASK.into(),
            inner => redact_marked(value, inner),
        }
    }
}

/// Redacts first, because cutting a URL short could hide that it holds a password.
pub(crate) fn clean(text: &mut String, max_bytes: usize) {
    *text = redacted(text);
    shorten(text, max_bytes);
}

/// The text without the log-in of any URL, or the value of any secret-looking `name=value`.
pub(crate) fn redacted(text: &str) -> String {
    without_assigned_secrets(&without_url_logins(text))
}

fn without_url_logins(text: &str) -> String {
    let mut pieces = text.split("://");
    let mut kept = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        // On the web a token often stands in for the user's name. Elsewhere a name is only a name.
        let is_web = kept.ends_with("http") || kept.ends_with("https");
        kept += "://";
        let address = piece.split(|c: char| c.is_whitespace() || c == '"').next().unwrap_or_default();
        let (login, rest) = piece.split_at(login_length(address));
        match login.split_once(':') {
            _ if is_web && !login.is_empty() => kept += MASK,
            Some((user, _)) => kept.extend([user, ":", MASK]),
            None => kept += login,
        }
        kept += rest;
    }
    kept
}

fn login_length(address: &str) -> usize {
    let authority = address.split('/').next().unwrap_or_default();
    // People leave a slash in a password unescaped. What follows the colon is then no port.
    let is_cut_short = authority.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_err());
    authority.rfind('@').or_else(|| address.rfind('@').filter(|_| is_cut_short)).unwrap_or(0)
}

fn without_assigned_secrets(text: &str) -> String {
    let (mut kept, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, after)) = rest.split_once('=') {
        kept.extend([before, "="]);
        let name = before.rsplit(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c)).next();
        let length = if name.is_some_and(looks_secret) { value_length(after) } else { 0 };
        if length > 0 {
            kept += MASK;
        }
        rest = &after[length..];
    }
    kept + rest
}

fn value_length(text: &str) -> usize {
    let end = match text.chars().next() {
        Some(quote @ ('"' | '\'')) => text[1..].find(quote).map(|inside| inside + 2),
        _ => text.find(|c: char| c.is_whitespace() || "&;".contains(c)),
    };
    end.unwrap_or(text.len())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn text_loses_its_secrets_and_nothing_else() {
        for (text, wanted) in [
            ("From https://ci:hunter2@git.example/a.git", "From https://[REDACTED]@git.example/a.git"),
            ("https://ghp_abc@git.example/a", "https://[REDACTED]@git.example/a"),
            ("postgres://app:p@ss@db:5432/x", "postgres://app:[REDACTED]@db:5432/x"),
            ("redis://:a/b@cache and more", "redis://:[REDACTED]@cache and more"),
            ("Host=db;Password=é x", "Host=db;Password=[REDACTED] x"),
            ("run --api-key='a b' --size=2", "run --api-key=[REDACTED] --size=2"),
            ("http://h/?access_token=abc&page=2", "http://h/?access_token=[REDACTED]&page=2"),
        ] {
            assert_eq!(redacted(text), wanted);
            assert_eq!(redacted(wanted), wanted);
        }
        for harmless in ["ssh://git@host/a.git", "https://host:8443/@scope/pkg", "a == b", "token=", "://", ""] {
            assert_eq!(redacted(harmless), harmless);
        }
    }

    #[test]
    fn a_schema_keeps_its_secret_fields_without_their_values() {
        let schema = |password, pin| json!({ "inputSchema": { "properties": { "password": password, "pin": pin } } });
        let mut form = schema(json!({ "type": "string", "default": "x" }), json!({ "writeOnly": true, "default": 1 }));
        redact(&mut form);
        assert_eq!(form, schema(json!({ "type": "string" }), json!({ "writeOnly": true })));
    }
}
