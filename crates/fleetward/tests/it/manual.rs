//! Keeps the manual true: runs its examples, follows its links, and compares the names in it with the code.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

const RUN_THE_HUB: &str = "cargo run --release -- ";
const RUN_THE_TESTS: &str = "scripts/test";

/// The pages outside `docs/` that link to the manual.
const OTHER_PAGES: [&str; 3] = ["README.md", "SECURITY.md", "ui/README.md"];
/// Where a message, comment or script may name a page.
const SOURCE_DIRECTORIES: [&str; 9] =
    [".ci", ".github", "bench", "crates", "fuzz/src", "packaging", "scripts", "ui/e2e", "ui/src"];
/// Error texts on the troubleshooting page that come from rustls, and so are not in our source.
const LIBRARY_ERRORS: [&str; 1] = ["invalid peer certificate"];

fn read(path: impl AsRef<Path>) -> String {
    String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned()
}

fn page(name: &str) -> String {
    read(in_repository(name))
}

fn files_below(directory: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] }).collect()
}

fn files_with_extension(directory: &str, extension: &str) -> Vec<PathBuf> {
    let files = files_below(&in_repository(directory));
    files.into_iter().filter(|path| path.extension().is_some_and(|it| it == extension)).collect()
}

fn manual_pages() -> Vec<PathBuf> {
    files_with_extension("docs", "md")
}

/// The lines outside fenced code blocks, where `#` starts a heading and not a shell comment.
fn prose_lines(text: &str) -> impl Iterator<Item = &str> {
    text.split("```").step_by(2).flat_map(str::lines)
}

fn code_spans(line: &str) -> impl Iterator<Item = &str> {
    line.split('`').skip(1).step_by(2)
}

/// The cells of each row of the table under a heading.
fn table_under<'a>(text: &'a str, heading: &str) -> Vec<Vec<&'a str>> {
    let lines = text.split_once(&format!("# {heading}\n")).unwrap().1.lines();
    let rows = lines.skip_while(|line| !line.starts_with('|')).take_while(|line| line.starts_with('|'));
    let rows: Vec<Vec<_>> = rows.skip(2).map(|row| row.split('|').skip(1).collect()).collect();
    assert!(!rows.is_empty(), "there is no table under {heading}");
    rows
}

/// As GitHub derives it from a heading.
fn anchor_of(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

/// Whether the file in a link exists, and has the heading that the link's `#anchor` names.
fn resolves(link: &str, from_page: &Path) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { from_page.to_owned() } else { from_page.with_file_name(file) };
    let is_the_heading = |line: &str| line.starts_with('#') && anchor_of(line) == anchor;
    target.exists() && (anchor.is_empty() || prose_lines(&read(&target)).any(is_the_heading))
}

fn shell_blocks(name: &str) -> Vec<String> {
    page(name).split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0.to_owned()).collect()
}

/// Every command must succeed, and so must every request. Gives what they print.
async fn run_examples(blocks: &[String]) -> String {
    let folder = TempDir::new().unwrap();
    let hub = RealHub::start(&folder.path().join("fleetward-data"), |it| it).await;
    let programs = Path::new(env!("CARGO_BIN_EXE_fleetward")).parent().unwrap();
    let script = blocks.concat().replace(RUN_THE_HUB, "fleetward ").replace("http://localhost:8090", hub.url());
    let mut shell = Command::new("bash");
    shell.args(["-euo", "pipefail", "-c", &script]).current_dir(folder.path()).env_clear().env("PASSWORD", PASSWORD);
    succeeds(shell.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap())))
}

#[tokio::test]
async fn the_readmes_commands_work() {
    let blocks = shell_blocks("README.md");
    let commands: Vec<_> = blocks[0].lines().map(|line| line.split(" #").next().unwrap().trim()).collect();
    assert_eq!(commands[1..], [RUN_THE_TESTS]);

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
    for shown in [r#""name": "web-01""#, r#"{"field":"cpu_pct","mean":[12.5]}"#, "\n401\n"] {
        assert!(printed.contains(shown), "{shown} is not in:\n{printed}");
    }
}

