//! A program's settings. The key `some_key` is also the environment variable `FLEETWARD_SOME_KEY`, which wins.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use secrecy::SecretString;

use crate::{Node, clean, parse_duration, parse_flag, read_text};

const VARIABLE_PREFIX: &str = "FLEETWARD_";

/// A setting that a program knows.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    name: &'static str,
    is_secret: bool,
    other_variable: Option<&'static str>,
}

impl Key {
    pub const fn plain(name: &'static str) -> Self {
        Self { name, is_secret: false, other_variable: None }
    }

    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Also has a `_file` form. Read it with [`Settings::secret`].
    pub const fn secret(name: &'static str) -> Self {
        Self { is_secret: true, ..Self::plain(name) }
    }

    /// Another product's environment variable, used when ours is not set.
    pub const fn or_variable(self, variable: &'static str) -> Self {
        Self { other_variable: Some(variable), ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Secret {
    pub value: SecretString,
    /// Where it was set, for messages.
    pub source: String,
    /// The file that holds it, for a program that follows changes.
    pub file: Option<PathBuf>,
}

struct Given {
    node: Node,
    source: String,
    from_variable: bool,
}

impl Given {
    fn is_blank(&self) -> bool {
        self.node.text().is_ok_and(|text| clean(text).is_empty())
    }
}

pub struct Settings {
    given: BTreeMap<String, Given>,
    /// A relative path in the file starts here.
    folder: PathBuf,
    warnings: Vec<String>,
}

impl Settings {
    /// Reads this process's environment, and the YAML file if there is one.
    pub fn load(keys: &[Key], file: Option<&Path>) -> Result<Self> {
        let lossy = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        Self::from_sources(keys, file, std::env::vars_os().map(|(name, value)| (lossy(name), lossy(value))).collect())
    }

    pub fn from_sources(keys: &[Key], file: Option<&Path>, variables: BTreeMap<String, String>) -> Result<Self> {
        let folder = file.and_then(Path::parent).unwrap_or(Path::new("")).to_owned();
        let mut settings = Self { given: BTreeMap::new(), folder, warnings: Vec::new() };
        let mut names = Vec::new();
        for key in keys {
            names.push(key.name.to_owned());
            names.extend(key.is_secret.then(|| file_form(key.name)));
        }
        if let Some(file) = file {
            settings.read_file(file, &names)?;
        }
        for key in keys {
            if let Some(variable) = key.other_variable {
                settings.read_variable(key.name, variable, &variables);
            }
        }
        for name in &names {
            settings.read_variable(name, &variable_of(name), &variables);
        }
        settings.warnings = variables.keys().filter_map(|variable| near_miss(variable, &names)).collect();
        Ok(settings)
    }

    /// Adds command-line flags, by their setting's name. They override everything else.
    pub fn with_flags<'a>(mut self, flags: impl IntoIterator<Item = (&'a str, String)>) -> Self {
        for (name, value) in flags {
            let source = format!("--{}", name.replace('_', "-"));
            self.given.remove(&file_form(name));
            self.given.insert(name.to_owned(), Given { node: Node::Text(value), source, from_variable: true });
        }
        self
    }

    fn read_file(&mut self, file: &Path, names: &[String]) -> Result<()> {
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let entries = Node::parse(&read_text(file)?).and_then(|root| root.known_entries(&names));
        for entry in entries.with_context(|| file.display().to_string())? {
            let source = format!("`{}` in {}, line {}", entry.key, file.display(), entry.line);
            self.given.insert(entry.key, Given { node: entry.value, source, from_variable: false });
        }
        Ok(())
    }

    fn read_variable(&mut self, name: &str, variable: &str, variables: &BTreeMap<String, String>) {
        let Some(value) = variables.get(variable) else { return };
        let given = Given { node: Node::Text(value.clone()), source: variable.to_owned(), from_variable: true };
        // Compose turns an unset `${VARIABLE}` into a blank one, which must not hide a real value.
        if !given.is_blank() || !self.given.contains_key(name) {
            self.given.insert(name.to_owned(), given);
        }
    }

    /// Environment variables that look like a misspelled setting. Not an error: hub and agent may share an environment.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn get(&self, name: &str) -> Option<&Given> {
        self.given.get(name).filter(|given| !given.is_blank())
    }

