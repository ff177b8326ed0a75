//! Writes an export with one field a line, so that it compares well in version control.

use std::collections::HashSet;

use fleetward_hub::{ConfigSection, ExportedConfig, Fields};
use serde_json::{Value, json};

use super::secrets::reference;
use crate::http::v1::config::KEPT_SECRETS;

const HEADING: &str =
    "# Apply it with `fleetward apply FILE`. A secret whose variable is not set stays as the hub has it.\n";
const FIRST_FIELDS: &[&str] =
    &["id", "name", "slug", "title", "type", "metric", "threshold", "target", "issuer", "env"];
const OTHER_MEANINGS: [&str; 9] = ["null", "true", "false", "yes", "no", "on", "off", "y", "n"];

/// JSON's strings are YAML too, once the spaces and breaks that an editor or a reader would change are escaped.
fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        ' ' => c.to_string(),
        _ if c.is_whitespace() || c.is_control() || c == '\u{FEFF}' => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    };
    json!(text).to_string().chars().map(escape).collect()
}

fn scalar(text: &str) -> String {
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.ends_with(|c: char| c != ' ' && c != ':')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || " _-./:@".contains(c))
        && !text.contains(": ")
        && !OTHER_MEANINGS.contains(&text.to_ascii_lowercase().as_str());
    if is_plain { text.to_owned() } else { quoted(text) }
}

fn ordered(fields: &Fields) -> Vec<(&String, &Value)> {
    let mut fields: Vec<_> = fields.iter().collect();
    fields.sort_by_key(|(name, _)| FIRST_FIELDS.iter().position(|first| first == name).unwrap_or(usize::MAX));
    fields
}

/// On one line.
pub fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => scalar(text),
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(fields) => {
            let pairs = ordered(fields).into_iter().map(|(name, value)| format!("{}: {}", scalar(name), inline(value)));
            format!("{{{}}}", pairs.collect::<Vec<_>>().join(", "))
        }
        other => other.to_string().trim_end_matches(".0").to_owned(),
    }
}

fn item(fields: &Fields) -> String {
    let line = |(name, value): (&String, &Value)| match value.as_array() {
        Some(items) if items.iter().any(Value::is_object) => {
            format!("{name}:{}", items.iter().map(|item| format!("\n      - {}", inline(item))).collect::<String>())
        }
        _ => format!("{name}: {}", inline(value)),
    };
    format!("  - {}\n", ordered(fields).into_iter().map(line).collect::<Vec<_>>().join("\n    "))
}

fn refer_to_secrets(channels: &mut [Fields]) {
    let mut taken = HashSet::new();
    for (index, channel) in channels.iter_mut().enumerate() {
        let mut name = channel.get("name").and_then(Value::as_str).unwrap_or_default().to_owned();
        // Or one variable would set two channels' secrets.
        while !taken.insert(reference(&name, "").to_string()) {
            name = format!("{name} {}", index + 1);
        }
        let kept = channel.remove(KEPT_SECRETS).unwrap_or_default();
        for field in kept.as_array().into_iter().flatten().filter_map(Value::as_str) {
            channel.insert(field.to_owned(), reference(&name, field));
        }
    }
}

pub fn to_yaml(config: ExportedConfig) -> String {
    let ExportedConfig { rules, mut channels, checks, status_pages, trust_rules, .. } = config;
    channels.iter_mut().for_each(|channels| refer_to_secrets(channels));
    let sections = [Some(rules), channels, Some(checks), Some(status_pages), trust_rules];
    let section = |(name, items): (&ConfigSection, Option<Vec<Fields>>)| match items.as_deref() {
        None => format!("\n# {name}: left out, because this token lacks settings:read.\n"),
        Some([]) => format!("\n{name}: []\n"),
        Some(items) => format!("\n{name}:\n{}", items.iter().map(item).collect::<String>()),
    };
    HEADING.to_owned() + &ConfigSection::ALL.iter().zip(sections).map(section).collect::<String>()
}
