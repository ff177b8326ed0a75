//! The audit log on its way to a real rsyslog and to a webhook, and `audit verify --against` the copy.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::alerts::receiver::{Mood, Receiver};
use crate::support::*;

/// It asks for a client certificate, and writes as Debian's does.
async fn start_rsyslog(folder: &Path, address: &str) -> Process {
    let config = format!(
        r#"global(DefaultNetstreamDriverCAFile="{folder}/hub.crt" DefaultNetstreamDriverCertFile="{folder}/server.crt"
                  DefaultNetstreamDriverKeyFile="{folder}/server.key")
           module(load="imtcp" StreamDriver.Name="ossl" StreamDriver.Mode="1" StreamDriver.AuthMode="x509/certvalid")
           input(type="imtcp" address="127.0.0.1" port="{port}")
           if $programname == "fleetward" then action(type="omfile" file="{folder}/audit.log")"#,
        folder = folder.display(),
        port = address.rsplit(':').next().unwrap(),
    );
    fs::write(folder.join("rsyslog.conf"), config).unwrap();
    let rsyslog = Process::spawn(tool("rsyslogd").args(["-n", "-iNONE", "-f"]).arg(folder.join("rsyslog.conf")));
    eventually("rsyslog to listen", async || std::net::TcpStream::connect(address).ok()).await;
    rsyslog
}

fn received_ids(file: &Path) -> BTreeSet<i64> {
    let lines = fs::read_to_string(file).unwrap_or_default();
    let entries = lines.lines().filter_map(|line| serde_json::from_str::<Value>(&line[line.find('{')?..]).ok());
    entries.map(|entry| entry["id"].as_i64().unwrap()).collect()
}

async fn newest_id(owner: &Api) -> i64 {
    owner.get("/v1/audit-events?limit=1").await.expect(200)["items"][0]["id"].as_i64().unwrap()
}

async fn add_hosts(hub: &RealHub, stem: &str) {
    for index in 0..30 {
        hub.owner.enroll(&format!("{stem}-{index}"), json!({})).await;
    }
}

