//! Why a request did not succeed, in words for the log and as a kind for the caller.

use std::fmt::{self, Display};
use std::time::Duration;

use fleetward_wire::Token;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// The hub is down, busy, or hidden behind a gateway.
    Unavailable,
    /// The hub itself returned 401.
    BadToken,
    /// The token is known, but its host is disabled or it lacks a scope.
    Forbidden,
    /// The same request would fail again.
    Rejected,
}

#[derive(Debug)]
pub struct Failure {
    pub kind: Kind,
    pub retry_after: Option<Duration>,
    /// Absent if there was no response.
    pub status: Option<u16>,
    /// The hub is down or busy, so another route would fare no better.
    pub(super) is_transient: bool,
    /// The hub's error code.
    pub(super) code: Option<String>,
    message: String,
}

impl Failure {
    pub fn new(kind: Kind, message: impl Display) -> Self {
        Self { kind, retry_after: None, status: None, is_transient: false, code: None, message: message.to_string() }
    }

    pub fn code(&self) -> Option<&str> {
        self.code.as_deref()
    }

    pub fn has_code(&self, code: &str) -> bool {
        self.code() == Some(code)
    }

    pub fn during(self, task: &str) -> Self {
        Self { message: format!("{task}: {}", self.message), ..self }
    }

    pub(super) fn unreachable(route: &str, error: &ureq::Error) -> Self {
        let cause = match error {
            ureq::Error::Io(error) => error.to_string(),
            ureq::Error::Timeout(_) => "the request timed out".to_owned(),
            other => other.to_string(),
        };
        #[cfg(feature = "tls")]
        let cause = super::tls::explain(error).unwrap_or(cause);
        Self { is_transient: true, ..Self::new(Kind::Unavailable, format_args!("cannot reach {route}: {cause}")) }
    }

    /// Some gateways repeat the request's headers in their errors.
    pub(super) fn without(mut self, token: Option<&Token>) -> Self {
        if let Some(token) = token.map(Token::expose_secret).filter(|token| token.len() >= 8) {
            self.message = self.message.replace(token, "[token]");
        }
        self
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {}
