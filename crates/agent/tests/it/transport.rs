//! The way to the hub: paths, gateways, proxies and private CAs.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde_json::json;
use tempfile::TempDir;

use crate::support::*;

#[test]
fn a_hub_under_a_path_works_with_and_without_the_last_slash() {
    for path in ["/mon", "/mon/"] {
        let hub = Hub::start();
        let agent = Agent::of(&format!("{}{path}", hub.url));
        let _running = agent.run();
        assert_eq!(hub.wait_for_delivery().path, "/mon/api/ingest");
        let policy = hub.wait_for(1, |seen| seen.method == "GET").remove(0);
        let arch = std::env::consts::ARCH;
        let version = fleetward_agent::VERSION;
        assert_eq!(policy.path, format!("/mon/api/agent/policy?target=linux-{arch}&version={version}"));
    }
}

/// Returns the log, after checking that the report which the gateway swallowed is sent again.
fn log_behind_gateway(gateway: impl Fn() -> Reply + Send + Sync + 'static) -> String {
    let hub = Hub::start();
    hub.respond(move |_| Some(gateway()));
    let agent = Agent::of(&hub.url);
    let running = agent.run();
    let swallowed = hub.wait_for(2, Seen::is_ingest)[0].reports()[0].ts;
    hub.respond_as_usual();
    eventually("the swallowed report", || hub.stored().into_iter().find(|report| report.ts == swallowed));
    running.log()
}

#[test]
fn a_redirect_is_not_followed_and_not_counted_as_delivered() {
    let elsewhere = Hub::start();
    for status in [302, 307] {
        let location = format!("{}/login?state=private", elsewhere.url);
        let log = log_behind_gateway(move || Reply::page(status).with("Location", &location));
        assert_has(&log, &format!("got {status} "));
        assert_has(&log, &format!("a redirect to {}/login. ", elsewhere.url));
    }
    assert!(elsewhere.seen(|_| true).is_empty());
}

#[test]
fn a_login_page_is_not_counted_as_delivered() {
    assert_has(&log_behind_gateway(|| Reply::page(200)), "got 200 OK with text/html, which is not the hub's response");
}

#[test]
fn an_error_that_repeats_the_token_or_holds_line_breaks_is_logged_safely() {
    let log = log_behind_gateway(|| Reply::json(403, json!({ "error": format!("no\nforged {TOKEN}") })));
    assert_has(&log, "403: no forged [token]");
}

#[test]
fn extra_headers_go_with_every_request() {
    for set_up in [
        |agent: Agent| agent.with("HEADERS", "CF-Access-Client-Id: abc, CF-Access-Client-Secret=d=="),
        |agent: Agent| agent.with_file("HEADERS_FILE", "CF-Access-Client-Id: abc\r\nCF-Access-Client-Secret: d==\r\n"),
        |agent: Agent| {
            agent.with_file("CONFIG", "headers:\n  CF-Access-Client-Id: abc\n  CF-Access-Client-Secret: d==")
        },
    ] {
        let hub = Hub::start();
        let agent = set_up(Agent::of(&hub.url).with("TOKEN", "fw_reg_1"));
        let _running = agent.run();
        for seen in hub.wait_for(3, |_| true) {
            assert_eq!(
                [&seen.headers["cf-access-client-id"], &seen.headers["cf-access-client-secret"]],
                ["abc", "d=="]
            );
        }
    }
}

/// Leaves `ca.pem` in the folder.
fn hub_with_private_ca(folder: &Path, certified_name: &str) -> Hub {
    let openssl = |arguments: &str| output_of(tool("openssl").args(arguments.split(' ')).current_dir(folder));
    let new_certificate = "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256";
    openssl(&format!("{new_certificate} -subj /CN=ca -keyout ca.key -out ca.pem"));
    openssl("x509 -in ca.pem -outform DER -out ca.cer");
    openssl(&format!(
        "{new_certificate} -subj /CN=hub -keyout hub.key -out hub.pem -CA ca.pem -CAkey ca.key \
         -addext basicConstraints=CA:FALSE -addext subjectAltName={certified_name}"
    ));
    #[allow(deprecated, reason = "the provider that the agent uses")]
    let config = rustls::ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let chain = vec![CertificateDer::from_pem_file(folder.join("hub.pem")).unwrap()];
    let key = PrivateKeyDer::from_pem_file(folder.join("hub.key")).unwrap();
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    Hub::start_with_tls(config.with_single_cert(chain, key).unwrap())
}

#[test]
#[ignore = "needs openssl"]
fn a_private_ca_is_refused_until_its_file_is_given() {
    let folder = TempDir::new().unwrap();
    let hub = hub_with_private_ca(folder.path(), "IP:127.0.0.1");
    let agent = Agent::of(&hub.url);
    assert_has(&agent.run().wait_for_log("unknown issuer"), "set FLEETWARD_CA_FILE");
    assert!(hub.seen(|_| true).is_empty());

    let pem = fs::read_to_string(folder.path().join("ca.pem")).unwrap();
    let from_windows = format!("\u{FEFF}{}", pem.replace('\n', "\r\n"));
    for file in [pem.into_bytes(), from_windows.into_bytes(), fs::read(folder.path().join("ca.cer")).unwrap()] {
        let agent = Agent::of(&hub.url).with_file("CA_FILE", file);
        agent.run().wait_for_log("the hub accepted the first report");
    }
    assert_has(&Agent::of(&hub.url).with_file("CA_FILE", "hello").denial(), "holds no certificate");
}

#[test]
#[ignore = "needs openssl"]
fn with_a_ca_file_the_name_is_still_checked() {
    let folder = TempDir::new().unwrap();
    let hub = hub_with_private_ca(folder.path(), "DNS:another.example");
    let agent = Agent::of(&hub.url).with("CA_FILE", folder.path().join("ca.pem").to_str().unwrap());
    agent.run().wait_for_log("certificate not valid for name");
    assert!(hub.seen(|_| true).is_empty());
}

#[test]
#[ignore = "needs tinyproxy and openssl"]
fn reports_pass_through_a_real_proxy_that_wants_a_password() {
    let folder = TempDir::new().unwrap();
    let port = free_port();
    let config = folder.path().join("proxy.conf");
    write(&config, format!("Port {port}\nListen 127.0.0.1\nTimeout 60\nBasicAuth agent hunter2\n"));
    let proxy = Process::start(tool("tinyproxy").arg("-d").arg("-c").arg(&config), &folder.path().join("log"));
    let secure = hub_with_private_ca(folder.path(), "IP:127.0.0.1");
    let through = |hub: &Hub, password: &str| {
        let agent = Agent::of(&hub.url).with("CA_FILE", folder.path().join("ca.pem").to_str().unwrap());
        agent.with("PROXY", &format!("http://agent:{password}@127.0.0.1:{port}"))
    };
    for hub in [&secure, &Hub::start()] {
        assert!(!through(hub, "hunter2").run().wait_for_log("the hub accepted the first report").contains("hunter"));
        proxy.wait_for_log(hub.url.rsplit('/').next().unwrap());
    }
    let log = through(&secure, "hunter3").run().wait_for_log("401");
    assert_has(&log, &format!("through the proxy 127.0.0.1:{port}"));
    assert!(!log.contains("hunter"));
}