fn verify(data: &Path, copy: &Path) -> Result<String, String> {
    outcome_of(hub_command(data).args(["audit", "verify", "--against"]).arg(copy))
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs rsyslogd and openssl"]
async fn rsyslog_gets_every_entry_across_its_own_outages_and_a_crash_of_the_hub() {
    let scratch = TempDir::new().unwrap();
    let folder = scratch.path();
    ["server", "hub"].into_iter().for_each(|name| make_certificate(folder, name, "rsa:2048"));
    let identity = ["hub.crt", "hub.key"].map(|name| fs::read_to_string(folder.join(name)).unwrap()).concat();
    fs::write(folder.join("hub.pem"), identity).unwrap();
    let address = free_address();
    let [data, copy] = ["data", "audit.log"].map(|name| folder.join(name));
    let start_hub = async |has_certificate: bool| {
        let certificate = has_certificate.then(|| ("FLEETWARD_AUDIT_STREAM_CLIENT_CERT", folder.join("hub.pem")));
        let url = format!("syslog+tls://{address}");
        let ca_file = folder.join("server.crt");
        RealHub::start(&data, |hub| {
            hub.env("FLEETWARD_AUDIT_STREAM_URL", url).env("FLEETWARD_OUTBOUND_CA_FILE", ca_file).envs(certificate)
        })
        .await
    };
    let has_all = async |hub: &RealHub| {
        let all: BTreeSet<_> = (1..=newest_id(&hub.owner).await).collect();
        eventually("every entry", async || (received_ids(&copy) == all).then_some(())).await;
    };

    // TLS 1.3 refuses a client only after it has sent its data, which must not count as delivered.
    let mut rsyslog = start_rsyslog(folder, &address).await;
    let mut hub = start_hub(false).await;
    hub.process.line_after("not reaching its receiver").await;
    hub.process.kill();
    let mut hub = start_hub(true).await;
    hub.owner.post("/v1/decoys", json!({ "name": "Zoë's \"notes\" %msg%" })).await.expect(201);
    has_all(&hub).await;
    assert_has(&fs::read_to_string(&copy).unwrap(), r#""target_name":"Zoë's \"notes\" %msg%""#);

    // It dies in the middle of a stream of entries.
    add_hosts(&hub, "before").await;
    rsyslog.kill();
    add_hosts(&hub, "during").await;
    hub.process.line_after("not reaching its receiver").await;
    assert_eq!(hub.owner.get("/v1/hub/problems").await.expect(200)["items"][0]["check"], "audit_stream");
    hub.process.kill();
    let mut hub = start_hub(true).await;
    let mut rsyslog = start_rsyslog(folder, &address).await;
    has_all(&hub).await;

    // It hangs while the kernel takes the hub's bytes, and then both die.
    succeeds(Command::new("sh").args(["-c", &format!("kill -STOP {}", rsyslog.id())]));
    add_hosts(&hub, "unread").await;
    tokio::time::sleep(std::time::Duration::from_secs(3)).await;
    rsyslog.kill();
    hub.process.kill();
    let _rsyslog = start_rsyslog(folder, &address).await;
    let hub = start_hub(true).await;
    has_all(&hub).await;
    assert_has(&verify(&data, &copy).unwrap(), "match the copy, and 0 are not in it");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_webhook_gets_signed_batches_and_its_copy_shows_a_rewrite_by_the_hub() {
    let receiver = Receiver::start().await;
    receiver.set(Mood::Down);
    let scratch = TempDir::new().unwrap();
    let [data, earlier, copy] = ["data", "earlier", "copy"].map(|name| scratch.path().join(name));
    let key = "a signing key for tests";
    let mut unsigned = hub_command(&data);
    let refusal = outcome_of(unsigned.arg("serve").env("FLEETWARD_AUDIT_STREAM_URL", &receiver.url)).unwrap_err();
    assert_has(&refusal, "FLEETWARD_AUDIT_STREAM_SIGNING_KEY");

    RealHub::start(&data, |hub| hub).await.process.stop().await;
    succeeds(Command::new("cp").arg("-a").arg(&data).arg(&earlier));
    let streaming =
        [("FLEETWARD_AUDIT_STREAM_URL", receiver.url.as_str()), ("FLEETWARD_AUDIT_STREAM_SIGNING_KEY", key)];
    let mut hub = RealHub::start(&data, |hub| hub.envs(streaming)).await;
    add_hosts(&hub, "web").await;
    let rule = json!({ "type": "threshold", "metric": "cpu_pct", "threshold": 51.248178375505404 });
    hub.owner.post("/v1/alert-rules", rule).await.expect(201);
    hub.process.line_after("not reaching its receiver").await;
    receiver.set(Mood::Working);
    let newest = newest_id(&hub.owner).await;
    eventually("the head", async || receiver.accepted().last().filter(|it| it.body["head"]["id"] == newest).cloned())
        .await;
    hub.process.stop().await;
    for request in receiver.accepted() {
        let signed = format!("{}.{}", request.headers["x-fleetward-timestamp"].to_str().unwrap(), request.text);
        let tag = ring::hmac::sign(&ring::hmac::Key::new(ring::hmac::HMAC_SHA256, key.as_bytes()), signed.as_bytes());
        assert_eq!(request.headers["x-fleetward-signature"], format!("sha256={}", hex::encode(tag)));
    }
    let bodies: String = receiver.accepted().iter().map(|request| format!("{}\r\n", request.text)).collect();
    fs::write(&copy, gzip(&bodies)).unwrap();
    assert_has(&verify(&data, &copy).unwrap(), &format!("{newest} match the copy"));

    let edited = scratch.path().join("edited");
    fs::write(&edited, bodies.replace("web-7", "db-7")).unwrap();
    assert_has(&verify(&data, &edited).unwrap_err(), "was rewritten");

    // With the key and the anchor in hand, it goes back and writes another past.
    RealHub::start(&earlier, |hub| hub).await.process.stop().await;
    assert_has(&succeeds(hub_command(&earlier).args(["audit", "verify"])), "intact");
    let faults = verify(&earlier, &copy).unwrap_err();
    assert_has(&faults, "entry 3 was rewritten");
    assert_has(&faults, &format!("entries 4 to {newest} were deleted"));
    fs::write(&copy, "Jan  2 12:00:00 host cron[1]: nothing").unwrap();
    assert_has(&verify(&data, &copy).unwrap_err(), "no entry of the audit stream");
}
