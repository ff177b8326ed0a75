//! `*.prom` files: each is read as node_exporter reads it, and a broken one costs only itself.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::time::{Duration, SystemTime};

use fleetward_wire::Report;
use fleetward_wire::report::{Custom, CustomSeries};

use crate::accuracy::Scrape;
use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);
const EVERY_KIND: &str = r#"# HELP jobs_total Jobs, with a \\ and a \n in the help.
# TYPE jobs_total counter
jobs_total{queue="mail",path="C:\\tmp \"x\"\nü<b>"} 1027
jobs_total{ queue = "print" , } 3e0
# Any other comment.

untyped_total	-0.5
missing NaN
huge +Inf
# TYPE wait_seconds histogram
wait_seconds_bucket{le="0.00001"} 0
wait_seconds_bucket{le="1.0"} 5
wait_seconds_bucket{le="2500000"} 6
wait_seconds_sum 53.5
wait_seconds_count 7
# TYPE size_bytes summary
size_bytes{quantile="0.50"} 4773
size_bytes_sum 1.7560473e+07
size_bytes_count 2693
twice 1
twice 2
"#;

fn agent_of(hub: &Hub) -> Agent {
    let agent = Agent::of(&hub.url).with_file("CONFIG", "textfile_dir: metrics");
    fs::create_dir(agent.path("metrics")).unwrap();
    agent
}

fn put_at(agent: &Agent, name: &str, content: impl AsRef<[u8]>, modified_at: SystemTime) {
    let mut file = File::create(agent.path("draft")).unwrap();
    file.write_all(content.as_ref()).unwrap();
    file.set_modified(modified_at).unwrap();
    fs::rename(agent.path("draft"), agent.path("metrics").join(name)).unwrap();
}

fn put(agent: &Agent, name: &str, content: impl AsRef<[u8]>) {
    put_at(agent, name, content, SystemTime::now());
}

pub fn once(agent: &Agent) -> Custom {
    let report = || serde_json::from_str::<Report>(&agent.finish(&["once"]).stdout).unwrap();
    let is_complete = |report: &Report| report.problems.iter().flatten().all(|problem| problem.reason != "timed out");
    *eventually("a complete report", || Some(report()).filter(is_complete)).custom.unwrap()
}

fn values(custom: &Custom) -> BTreeMap<String, Option<f64>> {
    custom.series.iter().flatten().map(|series| (series.id(), series.value)).collect()
}

fn error_of<'a>(custom: &'a Custom, name: &str) -> &'a str {
    custom.files.iter().flatten().find(|file| file.name == name).unwrap().error.as_deref().unwrap_or("none")
}

#[test]
fn a_host_that_defines_none_reports_none_and_a_missing_folder_is_a_problem() {
    let report = |agent: Agent| serde_json::from_str::<Report>(&agent.finish(&["once"]).stdout).unwrap();
    assert_eq!(report(Agent::of("")).custom, None);
    let lost = report(Agent::of("").with("TEXTFILE_DIR", "nowhere"));
    assert!(lost.custom.unwrap().files.is_none());
    assert!(lost.problems.unwrap().iter().any(|problem| problem.collector == "text files"));
}

