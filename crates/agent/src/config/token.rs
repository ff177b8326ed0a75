//! The token from the settings, and where it came from.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use fleetward_config::{Secret, clean, read_secret_file};
use fleetward_wire::Token;
use secrecy::ExposeSecret;

#[derive(Clone)]
pub struct GivenToken {
    pub token: Token,
    pub source: String,
    file: Option<PathBuf>,
}

impl GivenToken {
    pub fn new(Secret { value, source, file }: Secret) -> Result<Self> {
        // People paste the whole header, or save the whole line of an env file.
        let mut text = value.expose_secret();
        for label in ["export ", "FLEETWARD_TOKEN=", "LUMEN_AGENT_TOKEN=", "Bearer "] {
            text = text.strip_prefix(label).map_or(text, clean);
        }
        ensure!(!text.is_empty(), "{source}: the value is blank");
        ensure!(text.is_ascii(), "{source}: the token holds a character that is not ASCII; copy it again");
        ensure!(!(text.starts_with('<') && text.ends_with('>')), "{source}: this is a placeholder, not a token");
        Ok(Self { token: text.to_owned().into(), source, file })
    }

    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The file's token, if that is no longer this one.
    pub fn read_again(&self) -> Result<Option<Self>> {
        let Some(file) = &self.file else { return Ok(None) };
        let found = Self::new(read_secret_file(file)?)?;
        Ok((found.token.digest() != self.token.digest()).then_some(found))
    }
}
