//! What the hub may ask this agent to do. Nothing is allowed unless it is listed here.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use fleetward_config::{Entry, Node, parse_duration, parse_flag};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
pub enum ContainerAction {
    Start,
    Stop,
    Restart,
}

impl ContainerAction {
    pub fn parse(text: &str) -> Result<Self> {
        let found =
            [Self::Start, Self::Stop, Self::Restart].into_iter().find(|one| one.verb().eq_ignore_ascii_case(text));
        found.with_context(|| format!("{text:?} is not one of start, stop and restart"))
    }

    pub fn verb(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Stop => "stop",
            Self::Restart => "restart",
        }
    }
}

/// A program with fixed arguments. The hub can name it, and nothing more.
pub struct Action {
    pub name: String,
    pub label: String,
    pub description: Option<String>,
    pub program: PathBuf,
    pub arguments: Vec<String>,
    pub timeout: Duration,
    pub needs_confirmation: bool,
    /// The privileged collector runs it, as root.
    pub is_privileged: bool,
}

impl Action {
    /// Whether it runs a tool that seldom works without root, and the service cannot become root.
    pub fn seems_to_lack_privilege(&self) -> bool {
        let tools = ["sudo", "doas", "pkexec", "systemctl", "systemd-run"];
        !self.is_privileged && tools.iter().any(|tool| self.program.ends_with(tool))
    }

    pub fn read_all(node: &Node) -> Result<Vec<Self>> {
        let mut actions: Vec<Self> = Vec::new();
        for Entry { key, value, .. } in node.entries().context("expected each action under its name")? {
            ensure!(actions.iter().all(|action| action.name != *key), "the action `{key}` is there twice");
            actions.push(Self::read(key, value).with_context(|| format!("action `{key}`"))?);
        }
        Ok(actions)
    }

    fn read(name: &str, node: &Node) -> Result<Self> {
        ensure!(crate::url_path::is_path_segment(name), "a name is up to 80 letters, digits, `-`, `_` and `.`");
        let entries = node.known_entries(&["command", "label", "description", "timeout", "confirm", "privileged"])?;
        let field = |key: &str| entries.iter().find(|entry| entry.key == key).map(|entry| &entry.value);
        let text = |key: &'static str| field(key).map(Node::text).transpose().context(key);
        let (program, arguments) = read_command(field("command"), "[/usr/bin/systemctl, reload, nginx]")?;
        Ok(Self {
            name: name.to_owned(),
            label: text("label")?.unwrap_or(name).to_owned(),
            description: text("description")?.map(str::to_owned),
            program,
            arguments,
            timeout: text("timeout")?.map_or(Ok(DEFAULT_TIMEOUT), parse_duration).context("timeout")?,
            needs_confirmation: text("confirm")?.map_or(Ok(true), parse_flag).context("confirm")?,
            is_privileged: text("privileged")?.map_or(Ok(false), parse_flag).context("privileged")?,
        })
    }
}

/// A program and its arguments.
pub fn read_command(node: Option<&Node>, example: &str) -> Result<(PathBuf, Vec<String>)> {
    let Some(Node::List(words)) = node else {
        bail!("`command` must be a list such as {example}; no shell splits it");
    };
    let words: Vec<String> = words.iter().map(|word| word.text().map(str::to_owned)).collect::<Result<_>>()?;
    let (program, arguments) = words.split_first().context("`command` is empty")?;
    // Otherwise whoever can write to a folder on PATH would choose what runs.
    ensure!(Path::new(program).is_absolute(), "give the full path of {program}");
    Ok((program.into(), arguments.to_vec()))
}
