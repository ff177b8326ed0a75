//! The few calls that the agent makes to a Docker or Podman engine, over its socket or through a socket proxy.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::local_socket::{connect, connect_polled, is_timeout};
use crate::permission::{Denied, is_denial};

const MAX_RESPONSE_BYTES: u64 = 32 << 20;
const MAX_HEAD_BYTES: u64 = 16 << 10;
const HEAD_END: &[u8] = b"\r\n\r\n";
const READ_TIMEOUT: Duration = Duration::from_secs(10);
const PLAIN_TCP_PORT: u16 = 2375;
const TLS_PORT: &str = ":2376";

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Engine {
    Socket(PathBuf),
    /// A host and a port.
    Tcp(String),
    /// Its scheme. The rest of an address may hold a password.
    Unsupported(String),
}

/// The engines that the environment names, or else those in the usual places.
pub fn usual_sockets() -> Vec<PathBuf> {
    let variable = |name| std::env::var(name).ok().filter(|value| !fleetward_config::clean(value).is_empty());
    let named = ["DOCKER_HOST", "CONTAINER_HOST"].into_iter().filter_map(variable);
    let named: Vec<PathBuf> = named.map(|host| fleetward_config::clean(&host).into()).collect();
    if named.is_empty() { default_sockets() } else { named }
}

/// It is not an error if no engine listens on these.
pub fn default_sockets() -> Vec<PathBuf> {
    if cfg!(windows) {
        return vec![r"\\.\pipe\docker_engine".into()];
    }
    let folders = ["/var/run".to_owned()].into_iter().chain(std::env::var("XDG_RUNTIME_DIR").ok());
    folders.flat_map(|folder| ["docker.sock", "podman/podman.sock"].map(|name| Path::new(&folder).join(name))).collect()
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Socket(path) => path.display().fmt(f),
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Unsupported(scheme) => write!(f, "the {scheme} address"),
        }
    }
}

impl Engine {
    fn parse(setting: &Path) -> Self {
        let Some((scheme, rest)) = setting.to_str().and_then(|text| text.split_once("://")) else {
            return Self::Socket(setting.to_owned());
        };
        let address = rest.trim_end_matches('/');
        let has_port = address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
        match scheme.to_ascii_lowercase().as_str() {
            "unix" => Self::Socket(rest.into()),
            "npipe" => Self::Socket(rest.replace('/', r"\").into()),
            "tcp" | "http" if address.ends_with(TLS_PORT) => Self::Unsupported("TLS".to_owned()),
            "tcp" | "http" if address.contains('@') => Self::Unsupported("password-protected".to_owned()),
            "tcp" | "http" if has_port => Self::Tcp(address.to_owned()),
            "tcp" | "http" => Self::Tcp(format!("{address}:{PLAIN_TCP_PORT}")),
            other => Self::Unsupported(other.to_owned()),
        }
    }

    /// Podman's `docker.sock` is a link to its own socket, and counts once.
    pub fn at(settings: &[PathBuf]) -> Vec<Self> {
        let mut engines = Vec::new();
        for setting in settings {
            let engine = match Self::parse(setting) {
                Self::Socket(path) if cfg!(unix) => Self::Socket(path.canonicalize().unwrap_or(path)),
                other => other,
            };
            if !engines.contains(&engine) {
                engines.push(engine);
            }
        }
        engines
    }

    /// A socket below a folder that the agent may not enter may well be there.
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Socket(path) if path.try_exists().is_ok_and(|exists| !exists))
    }

