//! Errors that a missing file permission causes. They carry the path, so that the agent can suggest a fix.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// An error's context, when the agent lacks the right to open this path.
#[derive(Debug)]
pub struct Denied(pub PathBuf);

impl fmt::Display for Denied {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "no access to {}", self.0.display())
    }
}

impl Denied {
    pub fn path(path: &Path) -> Self {
        Self(path.to_owned())
    }

    /// The folder on the way to `path` that the agent may not enter.
    pub fn folder_above(path: &Path) -> Option<Self> {
        let is_closed = |folder: &&Path| folder.join(".").metadata().is_err_and(|error| is_denial(&error));
        path.ancestors().skip(1).filter(is_closed).last().map(Self::path)
    }
}

pub fn is_denial(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::PermissionDenied
}
