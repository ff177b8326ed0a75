//! No route, field, GraphQL member, flag or option is removed or changed. Each is one line of `interface.txt`.

use std::collections::BTreeSet;

use clap::CommandFactory;

use super::{recording_folder, releases};
use crate::support::*;

type Lines = BTreeSet<String>;

const PROSE: [&str; 5] = ["description", "summary", "tags", "title", "info"];

/// Each leaf of the OpenAPI file, with the way to it.
fn add_leaves(value: &Value, place: &str, lines: &mut Lines) {
    match value {
        Value::Object(fields) => {
            let names_fields = place.ends_with(" properties");
            // A request that needs one more field breaks its senders, so there the whole list is the promise.
            if place.contains("Input") && !names_fields && fields.contains_key("properties") {
                lines.insert(format!("{place} requires {}", value["required"]));
            }
            let kept = fields.iter().filter(|(key, _)| names_fields || !PROSE.contains(&key.as_str()));
            if kept.map(|(key, inner)| add_leaves(inner, &format!("{place} {key}"), lines)).count() == 0 {
                lines.insert(place.to_owned());
                // In JSON Schema, `{}` and `true` are two spellings of "any value".
                if place.rsplit(' ').nth(1) == Some("properties") {
                    lines.insert(format!("{place} = true"));
                }
            }
        }
        // A response that may newly be null breaks its readers, so a list of types is one leaf.
        Value::Array(items) if !place.ends_with(" type") && !items.is_empty() => {
            items
                .iter()
                .for_each(|item| add_leaves(item, &format!("{place} {}", item["name"].as_str().unwrap_or("-")), lines));
        }
        leaf => drop(lines.insert(format!("{place} = {}", text(leaf)))),
    }
}

fn add_graphql(lines: &mut Lines) {
    let schema = fleetward::http::graphql_schema();
    let mut owner = "";
    // Descriptions stand between triple quotes.
    for line in schema.split("\"\"\"").step_by(2).flat_map(str::lines).filter(|line| !line.starts_with('#')) {
        if line.starts_with(char::is_alphabetic) {
            owner = line.trim_end_matches(" {");
        }
        if line.contains(':') {
            lines.insert(format!("graphql {owner} {}", line.trim()));
        }
    }
}

fn add_flags(command: &clap::Command, place: &str, lines: &mut Lines) {
    let place = format!("{place} {}", command.get_name());
    let required: Vec<_> =
        command.get_arguments().filter(|it| it.is_required_set()).map(|it| it.get_id().as_str()).collect();
    lines.insert(format!("{place} requires {required:?}"));
    for flag in command.get_arguments() {
        lines.extend(
            flag.get_long().map(|long| format!("{place} --{long} takes a value: {}", flag.get_action().takes_values())),
        );
    }
    command.get_subcommands().for_each(|inner| add_flags(inner, &place, lines));
}

fn present_interface() -> Lines {
    let mut lines = Lines::new();
    add_leaves(&fleetward::http::openapi(), "api", &mut lines);
    lines.extend(
        fleetward::http::routes().iter().map(|route| format!("{} {} needs {}", route.method, route.path, route.need)),
    );
    add_graphql(&mut lines);
    add_flags(&fleetward::cli::Cli::command(), "command", &mut lines);
    for (program, keys) in [("hub", fleetward::CONFIG_KEYS), ("agent", fleetward_agent::CONFIG_KEYS)] {
        lines.extend(keys.iter().map(|key| format!("option of the {program}: {}", key.name())));
    }
    let help = succeeds(agent_command().arg("--help"));
    let flags = help.split(|c: char| !c.is_alphanumeric() && c != '-').filter(|word| word.starts_with("--"));
    lines.extend(flags.map(|flag| format!("flag of the agent: {flag}")));
    lines
}

/// Whether a line about a request is gone only because a field became optional, which no sender can notice.
fn is_relaxed(promised: &str, present: &Lines) -> bool {
    if !promised.contains("Input") {
        return false;
    }
    if let Some((place, kind)) = promised.split_once(" type = ") {
        return present.contains(&format!("{place} type = {}", json!([kind, "null"])));
    }
    if let Some((place, required)) = promised.split_once(" requires ") {
        let names = |list: &str| serde_json::from_str::<Option<Lines>>(list).unwrap().unwrap_or_default();
        let prefix = format!("{place} requires ");
        let now = present.iter().find_map(|line| line.strip_prefix(&prefix));
        return now.is_some_and(|now| names(now).is_subset(&names(required)));
    }
    promised.contains(" required - = ")
}

#[test]
fn a_request_may_need_less_but_never_more() {
    let present =
        [r#"AInput requires ["a"]"#, r#"AInput a type = ["string","null"]"#, r#"Reply a type = ["string","null"]"#];
    let present = present.map(str::to_owned).into();
    assert!(is_relaxed(r#"AInput requires ["a","b"]"#, &present));
    assert!(is_relaxed("AInput a type = string", &present));
    for broken in
        ["AInput requires null", r#"AInput requires ["b"]"#, "AInput a type = integer", "Reply a type = string"]
    {
        assert!(!is_relaxed(broken, &present), "{broken}");
    }
}

#[test]
fn nothing_that_was_released_is_removed_or_changed() {
    let present = present_interface();
    if let Some(folder) = recording_folder() {
        std::fs::write(
            folder.join("interface.txt"),
            present.iter().map(|line| format!("{line}\n")).collect::<String>(),
        )
        .unwrap();
    }
    for release in releases() {
        let promised = std::fs::read_to_string(release.join("interface.txt")).unwrap();
        let is_kept = |line: &str| present.contains(line) || is_relaxed(line, &present);
        let broken: Vec<_> = promised.lines().filter(|line| !is_kept(line)).collect();
        assert!(promised.lines().count() > 1000 && broken.is_empty(), "{} promised: {broken:#?}", release.display());
    }
}