#[test]
fn a_broken_stale_or_odd_file_costs_only_itself_and_doctor_names_it() {
    let hub = Hub::start();
    let agent = agent_of(&hub);
    put_at(&agent, "daily.prom", "daily 1\n", SystemTime::now() - 25 * HOUR);
    put_at(&agent, "stale.prom", "stale 1\n", SystemTime::now() - 48 * HOUR);
    put(&agent, "broken.prom", "sound 1\npassword hunter2\n");
    put(&agent, "large.prom", "# filler\n".repeat(200_000));
    put(&agent, "latin.prom", b"a 1\nb{x=\"\xE9\"} 1\n");
    put(&agent, "draft.prom.123", "draft 1\n");
    rustix::fs::mkfifoat(rustix::fs::CWD, agent.path("metrics/pipe.prom"), 0o600.into()).unwrap();
    std::os::unix::fs::symlink("nowhere", agent.path("metrics/link.prom")).unwrap();
    let custom = once(&agent);
    assert_eq!(values(&custom), [("daily".to_owned(), Some(1.0))].into());
    for (name, cause) in [
        ("daily.prom", "none"),
        ("stale.prom", "stale"),
        ("broken.prom", "line 2: the value is not a number"),
        ("large.prom", "larger than 1 MiB"),
        ("latin.prom", "line 2 is not in the UTF-8"),
        ("pipe.prom", "not a regular file"),
        ("link.prom", "No such file"),
    ] {
        assert_has(error_of(&custom, name), cause);
    }
    let said = eventually("doctor", || Some(agent.finish(&["doctor"]).stdout).filter(|it| !it.contains("timed out")));
    assert_has(&said, "warn  text files  broken.prom: line 2");
    assert_has(&said, "ok    text files  daily.prom: 1 series");
    assert!(!said.contains("hunter2"));
    let agent = agent.with("TEXTFILE_MAX_AGE", "off");
    assert_eq!(values(&once(&agent)).len(), 2);
    assert_has(&agent.with("TEXTFILE_MAX_AGE", "36").denial(), "give a unit");
}

#[test]
fn a_series_that_cannot_be_sent_is_named_and_the_others_are_kept() {
    let agent = agent_of(&Hub::start());
    put(&agent, "a.prom", "kept 1\nfleetward_up 1\n");
    put(&agent, "b.prom", "kept 2\nkept{other=\"x\"} 3\n");
    put(&agent, "c.prom", "# TYPE kept counter\nkept{other=\"y\"} 4\n");
    put(&agent, "d.prom", (0..6000).map(|number| format!("many{{n=\"{number}\"}} 1\n")).collect::<String>());
    let custom = once(&agent);
    assert_has(error_of(&custom, "a.prom"), "line 2: fleetward_up is left out: names that start with fleetward_");
    assert_has(error_of(&custom, "b.prom"), "line 1: kept is left out: an earlier file");
    assert_has(error_of(&custom, "c.prom"), "another type");
    assert_has(error_of(&custom, "d.prom"), "many is left out: a host can have 5,000 custom series (1004 series");
    let counts: Vec<u32> = custom.files.iter().flatten().map(|file| file.series_count).collect();
    assert_eq!((counts, values(&custom)["kept"]), (vec![1, 1, 0, 4996], Some(1.0)));
}

#[test]
fn only_the_first_files_of_too_many_are_read() {
    let hub = Hub::start();
    let agent = agent_of(&hub);
    (0..205).for_each(|number| put(&agent, &format!("{number:03}.prom"), format!("m{number} 1\n")));
    let _running = agent.run();
    let report =
        eventually("the files", || hub.stored().pop().filter(|it| it.custom.as_ref().unwrap().files.is_some()));
    let series = report.custom.unwrap().series.unwrap();
    assert_eq!((series.len(), series[199].name.as_str()), (200, "m199"));
    assert!(report.problems.unwrap().iter().any(|problem| problem.item.as_deref() == Some("200.prom")));
}

#[test]
fn files_saved_on_windows_or_without_a_last_newline_read_like_clean_ones() {
    let agent = agent_of(&Hub::start());
    put(&agent, "a.prom", EVERY_KIND);
    let clean = once(&agent).series.unwrap();
    assert_eq!(clean.len(), 15);
    let utf16: Vec<u8> = format!("\u{FEFF}{EVERY_KIND}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [format!("\u{FEFF}{}", EVERY_KIND.trim_end().replace('\n', "\r\n")).into_bytes(), utf16] {
        put(&agent, "a.prom", saved);
        assert_eq!(once(&agent).series.unwrap(), clean);
    }
}

