//! Each limit, past its edge, against a real hub under a memory cap. A good agent reports all the while.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::SinkExt;
use futures_util::future::join_all;
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tokio_tungstenite::tungstenite::Message;

use crate::support::*;

const MIB: usize = 1 << 20;
const MEMORY_CAP_BYTES: usize = 512 * MIB;
/// The hub's 30 seconds, and some more for a busy machine.
const CLOSED_WITHIN: Duration = Duration::from_secs(75);
/// As ours does. It is less than the time for which slow clients are held, so waiting behind them fails.
const AGENT_GIVES_UP_AFTER: Duration = Duration::from_secs(20);

struct Siege {
    hub: RealHub,
    rogue: Agent,
    good_agent: JoinHandle<()>,
    good_reports: Arc<AtomicUsize>,
    _folder: TempDir,
}

impl Siege {
    async fn begin() -> Self {
        let folder = TempDir::new().unwrap();
        let hub = RealHub::start(folder.path(), |it| it).await;
        let cap = [format!("--pid={}", hub.process.id()), format!("--data={MEMORY_CAP_BYTES}")];
        assert!(std::process::Command::new("prlimit").args(cap).status().unwrap().success());
        let good = hub.owner.enroll("good", json!({})).await;
        let rogue = hub.owner.enroll("rogue", json!({})).await;
        let good_reports = Arc::<AtomicUsize>::default();
        let counter = good_reports.clone();
        let good_agent = tokio::spawn(async move {
            loop {
                let response = tokio::time::timeout(AGENT_GIVES_UP_AFTER, good.report(json!({ "cpu_pct": 1 }))).await;
                response.expect("a response for the good agent").expect(204);
                counter.fetch_add(1, Ordering::Relaxed);
                tokio::time::sleep(Duration::from_millis(200)).await;
            }
        });
        Self { hub, rogue, good_agent, good_reports, _folder: folder }
    }

    async fn end(self) {
        let before = self.good_reports.load(Ordering::Relaxed);
        eventually("another good report", async || {
            assert!(!self.good_agent.is_finished(), "the good agent was refused:\n{}", self.hub.process.output());
            (self.good_reports.load(Ordering::Relaxed) > before).then_some(())
        })
        .await;
        self.good_agent.abort();
        assert_eq!(self.hub.owner.host_named("good").await.unwrap()["status"], "online");
    }

    /// Sends the start of a request and no more.
    async fn start_request(&self, start: &str) -> TcpStream {
        let mut stream = TcpStream::connect(self.hub.address()).await.unwrap();
        stream.write_all(start.as_bytes()).await.unwrap();
        stream
    }

    fn head(&self, path: &str, length: usize) -> String {
        format!(
            "POST {path} HTTP/1.1\r\nHost: hub\r\nAuthorization: Bearer {}\r\nContent-Length: {length}\r\n\r\n",
            self.rogue.token
        )
    }
}

