//! A channel's secrets stay out of the file, which refers to a file or an environment variable for each.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use fleetward_config::{Node, clean, parse_flag, read_secret_file, read_text};
use fleetward_hub::ChannelForm;
use secrecy::ExposeSecret;
use serde_json::{Value, json};

pub const SECRET_FIELDS: [&str; 4] = ["url", "secret", "user_key", "template"];

/// For a kind such as Slack, the URL is the secret.
fn may_be_written_out(field: &str, text: &str, kind: Option<&str>) -> bool {
    let has_own_secret = kind.and_then(|kind| kind.parse().ok()).is_none_or(|it| ChannelForm::of(it).secret.is_some());
    let has_password = url::Url::parse(text).is_ok_and(|url| url.password().is_some());
    field == "template" || (field == "url" && has_own_secret && !has_password)
}

/// `None` keeps what the hub has. A file's path counts from `folder`.
pub fn resolve(field: &str, node: &Node, kind: Option<&str>, folder: &Path) -> Result<Option<Value>> {
    let advice = "write `{env: NAME}` or `{file: PATH}`";
    match node {
        Node::Empty => return Ok(Some(json!(""))),
        Node::Text(text) if may_be_written_out(field, text, kind) && !text.contains("${") => {
            return Ok(Some(json!(text)));
        }
        Node::Text(_) | Node::List(_) => bail!("a secret does not belong in this file; {advice}"),
        Node::Map(_) => {}
    }
    let entries = node.known_entries(&["env", "file", "optional"])?;
    let given = |key| entries.iter().find(|entry| entry.key == key).map(|entry| entry.value.text()).transpose();
    let is_optional = given("optional")?.map(parse_flag).transpose()?.unwrap_or(false);
    let text = match (given("env")?, given("file")?.map(|file| folder.join(file))) {
        (Some(name), None) => {
            // A pipeline sets a secret that it lacks to nothing.
            let value = std::env::var(name).ok().filter(|value| !clean(value).is_empty());
            ensure!(value.is_some() || is_optional, "the environment variable {name} is not set");
            value.map(|value| if field == "template" { value } else { clean(&value).to_owned() })
        }
        (None, Some(file)) if is_optional && !file.exists() => None,
        (None, Some(file)) if field == "template" => Some(read_text(&file)?),
        (None, Some(file)) => Some(read_secret_file(&file)?.value.expose_secret().to_owned()),
        _ => return None.context(advice),
    };
    Ok(text.map(Value::String))
}

/// What an export has in the secret's place. While the variable is not set, the hub keeps what it has.
pub fn reference(channel: &str, field: &str) -> Value {
    let words = channel.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let name = ["channel"].into_iter().chain(words).chain([field]).collect::<Vec<_>>().join("_");
    json!({ "env": name.to_ascii_uppercase(), "optional": true })
}