#[test]
fn a_counter_has_the_rate_between_its_last_two_versions_and_none_across_a_reset() {
    let hub = Hub::start();
    let agent = agent_of(&hub);
    let began_at = SystemTime::now() - HOUR;
    let _running = agent.run();
    let latest = || -> Option<CustomSeries> { hub.stored().pop()?.custom?.series?.pop() };
    let rate_after = |seconds, value: u32| {
        let at = began_at + Duration::from_secs(seconds);
        put_at(&agent, "a.prom", format!("# TYPE sent counter\nsent {value}\n"), at);
        eventually("the new value", || latest().filter(|series| series.value == Some(value.into()))).rate
    };
    assert_eq!(rate_after(0, 100), None);
    assert_eq!(rate_after(1000, 101), Some(0.001));

    // Parsing the same version again would give no rate.
    hub.forget();
    hub.wait_for(3, Seen::is_ingest);
    assert_eq!(eventually("a report", latest).rate, Some(0.001));

    assert_eq!(rate_after(1100, 7), None);
    put(&agent, "a.prom", "sent broken");
    eventually("the error", || hub.stored().pop()?.custom?.files?.pop()?.error);
    assert_eq!(rate_after(1200, 57), Some(0.5));
}

#[test]
#[ignore = "needs node_exporter and Debian's textfile scripts"]
fn debians_scripts_and_each_kind_of_metric_read_as_with_node_exporter() {
    let agent = agent_of(&Hub::start());
    put(&agent, "kinds.prom", EVERY_KIND);
    put(&agent, "timestamp.prom", "dated 1 1700000000000\n");
    put(&agent, "late-type.prom", "late 1\n# TYPE late counter\n");
    put(&agent, "escape.prom", "escaped{path=\"C:\\tmp\"} 1\n");
    put(&agent, "fstab.prom", output_of(&mut tool("fstab-check.sh")));
    put(&agent, "size.prom", output_of(tool("directory-size.sh").arg(agent.path("metrics"))));
    // Debian's own Python is the one that has the module `apt`.
    put(&agent, "apt.prom", output_of(std::process::Command::new("/usr/bin/python3").arg(tool_path("apt_info.py"))));
    let port = free_port();
    let mut command = tool("prometheus-node-exporter");
    command.arg(format!("--web.listen-address=127.0.0.1:{port}")).arg("--web.disable-exporter-metrics");
    command.args(["--collector.disable-defaults", "--collector.textfile", "--collector.textfile.directory"]);
    let _exporter = Process::start(command.arg(agent.path("metrics")), &agent.path("exporter-log"));
    let Scrape(response) = eventually("node_exporter", || Scrape::take(port));

    let own = ["#", "node_exporter_", "node_scrape_", "node_textfile_", "promhttp_"];
    let lines = response.split_once("\r\n\r\n").unwrap().1.lines();
    let samples = lines.filter(|line| !own.iter().any(|start| line.starts_with(start)));
    let samples = samples.map(|line| line.rsplit_once(' ').unwrap());
    let theirs: BTreeMap<String, Option<f64>> = samples
        .map(|(id, value)| (without_empty_labels(id), value.parse().ok().filter(|it: &f64| it.is_finite())))
        .collect();
    let custom = once(&agent);
    assert_eq!(values(&custom), theirs);
    for name in ["apt_upgrades_pending", "node_reboot_required", "node_directory_size_bytes", "jobs_total"] {
        assert!(theirs.keys().any(|id| id.starts_with(name)), "no {name}");
    }
    for file in custom.files.unwrap() {
        let is_read_by_them = response.contains(&format!("{}\"}}", file.name));
        assert_eq!(file.error.is_none() || file.series_count > 0, is_read_by_them, "{file:?}");
    }
}

/// node_exporter gives all series of a metric the same labels, by adding empty ones.
fn without_empty_labels(id: &str) -> String {
    let Some((name, labels)) = id.strip_suffix("\"}").and_then(|id| id.split_once('{')) else { return id.to_owned() };
    let labels: Vec<&str> = labels.split("\",").filter(|label| !label.ends_with("=\"")).collect();
    if labels.is_empty() { name.to_owned() } else { format!("{name}{{{}\"}}", labels.join("\",")) }
}
