//! Reads the file into the API's JSON. The API's schema says which text is a number, so `name: 007` stays text.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use fleetward_config::{Entry, Node, parse_duration, parse_flag, read_text};
use serde_json::{Map, Number, Value, json};

use super::secrets::{self, SECRET_FIELDS};
use crate::http::v1::config::ConfigDocument;

pub struct ConfigFile {
    path: PathBuf,
    pub document: Value,
    /// By path, such as `checks[2].target`.
    lines: HashMap<String, usize>,
}

/// An error that names its line already.
#[derive(Debug)]
struct Located(anyhow::Error);

struct Reader<'a> {
    root: &'a Value,
    folder: &'a Path,
    lines: HashMap<String, usize>,
}

fn has_type(schema: &Value, name: &str) -> bool {
    schema["type"] == name || schema["type"].as_array().is_some_and(|names| names.iter().any(|it| it == name))
}

fn number(text: &str, field: &str) -> Option<Value> {
    let duration = || parse_duration(text).ok().filter(|it| field.ends_with("_seconds") && it.subsec_nanos() == 0);
    let plain = text.strip_suffix('%').unwrap_or(text).trim().parse::<Number>().ok();
    plain.map(Value::Number).or_else(|| duration().map(|duration| json!(duration.as_secs())))
}

impl<'a> Reader<'a> {
    /// Every form that a value may have.
    fn forms(&self, schema: &'a Value) -> Vec<&'a Value> {
        if let Some(target) = schema["$ref"].as_str().and_then(|to| self.root.pointer(to.trim_start_matches('#'))) {
            return self.forms(target);
        }
        match schema["anyOf"].as_array().or(schema["oneOf"].as_array()) {
            Some(choices) => choices.iter().flat_map(|choice| self.forms(choice)).collect(),
            None => vec![schema],
        }
    }

    fn scalar(&self, text: &str, forms: &[&Value], field: &str) -> Result<Value> {
        let allows = |name| forms.iter().any(|form| has_type(form, name));
        Ok(match () {
            () if allows("string") => json!(text),
            () if allows("boolean") => json!(parse_flag(text.trim())?),
            () if allows("integer") || allows("number") => number(text.trim(), field).context("expected a number")?,
            () if allows("array") => json!([text]),
            () if allows("object") => bail!("expected lines of `key: value`, with a space after each colon"),
            () => json!(text),
        })
    }

    fn value(&mut self, node: &Node, schema: &'a Value, path: &str, line: usize) -> Result<Value, Located> {
        self.lines.insert(path.to_owned(), line);
        let field = path.rsplit('.').next().unwrap_or_default();
        let here = |error: anyhow::Error| Located(error.context(field.to_owned()).context(format!("line {line}")));
        let forms = self.forms(schema);
        let form_of = |name| forms.iter().copied().find(|form| has_type(form, name));
        let is_open = forms.iter().all(|form| form["type"].is_null());
        match node {
            Node::Empty => Ok(Value::Null),
            Node::Text(text) => self.scalar(text, &forms, field).map_err(here),
            Node::List(items) if form_of("array").is_some() || is_open => {
                let schema = form_of("array").map_or(&Value::Null, |form| &form["items"]);
                let item = |(index, item): (usize, &Node)| {
                    let line = item.entries().ok().and_then(<[_]>::first).map_or(line, |first| first.line);
                    self.value(item, schema, &format!("{path}[{index}]"), line)
                };
                items.iter().enumerate().map(item).collect()
            }
            // As for a check's `expected_status`, which the API also takes as a list.
            Node::List(items) if form_of("string").is_some() => {
                items.iter().map(|item| item.text().map(Value::from)).collect::<Result<_>>().map_err(here)
            }
            Node::Map(entries) if form_of("object").is_some() || is_open => {
                self.fields(entries, form_of("object").unwrap_or(&Value::Null), path)
            }
            Node::Map(_) if form_of("array").is_some() => {
                Err(here(anyhow!("expected a list, with `- ` before each item")))
            }
            Node::List(_) if form_of("object").is_some() => Err(here(anyhow!("expected `key: value`, and not a list"))),
            _ => Err(here(anyhow!("expected one value, not a list or a map"))),
        }
    }

    fn fields(&mut self, entries: &[Entry], schema: &'a Value, path: &str) -> Result<Value, Located> {
        let entries = match schema["properties"].as_object() {
            Some(known) => {
                let known: Vec<_> = known.keys().map(String::as_str).collect();
                Node::Map(entries.to_vec()).known_entries(&known).map_err(Located)?
            }
            None => entries.to_vec(),
        };
        let kind = entries.iter().find(|entry| entry.key == "type").and_then(|entry| entry.value.text().ok());
        let is_channel = path.starts_with("channels[") && path.ends_with(']') && !path.contains('.');
        let mut fields = Map::new();
        for Entry { key, line, value } in &entries {
            let inner = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
            let here = |error: anyhow::Error| Located(error.context(key.clone()).context(format!("line {line}")));
            let read = match schema["properties"].get(key) {
                Some(_) if is_channel && SECRET_FIELDS.contains(&key.as_str()) => {
                    self.lines.insert(inner, *line);
                    secrets::resolve(key, value, kind, self.folder).map_err(here)?
                }
                Some(schema) => Some(self.value(value, schema, &inner, *line)?),
                None => Some(self.value(value, &schema["additionalProperties"], &inner, *line)?),
            };
            // A key with nothing after it is as good as absent, but for a secret, which that removes.
            let read = read.filter(|it| !it.is_null() || schema["properties"].is_null());
            if read.is_some_and(|read| fields.insert(key.clone(), read).is_some()) {
                return Err(here(anyhow!("it is set twice")));
            }
        }
        Ok(fields.into())
    }
}

impl ConfigFile {
    pub fn read(path: &Path) -> Result<Self> {
        let text = read_text(path)?;
        let read = || {
            let root = json!(schemars::schema_for!(ConfigDocument));
            let mut reader = Reader { root: &root, folder: path.parent().unwrap_or(path), lines: HashMap::new() };
            let node = Node::parse(&text)?;
            let entries = node.entries().context("line 1")?;
            let document = reader.fields(entries, &root, "").map_err(|Located(error)| error)?;
            if document.as_object().is_none_or(Map::is_empty) {
                bail!("it has no section, such as `rules:` or `checks:`; write `checks: []` for one that is empty");
            }
            Ok(Self { path: path.to_owned(), document, lines: reader.lines })
        };
        read().with_context(|| path.display().to_string())
    }

    /// Turns the hub's `checks[2]: target must …` into `FILE: line 14: target must …`.
    pub fn locate(&self, message: &str) -> String {
        let mut path = String::new();
        let mut rest = message.strip_prefix("config.").unwrap_or(message);
        let joined = |path: &str, part: &str| if path.is_empty() { part.to_owned() } else { format!("{path}.{part}") };
        while let Some((part, after)) = rest.split_once(": ")
            && part.contains('[')
            && self.lines.contains_key(&joined(&path, part))
        {
            path = joined(&path, part);
            rest = after;
        }
        let field = rest.split([' ', ':']).next().unwrap_or_default().trim_matches('`');
        let line = self.lines.get(&joined(&path, field)).or(self.lines.get(&path));
        line.map_or_else(|| message.to_owned(), |line| format!("{}: line {line}: {rest}", self.path.display()))
    }
}
