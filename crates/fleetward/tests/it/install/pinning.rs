//! TLS with no set-up: the hub's own key, the pin that the installer leaves, and the ways to move on from both.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex};

use fleetward::VERSION;
use fleetward::http::{Site, parse_public_url, parse_range};
use tempfile::TempDir;

use super::machine::*;
use crate::support::*;

const FIRST_REPORT: &str = "the hub accepted the first report";

/// A port that leads to the hub's, as a container's published one does, and every byte that passed it.
fn tap(hub: &RealHub) -> (String, Arc<Mutex<Vec<u8>>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let capture = Arc::<Mutex<Vec<u8>>>::default();
    let tape = capture.clone();
    let address = hub.address();
    let carry = move |mut from: TcpStream, mut to: TcpStream| {
        let tape = tape.clone();
        std::thread::spawn(move || {
            let mut chunk = vec![0; 1 << 16];
            while let Ok(length @ 1..) = from.read(&mut chunk) {
                tape.lock().unwrap().extend_from_slice(&chunk[..length]);
                to.write_all(&chunk[..length]).ok();
            }
            to.shutdown(Shutdown::Write).ok();
        });
    };
    std::thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let server = TcpStream::connect(&address).unwrap();
            carry(client.try_clone().unwrap(), server.try_clone().unwrap());
            carry(server, client);
        }
    });
    (url, capture)
}

async fn installed_on(machine: &Machine, owner: &Api) -> Process {
    machine.install(owner, &owner.registration_token(json!({})).await.1).await;
    let agent = machine.start();
    agent.line_after(FIRST_REPORT).await;
    agent
}

fn tls(folder: &Path, arguments: &str) -> Result<Value, String> {
    let printed = outcome_of(hub_command(&folder.join("data")).args(["tls", "--json"]).args(arguments.split(' ')))?;
    Ok(serde_json::from_str(&printed).unwrap())
}

