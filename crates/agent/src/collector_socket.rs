//! All that the agent can ask of the privileged collector: one line of JSON, and one JSON value in return.
//!
//! An agent that has updated itself meets an older collector here, so a request never changes its meaning.

use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::local_socket::connect;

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
}

pub type Response<T> = std::result::Result<T, String>;

pub fn ask<T: DeserializeOwned>(socket: &Path, request: &Request, timeout: Duration) -> Result<T> {
    let exchange = || {
        let mut stream = connect_when_listening(socket, timeout)?;
        stream.write_all(format!("{}\n", serde_json::to_string(request)?).as_bytes())?;
        let mut response = Vec::new();
        stream.take(MAX_RESPONSE_BYTES).read_to_end(&mut response)?;
        io::Result::Ok(response)
    };
    let response = exchange().with_context(|| {
        format!("cannot reach the privileged collector at {}; check that its service is running", socket.display())
    })?;
    let response: Response<T> = serde_json::from_slice(&response).context("the privileged collector gave no answer")?;
    response.map_err(|reason| anyhow!("the privileged collector refused: {reason}"))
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
