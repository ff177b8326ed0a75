//! Which of this node's guests an enabled backup job covers, by `jobs.cfg` and the older `vzdump.cron`.

use anyhow::Result;

use super::files::ClusterFiles;
use super::sections::{self, Section, items};

/// Options of `vzdump` that may stand without a value, so that a guest's number can follow them.
const SWITCHES: [&str; 6] = ["all", "protected", "quiet", "remove", "stdexcludes", "stop"];

enum Selection {
    Only(Vec<u32>),
    AllBut(Vec<u32>),
}

pub struct Coverage(Vec<Selection>);

impl Coverage {
    pub fn read(files: &ClusterFiles, node: &str) -> Result<Self> {
        let jobs = files.optional("jobs.cfg")?;
        let cron = files.optional("vzdump.cron")?;
        let has_pools = jobs.contains("pool") || cron.contains("pool");
        let users = if has_pools { files.optional("user.cfg")? } else { String::new() };
        Ok(Self::parse(&jobs, &cron, &users, node))
    }

    pub fn parse(jobs: &str, cron: &str, users: &str, node: &str) -> Self {
        let commands: Vec<Vec<String>> = cron.lines().filter_map(cron_arguments).collect();
        let mut jobs = sections::parse(jobs);
        jobs.retain(|job| job.kind == "vzdump" && job.flag("enabled") != Some(false));
        jobs.extend(commands.iter().map(|arguments| cron_job(arguments)));
        jobs.retain(|job| job.get("node").is_none_or(|only| only == node));
        Self(jobs.iter().map(|job| select(job, users)).collect())
    }

    pub fn covers(&self, id: u32) -> bool {
        self.0.iter().any(|selection| match selection {
            Selection::Only(ids) => ids.contains(&id),
            Selection::AllBut(ids) => !ids.contains(&id),
        })
    }
}

/// In the order in which `vzdump` looks at the options.
fn select(job: &Section<'_>, users: &str) -> Selection {
    let ids = |key: &str| {
        let lists = job.settings.iter().filter(|(name, _)| *name == key);
        lists.flat_map(|(_, list)| numbers(list)).collect()
    };
    if let Some(pool) = job.get("pool") {
        Selection::Only(pool_members(users, pool))
    } else if job.get("vmid").is_none() && (job.flag("all") == Some(true) || job.get("exclude").is_some()) {
        Selection::AllBut(ids("exclude"))
    } else {
        Selection::Only(ids("vmid"))
    }
}

fn numbers(list: &str) -> Vec<u32> {
    items(list).filter_map(|id| id.parse().ok()).collect()
}

/// A pool's line is `pool:name:comment:guests:storages:`.
fn pool_members(users: &str, pool: &str) -> Vec<u32> {
    let rest = users.lines().find_map(|line| line.strip_prefix("pool:")?.strip_prefix(pool)?.strip_prefix(':'));
    numbers(rest.and_then(|rest| rest.split(':').nth(1)).unwrap_or_default())
}

/// What follows `vzdump` on a line of the crontab. A disabled job has `#vzdump` there.
fn cron_arguments(line: &str) -> Option<Vec<String>> {
    const COMMAND_PLACE: usize = 6;
    let mut words = shell_words(line);
    let command = words.get(COMMAND_PLACE)?.rsplit('/').next()?;
    (command == "vzdump" && !words[0].starts_with('#')).then(|| words.split_off(COMMAND_PLACE + 1))
}

fn shell_words(line: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut quote = None;
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match (character, quote) {
            ('\'' | '"', None) => {
                quote = Some(character);
                word.get_or_insert_default();
            }
            (_, Some(open)) if character == open => quote = None,
            ('\\', None | Some('"')) => word.get_or_insert_default().extend(characters.next()),
            (' ' | '\t', None) => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

fn cron_job(arguments: &[String]) -> Section<'_> {
    let mut job = Section::default();
    let mut arguments = arguments.iter().map(String::as_str).peekable();
    while let Some(argument) = arguments.next() {
        if !argument.starts_with('-') {
            job.settings.push(("vmid", argument));
            continue;
        }
        let option = argument.trim_start_matches('-');
        let is_value = |next: &&str| !SWITCHES.contains(&option) || fleetward_config::parse_flag(next).is_ok();
        let setting = option.split_once('=').unwrap_or_else(|| (option, arguments.next_if(is_value).unwrap_or("")));
        job.settings.push(setting);
    }
    job
}
