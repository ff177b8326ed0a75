//! Certificates from Pebble, the ACME server that Let's Encrypt makes for tests.

use std::fs;
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use tempfile::TempDir;

use crate::support::*;

const DOMAIN: &str = "hub.example.com";

/// It takes every name to be loopback, and looks for the hub at `hub_address`.
struct Authority {
    folder: TempDir,
    directory: String,
    hub_address: String,
    pebble: Process,
    _dns: Process,
}

fn port_of(address: &str) -> u16 {
    address.rsplit(':').next().unwrap().parse().unwrap()
}

impl Authority {
    async fn start(validity_seconds: u32) -> Self {
        let folder = TempDir::new().unwrap();
        make_certificate(folder.path(), "pebble", "ec -pkeyopt ec_paramgen_curve:P-256");
        let [acme, management, dns, dns_management, hub_address] = [(); 5].map(|()| free_address());
        let off = ["-http01=", "-https01=", "-tlsalpn01=", "-defaultIPv6="];
        let dns_server = Process::spawn(tool("pebble-challtestsrv").args(off).args([
            "-dns01",
            &dns,
            "-management",
            &dns_management,
        ]));
        let config = json!({ "pebble": {
            "listenAddress": acme, "managementListenAddress": management, "certificate": "pebble.crt", "privateKey": "pebble.key",
            "tlsPort": port_of(&hub_address), "httpPort": port_of(&hub_address), "certificateValidityPeriod": validity_seconds,
        } });
        fs::write(folder.path().join("pebble.json"), config.to_string()).unwrap();
        let mut pebble = tool("pebble");
        pebble.args(["-config", "pebble.json", "-dnsserver", &dns]).current_dir(&folder);
        let pebble = Process::spawn(pebble.envs([("PEBBLE_VA_NOSLEEP", "1"), ("PEBBLE_WFE_NONCEREJECT", "0")]));
        for address in [&acme, &management, &dns_management] {
            eventually("Pebble to listen", async || TcpStream::connect(address).ok()).await;
        }
        let authority =
            Self { folder, directory: format!("https://{acme}/dir"), hub_address, pebble, _dns: dns_server };
        succeeds(authority.curl("pebble.crt").args(["-o", "root.crt", &format!("https://{management}/roots/0")]));
        authority
    }

    fn curl(&self, trusted: &str) -> Command {
        let mut curl = tool("curl");
        curl.current_dir(&self.folder).args(["-fsS", "--noproxy", "*", "--cacert", trusted]);
        curl
    }

    fn serve(&self, address: &str) -> Process {
        let mut hub = hub_command(&self.folder.path().join("data"));
        hub.args(["serve", "--no-local-agent", "--listen", address, "--acme-domain", DOMAIN]).current_dir(&self.folder);
        Process::spawn(hub.envs([
            ("FLEETWARD_ACME_DIRECTORY", self.directory.as_str()),
            ("FLEETWARD_OUTBOUND_CA_FILE", "pebble.crt"),
        ]))
    }

    /// The serial number of the hub's certificate, if curl trusts it for the domain.
    fn trusted_serial(&self) -> Option<String> {
        let mut curl = self.curl("root.crt");
        curl.args([
            "--connect-to",
            &format!("::{}", self.hub_address),
            "-w",
            "%{certs}",
            &format!("https://{DOMAIN}/healthz"),
        ]);
        Some(outcome_of(&mut curl).ok()?.lines().find(|line| line.starts_with("Serial Number"))?.to_owned())
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs Pebble, curl and openssl"]
async fn one_option_gives_https_that_outlasts_a_restart_and_pinned_agents_go_on() {
    let authority = Authority::start(90 * 86_400).await;
    let data_dir = authority.folder.path().join("data");
    let mut before = RealHub::start(&data_dir, |hub| hub.args(["--listen", &authority.hub_address])).await;
    let (_, mut agent) = AgentLogic::enroll(&before.owner, "web-1", pinned_settings(&before.owner).await).await;
    before.process.stop().await;

    let mut hub = authority.serve(&authority.hub_address);
    assert_eq!(hub.line_after("Open ").await, format!("https://{DOMAIN}/"));
    let serial = eventually("a certificate", async || authority.trusted_serial()).await;
    agent.restart();
    agent.report(json!({ "cpu_pct": 1 })).unwrap();
    Api::new(&format!("http://{}", authority.hub_address)).get("/healthz").await.expect_error(400, "https://");
    hub.stop().await;
    assert_eq!(data_dir.join("acme.json").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(!hub.output().contains("PRIVATE KEY"));

    let orders = || authority.pebble.output().matches("/order-plz -> calling").count();
    let hub = authority.serve(&authority.hub_address);
    hub.line_after("listening on").await;
    assert_eq!((authority.trusted_serial(), orders()), (Some(serial), 1));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs Pebble, curl and openssl"]
async fn a_certificate_is_renewed_before_it_expires() {
    let authority = Authority::start(24).await;
    let _hub = authority.serve(&authority.hub_address);
    let first = eventually("a certificate", async || authority.trusted_serial()).await;
    let is_renewed = async || {
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
        (authority.trusted_serial().expect("a valid certificate at every moment") != first).then_some(())
    };
    eventually("the next one", is_renewed).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs Pebble, curl and openssl"]
async fn a_hub_that_the_ca_cannot_reach_says_why_and_keeps_serving() {
    let authority = Authority::start(90 * 86_400).await;
    let address = free_address();
    let hub = authority.serve(&address);
    let message = hub.line_after("Cannot get a TLS certificate for hub.example.com: ").await;
    assert!(message.contains("Failed to connect") && message.contains("on port 443"), "{message}");
    succeeds(authority.curl("root.crt").args(["--insecure", &format!("https://{address}/healthz")]));
}

#[test]
fn a_bad_acme_option_is_named_with_its_line() {
    let folder = TempDir::new().unwrap();
    for (options, cause) in [
        ("acme_domain: 192.0.2.1", "`acme_domain` in hub.yaml, line 1: \"192.0.2.1\" is not one DNS name"),
        ("acme_domain: a.example\ntls_cert: a\ntls_key: b", "`tls_cert` in hub.yaml, line 2 are set; keep one"),
        ("acme_directory: https://127.0.0.1:9", "line 1 needs `acme_domain` too"),
        ("acme_domain: a.example\nacme_directory: http://127.0.0.1:9", "line 2: expected an https:// address"),
    ] {
        fs::write(folder.path().join("hub.yaml"), options).unwrap();
        let mut check = hub_command(&folder.path().join("data"));
        assert_has(&fails(check.args(["host", "list", "--config", "hub.yaml"]).current_dir(&folder)), cause);
    }
}
