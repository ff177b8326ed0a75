//! Runs the shell examples of the README and the API page, and follows the manual's links.

use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

const RUN_THE_HUB: &str = "cargo run --release -- ";
const RUN_THE_TESTS: &str = "scripts/test";

fn shell_blocks(page: &str) -> Vec<String> {
    let text = std::fs::read_to_string(in_repository(page)).unwrap();
    text.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0.to_owned()).collect()
}

/// Every command must succeed, and so must every request. Gives what they print.
async fn run_examples(blocks: &[String]) -> String {
    let folder = TempDir::new().unwrap();
    let hub = RealHub::start(&folder.path().join("fleetward-data"), |it| it).await;
    let programs = std::path::Path::new(env!("CARGO_BIN_EXE_fleetward")).parent().unwrap();
    let script = blocks.concat().replace(RUN_THE_HUB, "fleetward ").replace("http://localhost:8090", hub.url());
    let mut shell = Command::new("bash");
    shell.args(["-euo", "pipefail", "-c", &script]).current_dir(folder.path()).env_clear().env("PASSWORD", PASSWORD);
    succeeds(shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap())))
}

#[tokio::test]
async fn the_readmes_commands_work() {
    let blocks = shell_blocks("README.md");
    let commands: Vec<_> = blocks[0].lines().map(|line| line.split(" #").next().unwrap().trim()).collect();
    assert!(commands.len() == 2 && commands[1] == RUN_THE_TESTS && in_repository(RUN_THE_TESTS).exists());

    // The program that cargo would run has been built already.
    let folder = TempDir::new().unwrap();
    let mut serve = hub_command(folder.path());
    serve.args(commands[0].strip_prefix(RUN_THE_HUB).unwrap().split(' ')).env("FLEETWARD_LISTEN", "127.0.0.1:0");
    Process::spawn(&mut serve).line_after("/setup#code=").await;

    assert!(run_examples(&blocks[1..]).await.contains("db-01"));
}

#[tokio::test]
#[ignore = "needs curl and jq"]
async fn the_api_pages_examples_work() {
    let printed = run_examples(&shell_blocks("docs/api.md")).await;
    for shown in [r#""cpu_pct": 12.5"#, r#""name": "web-01""#, r#""kind": "api""#, "401"] {
        assert!(printed.contains(shown), "{shown} is not in:\n{printed}");
    }
}

#[test]
fn every_link_leads_somewhere_and_every_page_is_in_the_readme() {
    let read = |path: &std::path::Path| std::fs::read_to_string(path).unwrap();
    let readme = in_repository("README.md");
    let docs = std::fs::read_dir(in_repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages: Vec<_> = docs.filter(|path| path.extension().is_some_and(|it| it == "md")).collect();
    let anchor_of = |heading: &str| {
        heading.trim().to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let mut broken = Vec::new();
    for page in pages.iter().chain([&readme]) {
        for link in read(page)
            .split("](")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(')')?.0))
            .filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor = || {
                read(&target)
                    .lines()
                    .any(|line| line.starts_with('#') && anchor_of(line.trim_start_matches('#')) == anchor)
            };
            if !target.exists() || !(anchor.is_empty() || has_anchor()) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    let names = pages.iter().map(|page| format!("(docs/{})", page.file_name().unwrap().display()));
    broken.extend(names.filter(|link| !read(&readme).contains(link)).map(|link| format!("the README lacks {link}")));
    assert!(broken.is_empty(), "{broken:#?}");
}
