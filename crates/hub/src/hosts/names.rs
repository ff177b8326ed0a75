//! What a host may be called.

use crate::{Error, Result};

const MAX_CHARS: usize = 64;

fn is_allowed(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-_.".contains(c)
}

/// For a name that a person chose: trimmed, or refused.
pub fn check_host_name(name: &str) -> Result<String> {
    let name = name.trim();
    if name.is_empty() {
        return Err(Error::invalid("name required"));
    }
    if let Some(bad) = name.chars().find(|c| !is_allowed(*c)) {
        return Err(Error::invalid(format!("name must not contain {bad:?}: use only A-Z a-z 0-9 - _ .")));
    }
    if name.len() > MAX_CHARS {
        return Err(Error::invalid(format!("name must be at most {MAX_CHARS} characters")));
    }
    Ok(name.to_owned())
}

/// For a name that an agent proposes: made to fit, because nobody is there to read a denial.
pub fn normalize_host_name(name: &str) -> Result<String> {
    check_host_name(
        &name.trim().chars().take(MAX_CHARS).map(|c| if is_allowed(c) { c } else { '-' }).collect::<String>(),
    )
}
