//! Uptime checks: the agent probes what the hub assigns, as far as its own settings allow.

use std::io::ErrorKind;
use std::net::TcpListener;
use std::thread::sleep;
use std::time::Duration;

use fleetward_wire::check::{AgentResult, CHECKS_PATH, CheckExchange, ProbeOutcome, ProbeResult};
use serde_json::{Value, json};

use crate::support::{Agent, Hub, Reply, Seen, assert_has, eventually, free_port};

fn is_exchange(seen: &Seen) -> bool {
    seen.path == CHECKS_PATH
}

fn http(target: &str) -> Value {
    json!({ "type": "http", "target": target, "timeout_seconds": 30 })
}

/// Each check's id is its index.
fn assign(hub: &Hub, interval_seconds: u32, probes: &[Value]) {
    let assignment =
        |(id, probe)| json!({ "check_id": id, "revision": 3, "interval_seconds": interval_seconds, "probe": probe });
    let checks: Vec<Value> = probes.iter().enumerate().map(assignment).collect();
    hub.respond(move |seen| {
        let checks = (seen.body["list_revision"] != 1).then_some(&checks);
        is_exchange(seen).then(|| Reply::json(200, json!({ "list_revision": 1, "checks": checks })))
    });
}

fn hub_with(probes: &[Value]) -> Hub {
    let hub = Hub::start();
    assign(&hub, 3600, probes);
    hub
}

fn site() -> Hub {
    let site = Hub::start();
    site.respond(|seen| match seen.path.split_once("?to=") {
        Some((_, location)) => Some(Reply::page(302).with("Location", location)),
        None => Some(Reply::page(if seen.path == "/down" { 503 } else { 200 })),
    });
    site
}

fn results(hub: &Hub) -> Vec<AgentResult> {
    let accepted = hub.seen(|seen| is_exchange(seen) && seen.status == 200);
    accepted.into_iter().flat_map(|seen| serde_json::from_value::<CheckExchange>(seen.body).unwrap().results).collect()
}

#[track_caller]
fn result_of(hub: &Hub, check_id: i64) -> ProbeResult {
    let found = eventually("a result", || results(hub).into_iter().find(|result| result.check_id == check_id));
    assert_eq!(found.revision, 3);
    found.result
}

#[test]
fn passing_failing_and_unknown_checks_each_get_a_result() {
    let site = site();
    let mut newer_option = http(&site.url);
    newer_option["options"] = json!({ "from_the_future": true });
    let hub = hub_with(&[
        http(&site.url),
        http(&format!("{}/down", site.url)),
        json!({ "type": "tcp", "target": format!("127.0.0.1:{}", free_port()), "timeout_seconds": 5 }),
        json!({ "type": "from_the_future" }),
        newer_option,
    ]);
    let agent = Agent::of(&hub.url).with("CHECK_TARGETS", "127.0.0.1");
    let _running = agent.run();
    assert_eq!(result_of(&hub, 0).outcome, ProbeOutcome::Passed);
    assert_eq!(result_of(&hub, 1).reason.unwrap(), "The status is 503, not 200-299");
    assert_eq!(result_of(&hub, 2).reason.unwrap(), "Connection refused");
    for check_id in [3, 4] {
        let result = result_of(&hub, check_id);
        assert_eq!(result.outcome, ProbeOutcome::NotRun);
        assert_has(&result.reason.unwrap(), "update the agent");
    }
}