    /// Whether the setting is there and not blank.
    pub fn is_set(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// For messages: the file and line, variable or flag that set it, or else its name.
    pub fn source(&self, name: &str) -> String {
        let given = self.get(name).or_else(|| self.get(&file_form(name)));
        given.map_or_else(|| format!("`{name}`"), |given| given.source.clone())
    }

    /// Says that `name` needs `other`, spelt for the place where `name` was set.
    pub fn needs(&self, name: &str, other: &str) -> String {
        let source = self.source(name);
        let other = match &source {
            flag if flag.starts_with("--") => format!("--{}", other.replace('_', "-")),
            key if key.starts_with('`') => format!("`{other}`"),
            _ => variable_of(other),
        };
        format!("{source} needs {other} too")
    }

    /// Fails if `name` is set without `other`.
    pub fn require_with(&self, name: &str, other: &str) -> Result<()> {
        let is_given = |name: &str| self.is_set(name) || self.is_set(&file_form(name));
        ensure!(!is_given(name) || is_given(other), self.needs(name, other));
        Ok(())
    }

    /// Reads a setting of any shape, and says in an error where it was set. A blank setting is an absent one.
    pub fn structured<T>(&self, name: &str, read: impl FnOnce(&Node) -> Result<T>) -> Result<Option<T>> {
        self.get(name).map(|given| read(&given.node).with_context(|| given.source.clone())).transpose()
    }

    pub fn parsed<T>(&self, name: &str, parse: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        self.structured(name, |node| parse(one_line(node.text()?)?))
    }

    pub fn text(&self, name: &str) -> Result<Option<String>> {
        self.parsed(name, |text| Ok(text.to_owned()))
    }

    pub fn flag(&self, name: &str) -> Result<Option<bool>> {
        self.parsed(name, parse_flag)
    }

    pub fn duration(&self, name: &str) -> Result<Option<Duration>> {
        self.parsed(name, parse_duration)
    }

    pub fn path(&self, name: &str) -> Result<Option<PathBuf>> {
        let from_file = self.get(name).is_some_and(|given| !given.from_variable);
        self.parsed(name, |text| Ok(if from_file { self.folder.join(text) } else { text.into() }))
    }

    /// A YAML list, or one text with commas.
    pub fn list<T>(&self, name: &str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<Vec<T>>> {
        self.structured(name, |node| {
            let items: Vec<&str> = match node {
                Node::List(items) => items.iter().map(Node::text).collect::<Result<_>>()?,
                other => clean(other.text()?).split(',').collect(),
            };
            items.into_iter().map(clean).filter(|item| !item.is_empty()).map(parse).collect()
        })
    }

    /// The value of `name`, or the content of the file that `name_file` names. A blank secret is an error.
    pub fn secret(&self, name: &str) -> Result<Option<Secret>> {
        let file_key = file_form(name);
        let use_file = match (self.get(name), self.get(&file_key)) {
            (Some(inline), Some(file)) if inline.from_variable == file.from_variable => {
                bail!("both {} and {} are set; keep one", inline.source, file.source)
            }
            (Some(_), Some(file)) => file.from_variable,
            (_, file) => file.is_some(),
        };
        if use_file && let Some(path) = self.path(&file_key)? {
            return read_secret_file(&path).map(Some).with_context(|| self.given[&file_key].source.clone());
        }
        let Some(given) = self.given.get(name) else { return Ok(None) };
        let value = given.node.text().and_then(secret_value).with_context(|| given.source.clone())?;
        Ok(Some(Secret { value, source: given.source.clone(), file: None }))
    }
}

pub fn read_secret_file(path: &Path) -> Result<Secret> {
    let source = format!("the file {}", path.display());
    let value = secret_value(&read_text(path)?).with_context(|| source.clone())?;
    Ok(Secret { value, source, file: Some(path.to_owned()) })
}

fn secret_value(text: &str) -> Result<SecretString> {
    let text = one_line(text)?;
    ensure!(!text.is_empty(), "the value is blank");
    Ok(text.into())
}

fn one_line(text: &str) -> Result<&str> {
    let text = clean(text);
    ensure!(!text.contains('\n'), "the value has more than one line");
    ensure!(!text.contains(char::is_control), "the value holds a control character");
    Ok(text)
}

fn file_form(name: &str) -> String {
    format!("{name}_file")
}

fn variable_of(name: &str) -> String {
    format!("{VARIABLE_PREFIX}{}", name.to_ascii_uppercase())
}

fn near_miss(variable: &str, names: &[String]) -> Option<String> {
    let word = variable.strip_prefix(VARIABLE_PREFIX)?.to_ascii_lowercase();
    let (distance, meant) = names.iter().map(|name| (strsim::damerau_levenshtein(&word, name), name)).min()?;
    let meant = variable_of(meant);
    (distance <= 2 && meant != variable).then(|| format!("{variable} is not a setting; did you mean {meant}?"))
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;

    use super::*;

    const KEYS: &[Key] =
        &[Key::plain("hub_url").or_variable("OLD_URL"), Key::plain("name"), Key::plain("list"), Key::secret("token")];

    fn load(yaml: &str, variables: &[(&str, &str)]) -> (tempfile::TempDir, Result<Settings>) {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("c.yaml");
        std::fs::write(&file, yaml).unwrap();
        let variables = variables.iter().map(|&(name, value)| (name.into(), value.into())).collect();
        (folder, Settings::from_sources(KEYS, Some(&file), variables))
    }

    fn token(yaml: &str, variables: &[(&str, &str)]) -> Result<String, String> {
        let secret = load(yaml, variables).1.and_then(|settings| settings.secret("token"));
        secret.map(|secret| secret.unwrap().value.expose_secret().to_owned()).map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn an_environment_variable_overrides_the_file_unless_it_is_blank() {
        let variables = [("OLD_URL", "old"), ("FLEETWARD_NAME", ""), ("FLEETWARD_LIST", "'a, b,'")];
        let settings = load("hub_url: file\nname: 007", &variables).1.unwrap();
        assert_eq!(settings.text("hub_url").unwrap().unwrap(), "old");
        assert_eq!(settings.text("name").unwrap().unwrap(), "007");
        assert_eq!(settings.list("list", |item| Ok(item.to_owned())).unwrap().unwrap(), ["a", "b"]);
        assert_eq!(token("token_file: absent", &[("FLEETWARD_TOKEN", "T")]).unwrap(), "T");
    }

    #[test]
    fn tabs_byte_order_marks_and_other_spellings_read_like_a_clean_file() {
        let settings = load("\u{FEFF}---\r\nHub-Url:\tx\r\nlist:\r\n\t- a\r\n\t- b\r\n---\r\n", &[]).1.unwrap();
        assert_eq!(settings.text("hub_url").unwrap().unwrap(), "x");
        assert_eq!(settings.list("list", |item| Ok(item.to_owned())).unwrap().unwrap(), ["a", "b"]);
    }

    #[test]
    fn an_unknown_key_is_named_with_the_nearest_right_one() {
        assert!(
            token("name: a\ntokne: T", &[]).unwrap_err().ends_with("2: unknown key `tokne`; did you mean `token`?")
        );
        assert!(token("url: x", &[]).unwrap_err().ends_with("did you mean `hub_url`?"));
        assert!(token("name: a\nname: b", &[]).unwrap_err().ends_with("line 2: `name` is already set on line 1"));
        let settings = load("", &[("FLEETWARD_HUBURL", "x"), ("FLEETWARD_LISTEN_ON", "x")]).1.unwrap();
        assert_eq!(settings.warnings(), ["FLEETWARD_HUBURL is not a setting; did you mean FLEETWARD_HUB_URL?"]);
    }

    #[test]
    fn a_secret_is_trimmed_and_a_bad_one_is_named_but_never_shown() {
        for pasted in ["T\n", "T\r\n", " T "] {
            assert_eq!(token("", &[("FLEETWARD_TOKEN", pasted)]).unwrap(), "T");
        }
        assert_eq!(token("", &[("FLEETWARD_TOKEN", " ")]).unwrap_err(), "FLEETWARD_TOKEN: the value is blank");
        let error = token("", &[("FLEETWARD_TOKEN", "hunter\u{7}2")]).unwrap_err();
        assert_eq!(error, "FLEETWARD_TOKEN: the value holds a control character");
        for yaml in ["token:hunter2", "token=hunter2\nname: a", "token:hunter2: x", "token: \"hunter2"] {
            assert!(!token(yaml, &[]).unwrap_err().contains("hunter"), "{yaml}");
        }
    }

    #[test]
    fn a_secret_file_is_found_beside_the_config_file() {
        let (folder, settings) = load("token_file: secret", &[("FLEETWARD_TOKEN", "")]);
        std::fs::write(folder.path().join("secret"), "'T'\r\n").unwrap();
        assert_eq!(settings.unwrap().secret("token").unwrap().unwrap().value.expose_secret(), "T");
        assert!(token("token: a\ntoken_file: b", &[]).unwrap_err().ends_with("are set; keep one"));
    }
}
