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
const FORM_KEYWORDS: [&str; 3] = ["anyOf", "oneOf", "allOf"];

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
        "env" | "Env" | "environ" | "environment" | "argv" | "execArgv" | "cmdline" | "Args" | "Cmd"
            if value.is_array() || value.is_object() =>
        {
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
            (keyword, Value::Array(forms)) if FORM_KEYWORDS.contains(&keyword) => {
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
pub(crate) fn redact_marked(value: &mut Value, schema: &Value) {
    let Value::Object(keywords) = schema else { return };
    for form in FORM_KEYWORDS.iter().filter_map(|keyword| schema[*keyword].as_array()).flatten() {
        redact_marked(value, form);
    }
    if is_marked_secret(keywords) {
        *value = MASK.into();
    }
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| redact_marked(item, &schema["items"])),
        Value::Object(fields) => {
            fields.iter_mut().for_each(|(name, field)| redact_marked(field, &schema["properties"][name.as_str()]));
        }
        _ => {}
    }
}

/// A result often repeats its payload, so a key that is masked there is masked here, at any depth.
pub(crate) fn redact_echoes(result: &mut Value, masked_payload: &Value) {
    match masked_payload {
        Value::Array(items) => items.iter().for_each(|item| redact_echoes(result, item)),
        Value::Object(fields) => {
            for (name, field) in fields {
                if holds_only_masks(field) { mask_key(result, name) } else { redact_echoes(result, field) }
            }
        }
        _ => {}
    }
}

fn holds_only_masks(value: &Value) -> bool {
    value.as_str() == Some(MASK) || value.as_array().and_then(|items| items.first()).is_some_and(holds_only_masks)
}

fn mask_key(value: &mut Value, key: &str) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| mask_key(item, key)),
        Value::Object(fields) => {
            fields.values_mut().for_each(|field| mask_key(field, key));
            if let Some(field) = fields.get_mut(key) {
                *field = MASK.into();
            }
        }
        _ => {}
    }
}

/// Redacts first, because cutting a URL short could hide that it holds a password.
pub(crate) fn clean(text: &mut String, max_bytes: usize) {
    *text = redacted(text);
    shorten(text, max_bytes);
}

/// The text without the log-in of any URL, or the value of any secret-looking `name=value` or `"name": "value"`.
pub(crate) fn redacted(text: &str) -> String {
    without_assigned_secrets(&without_json_secrets(&without_url_logins(text)))
}

fn without_json_secrets(text: &str) -> String {
    let (mut kept, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, after)) = rest.split_once("\":") {
        kept.extend([before, "\":"]);
        rest = after;
        let is_secret = before.rsplit('"').next().is_some_and(looks_secret);
        if let Some(inside) = after.trim_start().strip_prefix('"').filter(|_| is_secret) {
            kept.extend([&after[..after.len() - inside.len()], MASK]);
            let mut is_escaped = false;
            let end = inside.bytes().position(|byte| {
                let closes = byte == b'"' && !is_escaped;
                is_escaped = byte == b'\\' && !is_escaped;
                closes
            });
            rest = &inside[end.unwrap_or(inside.len())..];
        }
    }
    kept + rest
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
            (r#"{"user":"é","apiKey": "a\"b","n":1}"#, r#"{"user":"é","apiKey": "[REDACTED]","n":1}"#),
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
