//! The few calls that the agent makes to a Docker or Podman engine, over its local socket.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde::de::DeserializeOwned;

const MAX_ANSWER_BYTES: u64 = 32 << 20;
const READ_LIMIT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
pub struct Engine {
    socket: PathBuf,
}

/// Where engines listen unless they are told otherwise.
pub fn usual_sockets() -> Vec<PathBuf> {
    let variable = |name| std::env::var(name).ok();
    if let Some(socket) = variable("DOCKER_HOST").as_deref().and_then(|host| host.strip_prefix("unix://")) {
        return vec![socket.into()];
    }
    if cfg!(windows) {
        return vec![r"\\.\pipe\docker_engine".into()];
    }
    let folders = ["/var/run".to_owned()].into_iter().chain(variable("XDG_RUNTIME_DIR"));
    folders.flat_map(|folder| ["docker.sock", "podman/podman.sock"].map(|name| Path::new(&folder).join(name))).collect()
}

impl Engine {
    /// The engines that are there now. Podman's `docker.sock` is a link to its own socket, and counts once.
    pub fn at(sockets: &[PathBuf]) -> Vec<Self> {
        let mut engines: Vec<Self> = Vec::new();
        for socket in sockets.iter().filter(|socket| socket.exists()) {
            let socket = socket.canonicalize().ok().filter(|_| cfg!(unix)).unwrap_or_else(|| socket.clone());
            if engines.iter().all(|engine| engine.socket != socket) {
                engines.push(Self { socket });
            }
        }
        engines
    }

    pub fn socket(&self) -> &Path {
        &self.socket
    }

    pub fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        let body = self.call("GET", path, READ_LIMIT)?;
        serde_json::from_slice(&body).with_context(|| format!("{} gave an odd answer", self.socket.display()))
    }

    /// Speaks HTTP/1.0, so that the answer is never chunked and ends with the connection.
    pub fn call(&self, method: &str, path: &str, limit: Duration) -> Result<Vec<u8>> {
        let exchange = || -> io::Result<Vec<u8>> {
            let mut stream = connect(&self.socket, limit)?;
            stream.write_all(format!("{method} {path} HTTP/1.0\r\nHost: d\r\nContent-Length: 0\r\n\r\n").as_bytes())?;
            let mut answer = Vec::new();
            stream.take(MAX_ANSWER_BYTES).read_to_end(&mut answer)?;
            Ok(answer)
        };
        let mut head = exchange().with_context(|| format!("cannot use {}", self.socket.display()))?;
        let head_end = head.windows(4).position(|bytes| bytes == b"\r\n\r\n");
        let body = head.split_off(head_end.context("the container engine's answer was cut short")? + 4);
        match String::from_utf8_lossy(&head).split(' ').nth(1).and_then(|status| status.parse().ok()) {
            // 304: the container was already as asked.
            Some(200..300 | 304) => Ok(body),
            status => {
                #[derive(Deserialize)]
                struct Refusal {
                    message: String,
                }
                let message = serde_json::from_slice::<Refusal>(&body).map(|refusal| refusal.message);
                bail!("the container engine answered {}: {}", status.unwrap_or(0), message.unwrap_or_default())
            }
        }
    }
}

#[cfg(unix)]
fn connect(socket: &Path, limit: Duration) -> io::Result<std::os::unix::net::UnixStream> {
    let stream = std::os::unix::net::UnixStream::connect(socket)?;
    stream.set_read_timeout(Some(limit))?;
    stream.set_write_timeout(Some(limit))?;
    Ok(stream)
}

/// A named pipe has no time limit of its own. The caller's thread is what waits.
#[cfg(windows)]
fn connect(pipe: &Path, _limit: Duration) -> io::Result<std::fs::File> {
    const PIPE_BUSY: i32 = 231;
    let open = || std::fs::File::options().read(true).write(true).open(pipe);
    for _ in 0..100 {
        match open() {
            Err(error) if error.raw_os_error() == Some(PIPE_BUSY) => std::thread::sleep(Duration::from_millis(10)),
            opened => return opened,
        }
    }
    open()
}
