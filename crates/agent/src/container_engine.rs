//! The few calls that the agent makes to a Docker or Podman engine, over its socket or through a socket proxy.

use std::fmt;
use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::local_socket::connect;
use crate::permission::{Denied, is_denial};

const MAX_RESPONSE_BYTES: u64 = 32 << 20;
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
        let mut head = self.exchange(method, path, timeout)?;
        let head_end = head.windows(4).position(|bytes| bytes == b"\r\n\r\n");
        let body = head.split_off(head_end.with_context(|| format!("the response of {self} was truncated"))? + 4);
        match String::from_utf8_lossy(&head).split(' ').nth(1).and_then(|status| status.parse().ok()) {
            // 304: the container was already as asked.
            Some(200..300 | 304) => Ok(body),
            status => {
                #[derive(Deserialize)]
                struct ErrorBody {
                    message: String,
                }
                let message = serde_json::from_slice::<ErrorBody>(&body).map(|it| format!(": {}", it.message));
                let hint = || {
                    if status == Some(403) {
                        format!("; a socket proxy must allow {method} {path}")
                    } else {
                        String::new()
                    }
                };
                bail!("{self} returned {}{}", status.unwrap_or(0), message.unwrap_or_else(|_| hint()))
            }
        }
    }

    /// Speaks HTTP/1.0, so that the response is never chunked and ends with the connection.
    fn exchange(&self, method: &str, path: &str, timeout: Duration) -> Result<Vec<u8>> {
        let request = |host: &str| format!("{method} {path} HTTP/1.0\r\nHost: {host}\r\nContent-Length: 0\r\n\r\n");
        let outcome = match self {
            Self::Socket(socket) => connect(socket, timeout).and_then(|stream| send(stream, &request("d"))),
            Self::Tcp(address) => connect_tcp(address, timeout).and_then(|stream| send(stream, &request(address))),
            Self::Unsupported(_) => bail!("cannot use {self}: give a socket's path, or a plain tcp:// socket proxy"),
        };
        outcome.map_err(|error| match self {
            Self::Socket(socket) if is_denial(&error) => {
                anyhow::Error::new(error).context(Denied::folder_above(socket).unwrap_or_else(|| Denied::path(socket)))
            }
            _ => anyhow::Error::new(error).context(format!("cannot use {self}")),
        })
    }
}

fn send(mut stream: impl Read + Write, request: &str) -> io::Result<Vec<u8>> {
    stream.write_all(request.as_bytes())?;
    let mut response = Vec::new();
    stream.take(MAX_RESPONSE_BYTES).read_to_end(&mut response)?;
    Ok(response)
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
