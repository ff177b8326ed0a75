//! The sh installer, run against a real hub into a temporary root.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use fleetward::VERSION;
use tempfile::TempDir;

use super::machine::*;
use crate::support::*;

#[track_caller]
fn assert_fails(command: &mut Command, naming: &str) {
    let errors = fails(command);
    assert!(errors.contains(naming), "wanted {naming:?}: {errors}");
}

fn files_on(machine: &Machine) -> String {
    succeeds(Command::new("find").arg(machine.path("")).args(["-type", "f"]))
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn the_command_from_add_host_gives_a_reporting_host_and_uninstalls() {
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    let hub = hub_in(folder.path(), &[]).await;
    let said = machine.install(&hub.owner, &hub.owner.enroll("web-1", json!({})).await.token).await;
    assert!(said.contains("it accepts this"), "{said}");
    let agent = machine.start();
    let host = next_report(&hub.owner, VERSION).await;
    assert_eq!(host["status"], "online");
    assert_eq!(host["identity"]["key"]["rotations"], 0);
    assert!(host["report"]["ram_pct"].as_f64().unwrap() > 0.0);

    drop(agent);
    succeeds(&mut machine.installer(&hub.owner, "--uninstall"));
    assert_eq!(files_on(&machine), "");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl and strace"]
async fn the_token_is_never_an_argument_and_its_file_is_private_from_the_start() {
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    let hub = hub_in(folder.path(), &[]).await;
    let token = hub.owner.enroll("web-1", json!({})).await.token;
    let shell = machine.shell(&text(&setup(&hub.owner, "installer", &token).await["content"]));
    let mut traced = tool("strace");
    traced.args(["-f", "-s", "9999", "-e", "trace=execve,umask,open,openat", "-o"]).arg(folder.path().join("trace"));
    traced.env_clear().envs(shell.get_envs().map(|(name, value)| (name, value.unwrap())));
    succeeds(traced.arg("sh").args(shell.get_args()));

    let trace = fs::read_to_string(folder.path().join("trace")).unwrap();
    assert!(trace.contains("\"doctor\"") && !trace.contains(&token));
    let is_creation = |line: &&str| line.contains("/fleetward-agent/token") && line.contains("O_CREAT");
    let creations: Vec<_> = trace.lines().filter(is_creation).collect();
    assert_eq!(creations.len(), 1, "{creations:?}");
    let last_umask = trace.split_once(creations[0]).unwrap().0.rsplit_once("umask(").unwrap().1;
    assert!(last_umask.starts_with("077"), "{last_umask:.20}");
    assert_eq!(machine.path(TOKEN).metadata().unwrap().permissions().mode() & 0o777, 0o600);

    let agent = machine.start();
    next_report(&hub.owner, VERSION).await;
    assert!(!fs::read_to_string(format!("/proc/{}/cmdline", agent.id())).unwrap().contains(&token));
    let holders = succeeds(Command::new("grep").args(["-rlF", &token]).arg(machine.path("")));
    assert_eq!(holders.trim(), machine.path(TOKEN).to_str().unwrap());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn an_agent_outlives_its_hubs_upgrade_and_keeps_its_host_through_its_own() {
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    let mut hub = hub_in(folder.path(), &[]).await;
    machine.install(&hub.owner, &hub.owner.registration_token(json!({})).await.1).await;
    let agent = machine.start();
    let id = next_report(&hub.owner, VERSION).await["id"].clone();

    let (later, program) = later_agent();
    fs::write(folder.path().join(format!("fleetward-agent-{}", target())), program).unwrap();
    hub.process.stop().await;
    let hub =
        hub_in(folder.path(), &["--listen", &hub.address(), "--agent-dir", folder.path().to_str().unwrap()]).await;
    next_report(&hub.owner, VERSION).await;

    // As an editor on Windows saves it.
    let edited = format!("\u{feff}{}top_processes: 3", machine.read(CONFIG).replace('\n', "  # mine\r\n"));
    fs::write(machine.path(CONFIG), edited.replace("hub_url", "Hub-URL")).unwrap();
    let identity = machine.read("var/lib/fleetward-agent/identity.json");
    succeeds(&mut machine.installer(&hub.owner, ""));
    assert_eq!(machine.read("var/lib/fleetward-agent/identity.json"), identity);
    assert!(machine.read(CONFIG).contains("top_processes: 3"));
    drop(agent);
    let agent = machine.start();
    assert_eq!(next_report(&hub.owner, &later).await["id"], id);

    let rotated = hub.owner.post(&format!("/api/hosts/{id}/rotate"), json!({})).await.expect(200);
    agent.line_after("it was rotated").await;
    assert_ne!(hub.owner.host_named("web-1").await.unwrap()["status"], "online");
    assert_fails(&mut machine.installer(&hub.owner, ""), "cannot report");
    succeeds(machine.installer(&hub.owner, "").env("FLEETWARD_TOKEN", text(&rotated["token"])));
    assert_eq!(next_report(&hub.owner, &later).await["status"], "online");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn a_bad_request_is_named_and_installs_nothing() {
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    fs::write(folder.path().join("fleetward-agent"), "#!/nowhere").unwrap();
    let hub = hub_in(folder.path(), &["--agent-dir", folder.path().to_str().unwrap()]).await;
    let own = format!("--hub {}", hub.url());
    for (token, options, cause) in [
        ("", own.clone(), "no token"),
        ("<api-token>", own.clone(), "is a placeholder"),
        ("", format!("{own} --token=abc"), "never an argument"),
        ("", format!("{own} --token-file /nowhere"), "cannot read /nowhere"),
        ("t", "--hub example.com".into(), "--hub must be"),
        ("t", format!("{own} --name ''"), "--name needs a value"),
        ("t", format!("{own} --name \"a'b\""), "must not hold a quote"),
        ("t", format!("{own} --nmae a"), "unknown option --nmae"),
        ("t", format!("{own}/wrong/path"), "does not match its checksum"),
        ("t", own.clone(), "does not run on this machine"),
    ] {
        assert_fails(machine.installer(&hub.owner, &options).env("FLEETWARD_TOKEN", token), cause);
        assert_eq!(files_on(&machine), "", "{options}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn a_hub_with_no_agent_beside_it_says_how_to_get_one() {
    let hub = TestHub::start().await;
    let machine = Machine::new();
    let setup = setup(&hub.owner, "installer", "token").await;
    assert!(text(&setup["warning"]).contains(&format!("scripts/build-agents {}", target())));
    assert_fails(&mut machine.shell(&text(&setup["content"])), &text(&setup["warning"]));
}
