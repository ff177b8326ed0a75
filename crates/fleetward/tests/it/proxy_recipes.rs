//! The recipes in `packaging/proxies`, with the real proxies. A certificate of the test's stands in for a public CA's.

use std::fs;
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::install::machine::*;
use crate::support::*;

/// `start` gets the folder, the proxy's address, and the recipe with the hub's address written in.
async fn an_agent_and_a_browser_get_through(file: &str, start: impl FnOnce(&Path, &str, String) -> Command) {
    let folder = TempDir::new().unwrap();
    make_certificate(folder.path(), "proxy", "rsa:2048");
    let address = free_address();
    let url = format!("https://{address}");
    let recipe = fs::read_to_string(in_repository(&format!("packaging/proxies/{file}"))).unwrap();
    let options = recipe.split_once("--listen 127.0.0.1:8090 ").unwrap().1.lines().next().unwrap();
    let options = options.replace("https://hub.example.com", &url);
    let hub = hub_with_launcher(folder.path(), &options.split(' ').collect::<Vec<_>>()).await;
    let mut proxy = start(folder.path(), &address, recipe.replace("127.0.0.1:8090", &hub.address()));
    let _proxy = Process::spawn(proxy.current_dir(&folder).env("HOME", folder.path()));
    let curl = |path: &str| {
        let mut curl = tool("curl");
        curl.current_dir(&folder).args([
            "-sSi",
            "--http1.1",
            "--noproxy",
            "*",
            "--cacert",
            "proxy.crt",
            "--interface",
            "127.0.0.9",
        ]);
        curl.arg(format!("{url}{path}"));
        curl
    };
    eventually("the proxy", async || {
        TcpStream::connect(&address).ok().and(outcome_of(curl("/healthz").arg("-f")).ok())
    })
    .await;

    let request = json!({ "host_name": "web-1", "token": hub.owner.registration_token(json!({})).await.1 });
    let command = text(&hub.owner.post("/v1/agent-setups", request).await.expect(200)["setups"][0]["content"]);
    let machine = Machine::new();
    let certificate = folder.path().join("proxy.crt");
    succeeds(
        machine.shell(&format!("{command} --ca-file {}", certificate.display())).env("CURL_CA_BUNDLE", &certificate),
    );
    let _agent = machine.start();
    assert_eq!(next_report(&hub.owner, fleetward::VERSION).await["identity"]["key"]["rotations"], 0);

    let login = json!({ "username": OWNER, "password": PASSWORD }).to_string();
    let response =
        succeeds(curl("/v1/session").args(["-c", "cookies", "-H", "X-Forwarded-For: 192.0.2.7", "-d", &login]));
    assert_has(&response, "; Secure");
    let sessions = hub.owner.get("/v1/sessions").await.text;
    assert!(sessions.contains("127.0.0.9") && !sessions.contains("192.0.2.7"), "{sessions}");
    let mut stream = curl("/v1/stream");
    for header in [
        "Connection: Upgrade",
        "Upgrade: websocket",
        "Sec-WebSocket-Version: 13",
        "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
    ] {
        stream.args(["-H", header]);
    }
    let streamed = stream.args(["-b", "cookies", "--max-time", "2"]).output().unwrap().stdout;
    assert!(streamed.starts_with(b"HTTP/1.1 101"), "{}", String::from_utf8_lossy(&streamed));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs Caddy, curl and openssl"]
async fn the_caddy_recipe_works() {
    an_agent_and_a_browser_get_through("Caddyfile", |folder, address, recipe| {
        let site = recipe.replace("hub.example.com {", &format!("https://{address} {{\n\ttls proxy.crt proxy.key"));
        let loopback_only = "{\n\tadmin off\n\tauto_https off\n\tdefault_bind 127.0.0.1\n}\n";
        fs::write(folder.join("Caddyfile"), format!("{loopback_only}{site}")).unwrap();
        let mut caddy = tool("caddy");
        caddy.arg("run");
        caddy
    })
    .await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs Traefik, curl and openssl"]
async fn the_traefik_recipe_works() {
    an_agent_and_a_browser_get_through("traefik.yaml", |folder, address, recipe| {
        let routes =
            recipe.replace("`hub.example.com`", "`127.0.0.1`").replace("certResolver: letsencrypt", "options: default");
        let certificate =
            "tls:\n  stores: { default: { defaultCertificate: { certFile: proxy.crt, keyFile: proxy.key } } }\n";
        fs::write(folder.join("routes.yaml"), routes + certificate).unwrap();
        let mut traefik = tool("traefik");
        traefik.args([
            "--global.checknewversion=false",
            "--global.sendanonymoususage=false",
            "--providers.file.filename=routes.yaml",
        ]);
        traefik.arg(format!("--entrypoints.websecure.address={address}"));
        traefik
    })
    .await;
}
