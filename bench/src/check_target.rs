//! A web server for checks, on a thread of its own. It notes when each request arrives, and never responds to every tenth check.

use std::io::Result;
use std::sync::{Arc, Mutex};

use fleetward_wire::Timestamp;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

const RESPONSE: &[u8] =
    b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 2\r\nConnection: close\r\n\r\nok";

/// A check's number, and when its request came.
type Arrivals = Arc<Mutex<Vec<(usize, Timestamp)>>>;

pub struct CheckTarget {
    port: u16,
    arrivals: Arrivals,
}

pub fn hangs(number: usize) -> bool {
    number.is_multiple_of(10)
}

async fn respond(mut stream: TcpStream, arrivals: Arrivals) -> Option<()> {
    let mut request = [0; 1024];
    let length = stream.read(&mut request).await.ok()?;
    let number = str::from_utf8(&request[..length]).ok()?.split([' ', '/']).nth(2)?.parse().ok()?;
    arrivals.lock().ok()?.push((number, Timestamp::now()));
    if hangs(number) {
        return stream.read(&mut request).await.ok().map(drop);
    }
    stream.write_all(RESPONSE).await.ok()
}

async fn serve(listener: std::net::TcpListener, arrivals: Arrivals) -> Result<()> {
    let listener = TcpListener::from_std(listener)?;
    loop {
        tokio::spawn(respond(listener.accept().await?.0, arrivals.clone()));
    }
}

impl CheckTarget {
    pub fn start() -> Result<Self> {
        let listener = std::net::TcpListener::bind("127.0.0.1:0")?;
        listener.set_nonblocking(true)?;
        let target = Self { port: listener.local_addr()?.port(), arrivals: Arrivals::default() };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let arrivals = target.arrivals.clone();
        std::thread::spawn(move || runtime.block_on(serve(listener, arrivals)));
        Ok(target)
    }

    pub fn url(&self, number: usize) -> String {
        format!("http://127.0.0.1:{}/{number}", self.port)
    }

    /// Those since the last call.
    pub fn take_arrivals(&self) -> Vec<(usize, Timestamp)> {
        self.arrivals.lock().map(|mut all| std::mem::take(&mut *all)).unwrap_or_default()
    }
}
