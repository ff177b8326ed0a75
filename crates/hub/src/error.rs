//! Why the hub refused or failed. The message is safe to show; the cause is for the log.

use std::borrow::Cow;
use std::fmt;
use std::time::Duration;

use fleetward_access::{CredentialId, Denial, InvalidLabel, Scope};
use fleetward_store::{DatabaseFailure, StoreError};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    Invalid,
    Unauthenticated,
    Forbidden,
    MissingScope(Scope),
    /// Also for what the caller may not see.
    NotFound,
    Conflict,
    TooLarge,
    TimedOut,
    Throttled {
        retry_after: Duration,
    },
    Unavailable,
}

#[derive(Debug)]
pub struct Error {
    pub kind: ErrorKind,
    /// Stable, for programs to branch on.
    pub code: &'static str,
    pub message: Cow<'static, str>,
    /// More about the cause, kept apart where an interface fixes the wording of the message.
    pub detail: Option<&'static str>,
    /// The credential that was refused, if the hub knows it.
    pub(crate) credential_id: Option<CredentialId>,
    /// The audit log has an entry for it already, or needs none.
    pub(crate) is_accounted_for: bool,
    cause: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    pub fn new(kind: ErrorKind, code: &'static str, message: impl Into<Cow<'static, str>>) -> Self {
        Self {
            kind,
            code,
            message: message.into(),
            detail: None,
            credential_id: None,
            is_accounted_for: false,
            cause: None,
        }
    }

    pub fn invalid(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Invalid, "VALIDATION_FAILED", message)
    }

    pub fn unauthenticated(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Unauthenticated, "UNAUTHORIZED", message)
    }

    pub fn forbidden(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Forbidden, "FORBIDDEN", message)
    }

    pub fn not_found(code: &'static str, message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::NotFound, code, message)
    }

    pub fn conflict(code: &'static str, message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Conflict, code, message)
    }

    pub fn too_large(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::TooLarge, "TOO_LARGE", message)
    }

    pub fn throttled(retry_after: Duration, message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Throttled { retry_after }, "TOO_MANY_REQUESTS", message)
    }

    pub fn unavailable(message: impl Into<Cow<'static, str>>) -> Self {
        Self::new(ErrorKind::Unavailable, "UNAVAILABLE", message)
    }

    pub fn with_code(self, code: &'static str) -> Self {
        Self { code, ..self }
    }

    pub fn with_detail(self, detail: &'static str) -> Self {
        Self { detail: Some(detail), ..self }
    }

    pub(crate) fn about(self, credential_id: CredentialId) -> Self {
        Self { credential_id: Some(credential_id), ..self }
    }

    pub(crate) fn accounted_for(self) -> Self {
        Self { is_accounted_for: true, ..self }
    }

    pub fn caused_by(self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self { cause: Some(cause.into()), ..self }
    }
}

/// `{:#}` adds the cause.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Some(cause) if f.alternate() => write!(f, "{}: {cause}", self.message),
            _ => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.cause.as_deref().map(|cause| cause as _)
    }
}

impl From<StoreError> for Error {
    fn from(cause: StoreError) -> Self {
        let detail = cause.failure().map(DatabaseFailure::advice);
        Self { detail, ..Self::unavailable("the hub cannot use its database") }.caused_by(cause)
    }
}

impl From<Denial> for Error {
    fn from(denial: Denial) -> Self {
        let error = Self::forbidden(denial.to_string());
        match denial {
            Denial::MissingScope(scope) => Self { kind: ErrorKind::MissingScope(scope), ..error },
            _ => error,
        }
    }
}

impl From<InvalidLabel> for Error {
    fn from(invalid: InvalidLabel) -> Self {
        Self::invalid(invalid.to_string())
    }
}