async fn pin_of(hub: &RealHub) -> Value {
    pinned_settings(&hub.owner).await["hub_pin"].take()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn nothing_can_be_read_in_the_traffic_of_a_host_from_a_default_hub() {
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    let hub = hub_with_launcher(folder.path(), &[]).await;
    let (url, capture) = tap(&hub);
    let take_capture = || String::from_utf8_lossy(&std::mem::take(&mut *capture.lock().unwrap())).into_owned();
    let token = hub.owner.registration_token(json!({})).await.1;
    let command = text(&setup(&hub.owner.at(&url), "installer", &token).await["content"]);
    assert!(take_capture().contains(&token), "the capture sees plain HTTP");

    succeeds(&mut machine.shell(&command));
    let _agent = machine.start();
    next_report(&hub.owner, VERSION).await;
    let host = next_report(&hub.owner, VERSION).await;
    assert_eq!(host["identity"]["key"]["rotations"], 0);
    let traffic = take_capture();
    assert!(traffic.len() > 10_000);
    for readable in
        ["fw_reg_", "fw_host_", "Bearer", "HTTP/1.1", "cpu_pct", "web-1", &text(&host["report"]["system"]["os"])]
    {
        assert!(!traffic.contains(readable), "{readable}");
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn another_hub_at_the_same_address_is_refused_by_the_command_the_script_and_the_agent() {
    let [folder, other_folder] = [(); 2].map(|()| TempDir::new().unwrap());
    let [machine, fresh] = [(); 2].map(|()| Machine::new());
    let mut hub = hub_with_launcher(folder.path(), &[]).await;
    let agent = installed_on(&machine, &hub.owner).await;
    let command = text(&setup(&hub.owner, "installer", "fw_reg_unspent").await["content"]);
    let pin = text(&pin_of(&hub).await);
    hub.process.kill();
    let other = hub_with_launcher(other_folder.path(), &["--listen", &hub.address(), "--log-level", "debug"]).await;

    assert!(fails(&mut fresh.shell(&command)).contains("does not match pinned public key"));
    let options = format!("--hub https://{} --pin {pin}", hub.address());
    for mut script in [fresh.installer(&other.owner, &options), machine.installer(&other.owner, "")] {
        let errors = fails(script.env("FLEETWARD_TOKEN", "fw_reg_unspent"));
        assert!(errors.contains("does not have the pinned key"), "{errors}");
    }
    assert!(!fresh.path(PROGRAM).exists());
    assert!(agent.line_after("is not the pinned key ").await.starts_with(&pin));
    assert!(other.process.output().contains("/install.sh") && !other.process.output().contains("agent"));

    // Its own command is the way to move the host there.
    drop(agent);
    fs::remove_file(machine.path("var/lib/fleetward-agent/identity.json")).unwrap();
    installed_on(&machine, &other.owner).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn a_rotation_locks_out_no_agent_even_one_that_is_offline() {
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    let hub = hub_with_launcher(folder.path(), &[]).await;
    let old_settings = pinned_settings(&hub.owner).await;
    let agent = installed_on(&machine, &hub.owner).await;
    let (_, mut away) = AgentLogic::enroll(&hub.owner, "away", old_settings.clone()).await;
    away.fetch_policy();
    let hosts_by_pin_become = async |wanted: Value| {
        let hosts = async || (column(&tls(folder.path(), "show").unwrap(), "hosts") == wanted).then_some(());
        eventually(&wanted.to_string(), hosts).await;
    };

    let command = async || {
        text(&setup(&hub.owner, "installer", &hub.owner.registration_token(json!({})).await.1).await["content"])
    };
    let old_command = command().await;
    let new_pin = text(&tls(folder.path(), "rotate").unwrap()["pin"]);
    assert_eq!(pin_of(&hub).await, format!("{new_pin};{}", text(&old_settings["hub_pin"])));
    let new_command = command().await;
    for command in [&old_command, &new_command] {
        succeeds(&mut Machine::new().shell(command));
    }
    hosts_by_pin_become(json!([["web-1"], ["away"]])).await;
    assert!(tls(folder.path(), "retire").unwrap_err().contains("not saved the newest pin: away"));

    away.restart();
    away.report(json!({ "cpu_pct": 1 })).unwrap();
    away.fetch_policy();
    away.fetch_policy();
    hosts_by_pin_become(json!([["away", "web-1"], []])).await;
    assert_eq!(tls(folder.path(), "retire").unwrap()["retired"], json!([old_settings["hub_pin"]]));
    let old_pin = text(&old_settings["hub_pin"]);
    let has_dropped = async || {
        let saved = machine.read("var/lib/fleetward-agent/hub-pins.json");
        (!saved.split_once(r#""pins""#)?.1.contains(&old_pin)).then_some(())
    };
    eventually("the agent to drop the old pin", has_dropped).await;

    succeeds(&mut Machine::new().shell(&new_command));
    assert!(fails(&mut Machine::new().shell(&old_command)).contains("does not match pinned public key"));

    drop(agent);
    // As a list, as a person may have written it.
    let as_list = machine.read(CONFIG).replace("hub_pin: ", "hub_pin: # old\n  - ");
    fs::write(machine.path(CONFIG), as_list).unwrap();
    succeeds(&mut machine.installer(&hub.owner, ""));
    succeeds(&mut machine.installer(&hub.owner, &format!("--pin {new_pin}")));
    machine.start().line_after(FIRST_REPORT).await;
    let mut stale = AgentLogic::new("stale", "fw_reg_unspent", old_settings);
    assert!(stale.report(json!({})).unwrap_err().to_string().contains("is not the pinned key"));
    for action in ["hub.tls_key_rotated", "hub.tls_keys_retired"] {
        assert_eq!(hub.owner.audited(action).await.len(), 1);
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn saved_pins_count_only_beside_the_setting_that_they_grew_from() {
    let hub = TestHub::start().await;
    let mut settings = pinned_settings(&hub.owner).await;
    let [retired, unrelated] = ["A", "E"].map(|letter| format!("sha256//{}=", letter.repeat(43)));
    let saved = json!({ "format": 1, "configured": [retired], "pins": [settings["hub_pin"]], "accepts_ca": false });
    for (configured, is_trusted) in [(retired, true), (unrelated, false)] {
        settings["hub_pin"] = json!(configured);
        let mut agent = AgentLogic::new("web-1", &hub.owner.registration_token(json!({})).await.1, settings.clone());
        fs::create_dir(agent.state_dir()).unwrap();
        fs::write(agent.state_dir().join("hub-pins.json"), saved.to_string()).unwrap();
        agent.restart();
        let failure = agent.report(json!({ "cpu_pct": 1 })).err().map(|failure| failure.to_string());
        assert_eq!(failure.map(|text| text.contains("is not the pinned key")), (!is_trusted).then_some(true));
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl, nginx and openssl"]
async fn agents_follow_the_hub_to_a_certificate_and_then_to_a_proxy_at_its_address() {
    let folder = TempDir::new().unwrap();
    make_certificate(folder.path(), "proxy", "rsa:2048");
    let file = |name: &str| folder.path().join(name).display().to_string();
    let mut hub = hub_in(folder.path(), &[]).await;
    let address = hub.address();
    let mut settings = pinned_settings(&hub.owner).await;
    settings["ca_file"] = json!(file("proxy.crt"));
    let (_, mut agent) = AgentLogic::enroll(&hub.owner, "web-1", settings.clone()).await;
    let (_, mut away) = AgentLogic::enroll(&hub.owner, "away", settings).await;
    away.fetch_policy();
    hub.process.stop().await;

    let mut serve = hub_command(&folder.path().join("data"));
    serve.args(["serve", "--no-local-agent", "--listen", &address]);
    let mut hub = Process::spawn(serve.args(["--tls-cert", &file("proxy.crt"), "--tls-key", &file("proxy.key")]));
    hub.line_after("listening on").await;
    let health = format!("https://{address}/healthz");
    succeeds(tool("curl").args(["-fsS", "--noproxy", "*", "--cacert", &file("proxy.crt"), &health]));
    let mut plain = AgentLogic::new("plain", "fw_reg_unspent", json!({ "hub_url": format!("http://{address}") }));
    assert!(plain.report(json!({})).unwrap_err().to_string().contains("begin its address with https://"));
    agent.restart();
    agent.report(json!({ "cpu_pct": 1 })).unwrap();
    agent.fetch_policy();
    hub.stop().await;

    let hub = hub_in(folder.path(), &["--public-url", &format!("https://{address}")]).await;
    let _nginx = start_nginx(folder.path(), &address, &[hub.address()]).await;
    agent.restart();
    agent.report(json!({ "cpu_pct": 2 })).unwrap();
    // Only the hub's own word lets a CA stand in for the pin.
    assert!(away.report(json!({ "cpu_pct": 2 })).unwrap_err().to_string().contains("is not the pinned key"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_key_survives_a_restore_and_opens_only_with_the_secret_key() {
    let [folder, restored] = [(); 2].map(|()| TempDir::new().unwrap());
    let mut hub = hub_in(folder.path(), &[]).await;
    let (_, mut agent) = AgentLogic::enroll(&hub.owner, "web-1", pinned_settings(&hub.owner).await).await;
    let first_pin = pin_of(&hub).await;
    let [data, new_data] = [&folder, &restored].map(|folder| folder.path().join("data"));
    let backup = folder.path().join("backup.gz");
    succeeds(hub_command(&data).arg("backup").arg(&backup));
    let later_pin = tls(folder.path(), "rotate").unwrap()["pin"].take();
    hub.process.stop().await;

    succeeds(hub_command(&new_data).arg("restore").arg(&backup));
    let listen = ["--listen", &hub.address()];
    let mut without_key = hub_in(restored.path(), &[listen[0], listen[1], "--accept-lost-key"]).await;
    assert!(without_key.process.line_after("The TLS key ").await.starts_with(&text(&first_pin)));
    assert!(agent.report(json!({ "cpu_pct": 1 })).unwrap_err().to_string().contains("is not the pinned key"));
    without_key.process.stop().await;

    fs::remove_dir_all(&new_data).unwrap();
    succeeds(hub_command(&new_data).arg("restore").arg(&backup));
    fs::copy(data.join("secret-key"), new_data.join("secret-key")).unwrap();
    let mut with_key = hub_in(restored.path(), &listen).await;
    assert!(text(&pin_of(&with_key).await).contains(&text(&first_pin)));
    agent.report(json!({ "cpu_pct": 1 })).unwrap();
    with_key.process.stop().await;

    fs::remove_dir_all(&new_data).unwrap();
    succeeds(hub_command(&new_data).arg("restore").arg(&backup).arg("--revocations-from").arg(&data));
    fs::copy(data.join("secret-key"), new_data.join("secret-key")).unwrap();
    assert_eq!(column(&tls(restored.path(), "show").unwrap(), "pin"), json!([later_pin, first_pin]));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs PostgreSQL"]
async fn all_hubs_of_a_cluster_have_one_key_and_no_response_holds_it() {
    let one = TestHub::on(Backend::Postgres).await;
    let other = TestHub::open(one.setup.clone(), one.database.clone(), one.clock.clone()).await;
    let mut settings = pinned_settings(&one.owner).await;
    settings["hub_url"] = json!(other.url().replace("http:", "https:"));
    AgentLogic::enroll(&one.owner, "web-1", settings).await;
    assert_eq!(other.hub.tls_keys().len(), 1);

    one.owner.patch("/api/settings/general", json!({ "agent_interval_seconds": 30 })).await.expect(200);
    let session = format!("/v1/credentials/{}", one.owner.session_id().await);
    for path in ["/api/settings/general", "/v1/hub", "/v1/accounts", "/api/admin/audit-events", &session] {
        let response = one.owner.get(path).await;
        assert!(response.status == 200 && !response.text.contains("tls_keys"), "{response:?}");
    }
}

#[tokio::test]
async fn set_ups_pin_the_key_where_agents_reach_the_hub_directly_and_warn_of_a_plain_proxy() {
    let hub = TestHub::start().await;
    let site = Site {
        public_url: Some(parse_public_url("http://balancer.example:8090").unwrap()),
        trusted_proxies: vec![parse_range("192.0.2.1").unwrap()],
        ..Site::default()
    };
    let balanced = TestHub::with(Setup { site, ..Setup::default() }).await;
    let port = hub.url().rsplit(':').next().unwrap();
    let by_name = format!("http://hub.example:{port}");
    let proxied = hub.owner.with("x-forwarded-for", "198.51.100.1");
    let published = hub.owner.with("host", "hub.example");
    for (api, hub_url, direct, agents_url) in [
        (&hub.owner, by_name.as_str(), None, Some(by_name.replace("http:", "https:"))),
        (&published, "http://hub.example", None, Some("https://hub.example:80".to_owned())),
        (&published, "https://hub.example", None, None),
        (&published, "http://hub.example/mon", None, None),
        (&hub.owner, "http://proxy.example", None, None),
        (&proxied, &by_name, None, None),
        (&balanced.owner.with("host", "balancer.example:8090"), "http://balancer.example:8090", None, None),
        (&proxied, "http://[2001:db8::1]:9", Some(true), Some("https://[2001:db8::1]:9".to_owned())),
        (&hub.owner, &by_name, Some(false), None),
    ] {
        let request = json!({ "token": "fw_reg_abc", "hub_url": hub_url, "direct": direct });
        let response = api.post("/v1/agent-setups", request).await.expect(200);
        assert_eq!(response["hub_pin"].is_string(), agents_url.is_some(), "{hub_url}");
        let is_plain = agents_url.is_none() && hub_url.starts_with("http:");
        assert_eq!(text(&response["transport_warning"]).contains("unencrypted"), is_plain, "{hub_url}");
        for setup in response["setups"].as_array().unwrap() {
            let all = text(&setup["content"]) + &text(&setup["note"]);
            assert!(all.contains(agents_url.as_deref().unwrap_or(hub_url)), "{all}");
            assert_eq!(all.contains("sha256//"), agents_url.is_some(), "{all}");
            assert_eq!(all.matches("--insecure").count(), all.matches("--pinnedpubkey").count(), "{all}");
        }
    }
}
