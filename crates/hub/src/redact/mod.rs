//! Takes secrets out of what agents send, before anything stores or shows it.

mod text;

use serde_json::Value;
pub(crate) use text::{clean, redacted};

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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_schema_keeps_its_secret_fields_without_their_values() {
        let schema = |password, pin| json!({ "inputSchema": { "properties": { "password": password, "pin": pin } } });
        let mut form = schema(json!({ "type": "string", "default": "x" }), json!({ "writeOnly": true, "default": 1 }));
        redact(&mut form);
        assert_eq!(form, schema(json!({ "type": "string" }), json!({ "writeOnly": true })));
    }
}
