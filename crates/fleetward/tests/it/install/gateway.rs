//! Installing on a machine whose settings name a proxy or a gateway's headers.

use std::fs;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use tempfile::TempDir;

use super::machine::*;
use crate::support::*;

const WANTED: [&str; 2] = ["x-id: abc", r#"x-secret: d=\"e=="#];
/// `user:password`
const PROXY_LOGIN: &str = "basic dxnlcjpwyxnzd29yza==";

/// Passes on requests that have the wanted headers. It is a proxy to itself too.
struct Gateway {
    address: String,
    /// For each download, whether it came through the proxy with its login.
    downloads: Arc<Mutex<Vec<bool>>>,
}

fn read_head(client: &mut impl BufRead) -> io::Result<String> {
    let mut head = String::new();
    while client.read_line(&mut head)? > 2 {}
    Ok(head)
}

fn pass_on(client: TcpStream, hub: &str, downloads: &Mutex<Vec<bool>>) -> io::Result<()> {
    let mut reader = BufReader::new(client.try_clone()?);
    let mut writer = client;
    let mut head = read_head(&mut reader)?;
    let is_proxied = head.starts_with("CONNECT") && head.to_lowercase().contains(PROXY_LOGIN);
    if is_proxied {
        writer.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        head = read_head(&mut reader)?;
    }
    if !WANTED.iter().all(|wanted| head.to_lowercase().lines().any(|line| line == *wanted)) {
        return writer.write_all(b"HTTP/1.1 403 Forbidden\r\nconnection: close\r\ncontent-length: 0\r\n\r\n");
    }
    downloads.lock().unwrap().extend(head.contains("/download/").then_some(is_proxied));
    let mut from_hub = TcpStream::connect(hub)?;
    let mut to_hub = from_hub.try_clone()?;
    to_hub.write_all(head.replacen("\r\n", "\r\nconnection: close\r\n", 1).as_bytes())?;
    std::thread::spawn(move || io::copy(&mut reader, &mut to_hub));
    io::copy(&mut from_hub, &mut writer).map(drop)
}

impl Gateway {
    fn to(hub: &RealHub) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let hub = hub.address();
        let gateway = Self { address: listener.local_addr().unwrap().to_string(), downloads: Arc::default() };
        let downloads = gateway.downloads.clone();
        std::thread::spawn(move || listener.incoming().flatten().for_each(|it| drop(pass_on(it, &hub, &downloads))));
        gateway
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
#[ignore = "needs curl"]
async fn the_download_takes_the_proxy_and_headers_of_the_agents_settings() {
    let folder = TempDir::new().unwrap();
    let machine = Machine::new();
    let hub = hub_with_launcher(folder.path(), &[]).await;
    machine.install(&hub.owner, &hub.owner.enroll("web-1", json!({})).await.token).await;
    let gateway = Gateway::to(&hub);
    let settings =
        machine.read(CONFIG).replace(&format!("https://{}", hub.address()), &format!("http://{}", gateway.address));
    let settings = settings.replace("hub_pin:", "# hub_pin:");
    let proxy = format!("http://user:password@{}", gateway.address);
    fs::write(machine.path("etc/fleetward-agent/proxy"), format!("{proxy}\r\n")).unwrap();
    fs::write(machine.path("etc/fleetward-agent/headers"), "\u{feff}# a: b\r\nX-Id: abc\r\nX-Secret=d=\\\"e==")
        .unwrap();

    for (more, is_proxied) in [
        (format!("proxy: {proxy}\nheaders: # mine\n  X-Id: abc # one\n  X-Secret: 'd=\\\"e=='"), true),
        ("proxy_file: proxy\nheaders_file: headers".to_owned(), true),
        ("proxy: none\nHeaders: 'X-Id: abc, X-Secret=d=\\\"e=='".to_owned(), false),
        ("headers: { \"X-Id\": abc, X-Secret: 'd=\\\"e==' }".to_owned(), false),
        ("headers:\n- X-Id: abc\n- 'X-Secret: d=\\\"e=='".to_owned(), false),
    ] {
        fs::write(machine.path(CONFIG), format!("{more}\n{settings}")).unwrap();
        let said = succeeds(&mut machine.installer(&hub.owner, ""));
        assert!(said.contains("it accepts this"), "{more}: {said}");
        assert_eq!(std::mem::take(&mut *gateway.downloads.lock().unwrap()), [is_proxied; 2], "{more}");
    }
    for (more, cause) in [("", "answered 403"), ("headers_file: lost", "which headers_file names")] {
        fs::write(machine.path(CONFIG), format!("{settings}{more}")).unwrap();
        let errors = fails(&mut machine.installer(&hub.owner, ""));
        assert!(errors.contains(cause), "{errors}");
    }
}
