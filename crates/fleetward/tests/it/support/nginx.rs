//! nginx as a proxy that ends TLS, passes no WebSocket, and sends requests to its hubs in turn.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;

use super::*;

/// Writes NAME.crt and NAME.key.
pub fn make_certificate(folder: &Path, name: &str, key_kind: &str) {
    let words = format!(
        "req -x509 -nodes -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE \
         -out {name}.crt -keyout {name}.key -newkey {key_kind}"
    );
    succeeds(tool("openssl").current_dir(folder).args(words.split_whitespace()));
}

pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

/// The folder must hold `proxy.crt` and `proxy.key`. It gets `access.log`, with a path, status and hub a line.
pub async fn start_nginx(folder: &Path, address: &str, hubs: &[String]) -> Process {
    let servers: String = hubs.iter().map(|hub| format!("server {hub}; ")).collect();
    let config = format!(
        "upstream hubs {{ {servers} }}
         server {{
           listen {address} ssl; ssl_certificate proxy.crt; ssl_certificate_key proxy.key;
           location / {{ proxy_pass http://hubs; }}
         }}"
    );
    run_nginx(folder, &config, address).await
}

/// With this in its `http` block. It returns once the address takes connections.
pub async fn run_nginx(folder: &Path, servers: &str, address: &str) -> Process {
    let temporary: String =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind}; ")).concat();
    let config = format!(
        "daemon off; master_process off; pid pid; events {{}}
         http {{ {temporary} log_format short '$uri $status $upstream_addr'; access_log access.log short; {servers} }}"
    );
    fs::write(folder.join("nginx.conf"), config).unwrap();
    let nginx = Process::spawn(tool("nginx").args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder));
    eventually("nginx to listen", async || TcpStream::connect(address).ok()).await;
    nginx
}