/// All that the hub says until it closes the connection.
async fn last_words(mut stream: TcpStream) -> String {
    let mut said = Vec::new();
    let _ = tokio::time::timeout(CLOSED_WITHIN, stream.read_to_end(&mut said)).await.expect("the hub to close");
    String::from_utf8_lossy(&said).into_owned()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn large_deep_and_dense_bodies_are_refused() {
    let siege = Siege::begin().await;
    for (path, length, naming) in [("/api/ingest", 2 * MIB + 1, "2048 KiB"), ("/api/login", 64 * 1024 + 1, "64 KiB")] {
        let said = last_words(siege.start_request(&siege.head(path, length)).await).await;
        assert!(said.starts_with("HTTP/1.1 413") && said.contains(naming), "{said}");
    }
    let head = siege.head("/api/ingest", 0).replace("Content-Length: 0", "Transfer-Encoding: chunked");
    let unannounced = format!("{head}{:x}\r\n{}", 2 * MIB + 1, " ".repeat(2 * MIB + 1));
    let said = last_words(siege.start_request(&unannounced).await).await;
    assert!(said.starts_with("HTTP/1.1 413") && said.contains("2048 KiB"), "{said}");

    let packed = siege.rogue.api.with("content-encoding", "gzip");
    let padded = |length: usize| "{}".to_owned() + &" ".repeat(length - 2);
    siege.rogue.api.send("POST", "/api/ingest", padded(2 * MIB)).await.expect(204);
    for at_the_edge in [padded(10 * MIB), format!(r#"{{"other":{}{}}}"#, "[".repeat(63), "]".repeat(63))] {
        packed.send("POST", "/api/ingest", gzip(&at_the_edge)).await.expect(204);
    }
    packed
        .without("authorization")
        .send("POST", "/api/login", gzip(&padded(64 * 1024 + 1)))
        .await
        .expect_error(413, "64 KiB");
    for (body, status, naming) in [
        (" ".repeat(10 * MIB + 1), 413, "unpacked"),
        (format!(r#"{{"containers":[{}{{}}]}}"#, "{},".repeat(MIB)), 413, "objects"),
        (format!(r#"{{"cpu_per_core":[{}0]}}"#, "0,".repeat(MIB)), 413, "values"),
        (format!("[{}{{}}]", "{},".repeat(600)), 413, "600 reports"),
        ("[".repeat(65), 400, "deeper than 64"),
    ] {
        let body = gzip(&body);
        let responses = join_all((0..4).map(|_| packed.send("POST", "/api/ingest", body.clone()))).await;
        responses.into_iter().for_each(|response| response.expect_error(status, naming));
    }

    let ask = |query: String| siege.hub.owner.post("/graphql", json!({ "query": query }));
    let nested = |depth: usize| {
        format!("{{ __schema {{ types {{ {}name{} }} }} }}", "ofType { ".repeat(depth - 3), " }".repeat(depth - 3))
    };
    ask(nested(15)).await.expect(200);
    ask(nested(16)).await.expect_error(400, "nested too deep");
    ask("{".repeat(5000)).await.expect_error(400, "levels deep");
    ask(format!("{{ {} }}", (0..300).map(|n| format!("a{n}: me {{ kind }} ")).collect::<String>()))
        .await
        .expect_error(400, "too complex");
    siege.end().await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn floods_are_rate_limited_or_disconnected_and_bad_tokens_block_no_good_one() {
    let siege = Siege::begin().await;
    let interfaces: Vec<_> = (0..4000).map(|n| json!({ "name": format!("n{n}"), "rx_bps": 1, "tx_bps": 1 })).collect();
    let containers: Vec<_> = (0..2001)
        .map(|n| json!({ "name": format!("c{n}"), "state": "running", "cpu_pct": 1, "mem_used_bytes": 1 }))
        .collect();
    siege.rogue.report(json!({ "cpu_pct": 7, "interfaces": interfaces, "containers": containers })).await.expect(204);
    let host = siege.hub.owner.host(siege.rogue.id).await;
    assert_eq!(host["report"]["containers"].as_array().unwrap().len(), 2000);
    assert!(["2,000 containers", "10,000 series"].iter().all(|limit| host["warnings"].to_string().contains(limit)));

    let burst = json!(vec![json!({}); 590]);
    siege.rogue.report(burst.clone()).await.expect(204);
    let throttled = siege.rogue.report(burst).await;
    assert!(throttled.status == 429 && throttled.header("retry-after").parse::<u32>().unwrap() > 0, "{throttled:?}");

    for guess in 0..300 {
        siege.rogue.api.bearer(&format!("guess-{guess}")).post("/api/ingest", json!({})).await.expect(401);
    }
    let register = |length: usize| {
        let message = r#"{"type":"register","payload":{}}"#;
        Message::from(message.to_owned() + &" ".repeat(length - message.len()))
    };
    let mut at_the_edge = siege.rogue.api.socket("/ws").await.unwrap();
    at_the_edge.0.send(register(512 * 1024)).await.unwrap();
    assert_eq!(at_the_edge.next().await.unwrap()["type"], "registered");
    for (api, path) in [(&siege.rogue.api, "/ws"), (&siege.hub.owner, "/v1/stream"), (&siege.hub.owner, "/api/stream")]
    {
        let mut socket = api.socket(path).await.unwrap();
        // The hub may hang up before it is all sent.
        let _ = socket.0.send(register(512 * 1024 + 1)).await;
        socket.closed().await;
    }
    siege.end().await;
}

/// Each of these objects takes 7 bytes to send, and about 700 to hold.
#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn dense_services_and_results_are_refused_or_held_as_text() {
    let siege = Siege::begin().await;
    let dense = |objects: usize| format!(r#"[{}0]"#, r#"{"":0},"#.repeat(objects));
    let post = |route: &str, body: String| {
        siege.rogue.api.send("POST", &format!("/api/agents/{}/{route}", siege.rogue.id), body)
    };
    let declare = |services: String| post("services/report", format!(r#"{{"services":[{services}]}}"#));
    declare(format!(r#"{{"code":"a","manifest":{}}}"#, dense(10_000))).await.expect_error(413, "10000 objects");
    let result = format!(r#"{{"success":true,"data":{}}}"#, dense(20_000));
    post("commands/00000000-0000-4000-8000-000000000000/result", result).await.expect_error(413, "20000 objects");

    let resident_mib = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", siege.hub.process.id())).unwrap();
        let kib = status.split_once("RssAnon:").unwrap().1.split_whitespace().next().unwrap();
        kib.parse::<usize>().unwrap() / 1024
    };
    let before = resident_mib();
    let details = dense(2300);
    let service = |code: usize| format!(r#"{{"code":"{code}","health":{{"status":"UP","details":{details}}}}}"#);
    for first in (0..200).step_by(5) {
        declare((first..first + 5).map(service).collect::<Vec<_>>().join(",")).await.data();
    }
    assert!(resident_mib() < before + 100, "{before} MiB became {} MiB", resident_mib());
    declare(service(200)).await.expect_error(413, "200 services");

    // Together these are more than the cap, and each must wait for its turn to be stored.
    let differing = |name: usize| format!(r#"{{"code":"0","name":"{name}","manifest":{}}}"#, dense(8000));
    let responses = join_all((0..100).map(|name| declare(differing(name)))).await;
    let statuses: BTreeSet<_> = responses.iter().map(|response| response.status).collect();
    assert!(statuses.contains(&200) && statuses.is_subset(&[200, 429].into()), "{statuses:?}");
    siege.end().await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn slow_clients_are_closed() {
    let siege = Siege::begin().await;
    let large = siege.head("/api/ingest", 2 * MIB);
    let filler = vec![b' '; 2 * MIB - 1];
    let slow_headers = last_words(siege.start_request("POST /api/ingest HTTP/1.1\r\nHost: h").await);
    let slow_body = last_words(siege.start_request(&siege.head("/api/ingest", 100)).await);
    // Together these are more than the cap, so the hub must not read them all at once.
    let nearly_whole = join_all((0..MEMORY_CAP_BYTES / (2 * MIB) + 8).map(async |_| {
        let mut stream = siege.start_request(&large).await;
        let _ = tokio::time::timeout(CLOSED_WITHIN, stream.write_all(&filler)).await;
        last_words(stream).await
    }));
    let deaf_reader = async {
        // Frames of over a megabyte soon fill the buffers between the two.
        let crowded = siege.hub.owner.enroll("crowded", json!({})).await;
        let long = "x".repeat(256);
        let container = json!({ "id": long, "name": long, "image": long });
        crowded.report(json!({ "containers": vec![container; 2000] })).await.expect(204);
        let mut socket = siege.hub.owner.socket("/api/stream").await.unwrap();
        // Its pongs keep it from counting as silent. It reads nothing, and learns of the close by writing.
        let began = std::time::Instant::now();
        while socket.0.send(Message::Pong(Default::default())).await.is_ok() {
            assert!(began.elapsed() < 2 * CLOSED_WITHIN, "a reader that never reads was kept");
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    };
    let (slow_headers, slow_body, _, ()) = tokio::join!(slow_headers, slow_body, nearly_whole, deaf_reader);
    assert!(!slow_headers.contains("204") && slow_body.starts_with("HTTP/1.1 408"), "{slow_headers} {slow_body}");
    siege.end().await;
}
