//! All that the agent can ask of the privileged collector: one line of JSON, and one JSON value in return.
//! For a request that streams, lines with text come before that value.
//!
//! An agent that has updated itself meets an older collector here, so a request never changes its meaning.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::local_socket::connect;

/// How a collector of any version refuses a request from a newer agent.
pub const UNKNOWN_REQUEST: &str = "it knows no such request";
const MAX_RESPONSE_BYTES: u64 = 8 << 20;
/// Both services start at the same time.
const START_WAIT: Duration = Duration::from_secs(1);

#[derive(Serialize, Deserialize)]
#[serde(tag = "ask", rename_all = "snake_case", deny_unknown_fields)]
pub enum Request {
    /// The readings that the collector's own settings turn on, as a part of a report.
    Readings {},
    Action {
        name: String,
    },
    ContainerAction {
        verb: String,
        container_id: String,
    },
    /// Like `Action`, and streams its output.
    StreamedAction {
        name: String,
    },
    ContainerName {
        container_id: String,
    },
    /// Streams the log until it ends or the agent hangs up.
    ContainerLogs {
        container_id: String,
        tail: u64,
    },
}

/// One line of a streamed response. The last is written like a [`Response`].
#[derive(Serialize, Deserialize)]
pub enum Streamed {
    Text(String),
    Ok(Value),
    Err(String),
}

/// How a streamed request ended.
pub enum Ending {
    Result(Value),
    /// The caller wanted no more.
    HungUp,
    /// The collector is older than the request, and has done nothing.
    Unknown,
}

pub type Response<T> = std::result::Result<T, String>;

pub fn ask<T: DeserializeOwned>(socket: &Path, request: &Request, timeout: Duration) -> Result<T> {
    let exchange = || {
        let stream = send(socket, request, timeout)?;
        let mut response = Vec::new();
        stream.take(MAX_RESPONSE_BYTES).read_to_end(&mut response)?;
        io::Result::Ok(response)
    };
    let response = exchange().with_context(|| unreachable(socket))?;
    let response: Response<T> = serde_json::from_slice(&response).context("the privileged collector gave no answer")?;
    response.map_err(|reason| refused(&reason))
}

/// `on_text` returns whether to go on. The timeout is for each line.
pub fn ask_streamed(
    socket: &Path,
    request: &Request,
    timeout: Duration,
    on_text: &mut dyn FnMut(&str) -> bool,
) -> Result<Ending> {
    let mut stream = BufReader::new(send(socket, request, timeout).with_context(|| unreachable(socket))?);
    loop {
        let mut line = Vec::new();
        stream.by_ref().take(MAX_RESPONSE_BYTES).read_until(b'\n', &mut line).with_context(|| unreachable(socket))?;
        // The parser's own error could quote the text.
        match serde_json::from_slice(&line).ok().context("the privileged collector gave no answer")? {
            Streamed::Text(text) if on_text(&text) => {}
            Streamed::Text(_) => return Ok(Ending::HungUp),
            Streamed::Ok(result) => return Ok(Ending::Result(result)),
            Streamed::Err(reason) if reason == UNKNOWN_REQUEST => return Ok(Ending::Unknown),
            Streamed::Err(reason) => return Err(refused(&reason)),
        }
    }
}

fn unreachable(socket: &Path) -> String {
    format!("cannot reach the privileged collector at {}; check that its service is running", socket.display())
}

fn refused(reason: &str) -> anyhow::Error {
    anyhow!("the privileged collector refused: {reason}")
}

fn send(socket: &Path, request: &Request, timeout: Duration) -> io::Result<impl Read + use<>> {
    let mut stream = connect_when_listening(socket, timeout)?;
    stream.write_all(format!("{}\n", serde_json::to_string(request)?).as_bytes())?;
    Ok(stream)
}

fn connect_when_listening(socket: &Path, timeout: Duration) -> io::Result<impl Read + Write + use<>> {
    let began = Instant::now();
    loop {
        let outcome = connect(socket, timeout);
        let is_absent = |error: &io::Error| matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused);
        if !outcome.as_ref().is_err_and(is_absent) || began.elapsed() > START_WAIT {
            return outcome;
        }
        thread::sleep(START_WAIT / 20);
    }
}
