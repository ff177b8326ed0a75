//! Why a probe cannot be run as it is written.

use std::fmt::{self, Display};

/// Its text starts with the field's name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidProbe(pub(crate) String);

impl Display for InvalidProbe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for InvalidProbe {}

pub(crate) fn invalid(field: &str, problem: impl Display) -> InvalidProbe {
    InvalidProbe(format!("{field}: {problem}"))
}
