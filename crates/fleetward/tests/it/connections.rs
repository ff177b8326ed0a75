//! Connections: plain and TLS on one port, idle between requests, and more of them than the hub has files for.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use tempfile::TempDir;

use crate::support::*;

const HEALTH: &str = "GET /healthz HTTP/1.1\r\nhost: hub\r\n\r\n";
const HEALTHY: &str = r#"{"status":"ok"}"#;

fn connect(url: &str) -> TcpStream {
    let stream = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
    stream.set_read_timeout(Some(WAIT_LIMIT / 2)).unwrap();
    stream
}

fn read_until(stream: &mut TcpStream, end: &str, count: usize) -> String {
    let mut received = String::new();
    while received.matches(end).count() < count {
        let mut chunk = [0; 4096];
        let length = stream.read(&mut chunk).unwrap();
        assert!(length > 0, "it ended after {received}");
        received += str::from_utf8(&chunk[..length]).unwrap();
    }
    received
}

fn report_with(token: &str) -> String {
    format!("POST /api/ingest HTTP/1.1\r\nhost: hub\r\nauthorization: Bearer {token}\r\ncontent-length: 2\r\n\r\n{{}}")
}

#[tokio::test(flavor = "multi_thread")]
async fn requests_are_whole_wherever_the_connection_falls_idle() {
    let hub = TestHub::start().await;
    let requests = [HEALTH, &report_with(&hub.enroll("web").await.token), HEALTH].concat();
    let mut stream = connect(hub.url());
    for cut in (1..requests.len()).step_by(7) {
        stream.write_all(&requests.as_bytes()[..cut]).unwrap();
        std::thread::sleep(Duration::from_millis(10));
        stream.write_all(&requests.as_bytes()[cut..]).unwrap();
        let responses = read_until(&mut stream, HEALTHY, 2);
        let statuses: Vec<_> = responses.split("HTTP/1.1 ").skip(1).map(|response| &response[..3]).collect();
        assert_eq!(statuses, ["200", "204", "200"], "cut at {cut}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_body_that_was_not_read_is_never_taken_for_a_request() {
    let hub = TestHub::start().await;
    let mut stream = connect(hub.url());
    write!(stream, "POST /api/ingest HTTP/1.1\r\nhost: hub\r\ncontent-length: {}\r\n\r\n", HEALTH.len()).unwrap();
    assert!(read_until(&mut stream, "}", 1).starts_with("HTTP/1.1 401"));
    stream.write_all(HEALTH.as_bytes()).ok();
    stream.write_all(b"GET /v1/hub HTTP/1.1\r\nhost: hub\r\nconnection: close\r\n\r\n").ok();
    let mut rest = String::new();
    stream.read_to_string(&mut rest).ok();
    assert!(!rest.contains(HEALTHY), "{rest}");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs curl and openssl"]
async fn both_versions_of_tls_carry_large_bodies_to_slow_clients_and_resume() {
    let folder = TempDir::new().unwrap();
    let program: Vec<u8> = (0..6_000_000_u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    std::fs::write(folder.path().join("fleetward-agent-linux-riscv64"), &program).unwrap();
    let report = json!({ "cpu_pct": 7, "padding": "x".repeat(1_500_000) });
    std::fs::write(folder.path().join("report"), report.to_string()).unwrap();
    let hub = RealHub::start(&folder.path().join("data"), |it| it.arg("--agent-dir").arg(folder.path())).await;
    let settings = pinned_settings(&hub.owner).await;
    let url = text(&settings["hub_url"]);
    let host = hub.owner.enroll("web", json!({})).await;
    let in_folder = |program: &str, arguments: String| {
        succeeds(tool(program).args(arguments.split(' ')).current_dir(&folder).stdin(std::process::Stdio::null()))
    };
    for version in ["1.2", "1.3"] {
        let curl = format!("-fsS --noproxy * -k --pinnedpubkey {} --tls-max {version}", text(&settings["hub_pin"]));
        let download = format!("{url}/download/agent/linux-riscv64");
        let connects = "-w %{num_connects}";
        let used = in_folder("curl", format!("{curl} {connects} --limit-rate 20M -o 1 {download} -o 2 {download}"));
        assert_eq!(used, "10", "the second download shares the first one's connection");
        assert!(["1", "2"].iter().all(|name| std::fs::read(folder.path().join(name)).unwrap() == program));
        in_folder("curl", format!("{curl} --oauth2-bearer {} --data-binary @report {url}/api/ingest", host.token));

        let twice = format!("-v --stderr - -H connection:close {url}/healthz {url}/healthz");
        let trace = in_folder("curl", format!("{curl} {twice}"));
        assert!(trace.matches(HEALTHY).count() == 2 && trace.contains(&format!("using TLSv{version}")), "{trace}");
        // OpenSSL asks for a ticket in TLS 1.2 only if it is told to.
        let certificates = trace.matches("TLS handshake, Certificate (11)").count();
        assert!(certificates == 1 || version == "1.2", "{trace}");
    }
    assert_eq!(hub.owner.host(host.id).await["report"]["cpu_pct"], 7.0);
    let handshake = in_folder("openssl", format!("s_client -connect {}", hub.address()));
    assert!(handshake.contains("Server public key is 256 bit") && !handshake.contains("secp384r1"), "{handshake}");
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs curl"]
async fn the_cookie_is_secure_only_on_the_ports_tls() {
    let hub = TestHub::start().await;
    let login = json!({ "username": OWNER, "password": PASSWORD }).to_string();
    for (scheme, is_secure) in [("http", false), ("https", true)] {
        let url = format!("{}/api/login", hub.url().replace("http", scheme));
        let response = succeeds(tool("curl").args(["-sik", "--noproxy", "*", "-d", &login, &url]));
        assert!(response.starts_with("HTTP/1.1 200") && response.contains("; Secure") == is_secure, "{response}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn past_its_file_limit_the_hub_asks_only_the_further_agents_to_hang_up() {
    let folder = TempDir::new().unwrap();
    let hub = RealHub::start(folder.path(), |command| {
        *command = under_prlimit(command, "--nofile=300:300");
        command
    })
    .await;
    let report = report_with(&hub.owner.enroll("one-of-many", json!({})).await.token);
    let is_kept = |stream: &mut TcpStream| {
        stream.write_all(report.as_bytes()).unwrap();
        let response = read_until(stream, "\r\n\r\n", 1);
        assert!(response.starts_with("HTTP/1.1 204"), "{response}");
        !response.contains("connection: close")
    };
    let mut kept: Vec<_> =
        (0..400).map(|_| connect(hub.url())).filter_map(|mut it| is_kept(&mut it).then_some(it)).collect();
    assert!((100..200).contains(&kept.len()), "{}", kept.len());
    assert!(is_kept(&mut kept[0]));
    let (_, mut agent) = AgentLogic::enroll(&hub.owner, "over-tls", pinned_settings(&hub.owner).await).await;
    agent.report(json!({ "cpu_pct": 1 })).unwrap();

    drop(kept);
    eventually("connections to be kept again", async || is_kept(&mut connect(hub.url())).then_some(())).await;
}
