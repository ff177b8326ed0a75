//! The token from the settings, and where it came from.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use fleetward_config::{Secret, Settings, clean, read_secret_file};
use fleetward_wire::Token;
use secrecy::ExposeSecret;

#[derive(Clone)]
pub struct GivenToken {
    pub token: Token,
    pub source: String,
    file: Option<PathBuf>,
}

impl GivenToken {
    pub fn read(settings: &Settings) -> Result<Option<Self>> {
        let token = settings.secret("token")?.map(Self::new).transpose()?;
        let Some(file) = settings.path("identity_token_file")? else { return Ok(token) };
        let source = settings.source("identity_token_file");
        ensure!(token.is_none(), "{source}: a token is set too; keep one of the two");
        let identity = read_secret_file(&file).and_then(Self::new).with_context(|| source.clone())?;
        ensure!(identity.token.is_identity_token(), "{source}: {} holds no JSON Web Token", file.display());
        Ok(Some(identity))
    }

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