    pub fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        let body = self.call("GET", path, READ_TIMEOUT)?;
        serde_json::from_slice(&body).with_context(|| format!("{self} returned an unexpected response"))
    }

    pub fn call(&self, method: &str, path: &str, timeout: Duration) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        let stream = self.request(method, path, timeout, false)?;
        stream.take(MAX_RESPONSE_BYTES).read_to_end(&mut head).map_err(|error| self.unusable(error))?;
        let head_end = head.windows(4).position(|bytes| bytes == HEAD_END);
        let body = head.split_off(head_end.with_context(|| format!("the response of {self} was truncated"))? + 4);
        if is_success(&head) { Ok(body) } else { Err(self.denial(method, path, &head, &body)) }
    }

    /// The body of a response that goes on. A read of it times out after `poll`, and can then be tried again.
    pub fn stream(&self, path: &str, poll: Duration) -> Result<impl Read + use<>> {
        let mut stream = BufReader::new(self.request("GET", path, poll, true)?);
        let started_at = Instant::now();
        let mut head = Vec::new();
        while !head.ends_with(HEAD_END) {
            ensure!(started_at.elapsed() < READ_TIMEOUT, "{self} did not respond in time");
            match stream.by_ref().take(MAX_HEAD_BYTES - head.len() as u64).read_until(b'\n', &mut head) {
                Ok(0) => bail!("the response of {self} was truncated"),
                Err(error) if !is_timeout(&error) => return Err(self.unusable(error)),
                _ => {}
            }
        }
        if is_success(&head) {
            return Ok(stream);
        }
        let mut body = Vec::new();
        // The status says enough if the engine's message does not arrive.
        let _ = stream.take(MAX_HEAD_BYTES).read_to_end(&mut body);
        Err(self.denial("GET", path, &head, &body))
    }

    /// Speaks HTTP/1.0, so that the response is never chunked and ends with the connection.
    fn request(&self, method: &str, path: &str, timeout: Duration, is_polled: bool) -> Result<Box<dyn Read>> {
        let request = |host: &str| format!("{method} {path} HTTP/1.0\r\nHost: {host}\r\nContent-Length: 0\r\n\r\n");
        let outcome = match self {
            Self::Socket(socket) if is_polled => connect_polled(socket, timeout).and_then(|it| send(it, &request("d"))),
            Self::Socket(socket) => connect(socket, timeout).and_then(|stream| send(stream, &request("d"))),
            Self::Tcp(address) => connect_tcp(address, timeout).and_then(|stream| send(stream, &request(address))),
            Self::Unsupported(_) => bail!("cannot use {self}: give a socket's path, or a plain tcp:// socket proxy"),
        };
        outcome.map_err(|error| self.unusable(error))
    }

    fn unusable(&self, error: io::Error) -> anyhow::Error {
        match self {
            Self::Socket(socket) if is_denial(&error) => {
                anyhow::Error::new(error).context(Denied::folder_above(socket).unwrap_or_else(|| Denied::path(socket)))
            }
            _ => anyhow::Error::new(error).context(format!("cannot use {self}")),
        }
    }

    fn denial(&self, method: &str, path: &str, head: &[u8], body: &[u8]) -> anyhow::Error {
        #[derive(Deserialize)]
        struct ErrorBody {
            message: String,
        }
        let status = status_of(head);
        match serde_json::from_slice(body) {
            Ok(ErrorBody { message }) => anyhow!("{self} returned {status}: {message}"),
            Err(_) if status == 403 => anyhow!("{self} returned 403; a socket proxy must allow {method} {path}"),
            Err(_) => anyhow!("{self} returned {status}"),
        }
    }
}

fn status_of(head: &[u8]) -> u16 {
    String::from_utf8_lossy(head).split(' ').nth(1).and_then(|status| status.parse().ok()).unwrap_or(0)
}

/// 304: the container was already as asked.
fn is_success(head: &[u8]) -> bool {
    matches!(status_of(head), 200..300 | 304)
}

fn send(mut stream: impl Read + Write + 'static, request: &str) -> io::Result<Box<dyn Read>> {
    stream.write_all(request.as_bytes())?;
    Ok(Box::new(stream))
}

fn connect_tcp(address: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("its name does not resolve"));
    for address in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, READ_TIMEOUT));
    }
    let stream = outcome?;
    stream.set_read_timeout(Some(timeout))?;
    stream.set_write_timeout(Some(timeout))?;
    Ok(stream)
}