#[test]
fn a_target_or_redirect_outside_the_list_gets_no_connection() {
    let site = site();
    let outside = TcpListener::bind("127.0.0.1:0").unwrap();
    let outside_url = format!("http://{}/", outside.local_addr().unwrap());
    let ping = json!({ "type": "icmp", "target": "127.0.0.1", "timeout_seconds": 5 });
    let hub = hub_with(&[http(&outside_url), http(&format!("{}/?to={outside_url}", site.url)), ping]);
    let agent = Agent::of(&hub.url).with("CHECK_TARGETS", &site.url);
    let _running = agent.run();
    for check_id in 0..3 {
        let result = result_of(&hub, check_id);
        assert_eq!(result.outcome, ProbeOutcome::NotAllowed);
        assert_has(&result.reason.unwrap(), "not in this host's check_targets");
    }
    assert_eq!(site.seen(|_| true).len(), 1);
    outside.set_nonblocking(true).unwrap();
    assert_eq!(outside.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn headers_go_only_to_their_prefix() {
    let other = site();
    let site = site();
    let redirect = format!("/api/go?to={}/api/", other.url);
    let paths = ["/api/health", "/apix", "/api/../admin", &redirect];
    let hub = hub_with(&paths.map(|path| http(&format!("{}{path}", site.url))));
    let settings = format!("check_targets: [127.0.0.1]\ncheck_headers:\n  {}/api:\n    X-Key: hunter2", site.url);
    let agent = Agent::of(&hub.url).with_file("CONFIG", settings);
    let running = agent.run();
    (0..4).for_each(|check_id| assert_eq!(result_of(&hub, check_id).outcome, ProbeOutcome::Passed));

    let has_key = |seen: &Seen| seen.headers.get("x-key").is_some_and(|key| key == "hunter2");
    let mut with_key: Vec<String> = site.seen(has_key).into_iter().map(|seen| seen.path).collect();
    with_key.sort();
    assert_eq!(with_key, [&redirect, "/api/health"]);
    assert!(other.seen(has_key).is_empty());
    assert!(site.seen(|seen| !seen.token().is_empty()).is_empty());
    assert!(!format!("{:?}{}", hub.seen(|_| true), running.log()).contains("hunter2"));
}

#[test]
fn a_private_ca_is_trusted_when_it_is_given() {
    let key = rcgen::KeyPair::generate().unwrap();
    let certificate = rcgen::CertificateParams::new(["127.0.0.1".to_owned()]).unwrap().self_signed(&key).unwrap();
    #[allow(deprecated, reason = "it is the provider that the agent is built with")]
    let provider = rustls::crypto::ring::default_provider();
    let config = rustls::ServerConfig::builder_with_provider(provider.into()).with_safe_default_protocol_versions();
    let chain = vec![certificate.der().clone()];
    let config = config.unwrap().with_no_client_auth().with_single_cert(chain, key.serialize_der().try_into().unwrap());
    let site = Hub::start_with_tls(config.unwrap());
    site.respond(|_| Some(Reply::page(200)));
    for is_given in [false, true] {
        let hub = hub_with(&[http(&site.url)]);
        let agent = Agent::of(&hub.url).with("CHECK_TARGETS", &site.url);
        let agent = if is_given { agent.with_file("CHECK_CA_FILE", certificate.der()) } else { agent };
        let _running = agent.run();
        let result = result_of(&hub, 0);
        assert_eq!(result.outcome == ProbeOutcome::Passed, is_given, "{result:?}");
        assert!(result.certificate_expires_at.is_some());
    }
}

#[test]
fn the_hub_is_never_asked_without_check_targets() {
    let hub = hub_with(&[]);
    let agent = Agent::of(&hub.url);
    let _running = agent.run();
    hub.wait_for(15, Seen::is_ingest);
    assert!(hub.seen(is_exchange).is_empty());
}

#[test]
fn an_older_hub_gets_one_request_and_one_warning() {
    let hub = Hub::start();
    let agent = Agent::of(&hub.url).with("CHECK_TARGETS", "127.0.0.1");
    let running = agent.run();
    hub.wait_for(30, Seen::is_ingest);
    assert_eq!(hub.seen(is_exchange).len(), 1);
    assert_eq!(running.log().matches("the hub does not support them").count(), 1);
}

#[test]
fn a_result_that_the_hub_misses_is_sent_again_with_no_new_probe() {
    let site = site();
    let hub = hub_with(&[http(&site.url)]);
    let agent = Agent::of(&hub.url).with("CHECK_TARGETS", &site.url);
    let _running = agent.run();
    let first = result_of(&hub, 0);
    hub.respond(|seen| is_exchange(seen).then(|| Reply::json(200, json!({ "list_revision": 1, "missing": [0] }))));
    let again = eventually("the result again", || results(&hub).into_iter().nth(1));
    assert_eq!(again.result, first);
    assert!(again.age_ms >= 1000);
    assert_eq!(site.seen(|_| true).len(), 1);
}

#[test]
fn probes_stop_while_the_hub_denies_the_token() {
    let site = site();
    let hub = Hub::start();
    assign(&hub, 1, &[http(&site.url)]);
    let agent = Agent::of(&hub.url).with("CHECK_TARGETS", &site.url);
    let _running = agent.run();
    site.wait_for(2, |_| true);
    hub.respond(|seen| is_exchange(seen).then(Reply::unauthorized));
    hub.wait_for(2, |seen| seen.status == 401);
    site.forget();
    sleep(Duration::from_millis(2500));
    assert!(site.seen(|_| true).is_empty());
    assign(&hub, 1, &[http(&site.url)]);
    site.wait_for(1, |_| true);
}

#[test]
fn a_list_that_is_too_long_is_cut_and_its_results_go_in_batches() {
    let site = site();
    let hub = hub_with(&vec![http(&site.url); 600]);
    let agent = Agent::of(&hub.url).with("CHECK_TARGETS", &site.url);
    let _running = agent.run();
    hub.wait_for(1, is_exchange);
    hub.respond(|seen| is_exchange(seen).then(|| Reply::page(503)));
    site.wait_for(500, |_| true);
    assign(&hub, 3600, &[]);
    eventually("every result", || (results(&hub).len() >= 500).then_some(()));
    assert!(results(&hub).iter().all(|result| result.check_id < 500));
    assert!(hub.seen(is_exchange).iter().all(|seen| seen.body["results"].as_array().unwrap().len() <= 200));
}

#[test]
fn hanging_targets_are_limited_and_delay_no_report() {
    let hanging = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", hanging.local_addr().unwrap());
    let hub = hub_with(&vec![http(&url); 100]);
    let agent = Agent::of(&hub.url).with("CHECK_TARGETS", &url);
    let _running = agent.run();
    hanging.set_nonblocking(true).unwrap();
    let _held: Vec<_> = (0..64).map(|_| eventually("a probe", || hanging.accept().ok())).collect();
    hub.forget();
    hub.wait_for(15, Seen::is_ingest);
    assert!(results(&hub).is_empty());
    assert_eq!(hanging.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}