#[test]
fn every_link_and_anchor_resolves() {
    let mut broken = Vec::new();
    for page in manual_pages().into_iter().chain(OTHER_PAGES.map(in_repository)) {
        let text = read(&page);
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://") && !resolves(link, &page)) {
            broken.push(format!("{}: {link}", page.display()));
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_index_and_the_readme_link_to_every_page() {
    let index = page("docs/README.md");
    let readme = page("README.md");
    for path in manual_pages() {
        let name = path.file_name().unwrap().display().to_string();
        assert!(readme.contains(&format!("(docs/{name})")), "README.md has no link to {name}");
        assert!(name == "README.md" || index.contains(&format!("({name})")), "the index has no link to {name}");
    }
}

#[test]
fn every_page_that_the_code_names_exists() {
    let index = in_repository("docs/README.md");
    let is_in_a_link = |c: char| c.is_ascii_alphanumeric() || "-_./#".contains(c);
    let mut missing = Vec::new();
    for file in SOURCE_DIRECTORIES.iter().flat_map(|directory| files_below(&in_repository(directory))) {
        let text = read(&file);
        // Packages install the pages under share/doc.
        for prefix in ["docs/", "share/doc/fleetward/", "share/doc/fleetward-agent/"] {
            let paths = text.split(prefix).skip(1).filter_map(|rest| rest.split(|c| !is_in_a_link(c)).next());
            for link in paths.map(|path| path.trim_end_matches('.')).filter(|path| path.contains(".md")) {
                if !resolves(link, &index) {
                    missing.push(format!("{}: {link}", file.display()));
                }
            }
        }
    }
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn every_option_is_documented() {
    let hub_pages = ["docs/configuration.md", "docs/operations.md", "docs/access.md"].map(page).concat();
    let agent_page = page("docs/agent.md");
    for (keys, text) in [(fleetward::CONFIG_KEYS, hub_pages), (fleetward_agent::CONFIG_KEYS, agent_page)] {
        for key in keys {
            assert!(text.contains(&format!("`{}`", key.name())), "{} is not documented", key.name());
        }
    }
}

#[test]
fn the_troubleshooting_page_quotes_real_error_messages() {
    let is_product_code =
        |path: &PathBuf| !path.strip_prefix(in_repository("crates")).unwrap().iter().any(|it| it == "tests");
    let sources: String = files_with_extension("crates", "rs").into_iter().filter(is_product_code).map(read).collect();
    // Joins the string literals that continue on the next line.
    let lines = sources.lines().map(str::trim_start).filter(|line| !line.starts_with("//"));
    let code = lines.collect::<Vec<_>>().join("\n").replace("\\\n", "");

    let text = page("docs/troubleshooting.md");
    let rows = table_under(&text, "Error messages");
    let quotes = rows.iter().flat_map(|cells| code_spans(cells[0]));
    let outdated: Vec<_> = quotes.filter(|quote| !code.contains(quote) && !LIBRARY_ERRORS.contains(quote)).collect();
    assert!(outdated.is_empty(), "no message contains {outdated:#?}");
}

#[test]
fn the_tests_named_for_the_threat_model_exist() {
    let code: String = files_with_extension("crates", "rs").into_iter().map(read).collect();
    let text = page("docs/contributing.md");
    let rows = table_under(&text, "Tests for the threat model");
    // The names without an underscore are modules.
    let tests = rows.iter().flat_map(|cells| code_spans(cells[1])).filter(|name| name.contains('_'));
    let missing: Vec<_> = tests.filter(|name| !code.contains(name)).collect();
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn every_route_that_the_manual_names_exists() {
    // The manual may name a parameter differently, or give it a value.
    let matches = |pattern: &str, path: &str| {
        let is_same = |(wanted, given): (&str, &str)| wanted == given || wanted.starts_with('{');
        pattern.split('/').count() == path.split('/').count() && pattern.split('/').zip(path.split('/')).all(is_same)
    };
    let routes = fleetward::http::routes();
    let mut missing = Vec::new();
    for page in manual_pages() {
        let text = read(&page);
        for (method, target) in prose_lines(&text).flat_map(code_spans).filter_map(|span| span.split_once(" /")) {
            let path = format!("/{}", target.split('?').next().unwrap());
            let exists = routes.iter().any(|route| route.method == method && matches(route.path, &path));
            if ["GET", "POST", "PUT", "PATCH", "DELETE"].contains(&method) && !exists {
                missing.push(format!("{}: {method} {path}", page.display()));
            }
        }
    }
    assert!(missing.is_empty(), "{missing:#?}");
}
