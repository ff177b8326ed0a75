//! The options that send the audit log to another system.

use anyhow::{Context, Result, bail, ensure};
use fleetward_config::{Settings, read_text};
use fleetward_hub::{AuditStream, Outbound};
use fleetward_wire::Token;
use secrecy::ExposeSecret;
use url::Url;

const URL: &str = "audit_stream_url";
const SIGNING_KEY: &str = "audit_stream_signing_key";
const CLIENT_CERT: &str = "audit_stream_client_cert";

/// Only `serve` opens it, so that other commands need no access to the client certificate's key.
pub struct AuditStreamOptions {
    url: Url,
    signing_key: Option<Token>,
    client_cert: Option<std::path::PathBuf>,
}

impl AuditStreamOptions {
    pub fn from_settings(settings: &Settings) -> Result<Option<Self>> {
        settings.require_with(SIGNING_KEY, URL)?;
        settings.require_with(CLIENT_CERT, URL)?;
        let Some(given) = settings.secret(URL)? else { return Ok(None) };
        let source = settings.source(URL);
        let url = Url::parse(given.value.expose_secret()).ok().filter(Url::has_host);
        let Some(url) = url.filter(|url| AuditStream::is_syslog(url) || fleetward_hub::is_secure_url(url)) else {
            bail!("{source}: expected syslog+tls://HOST:PORT, or the https:// address of a webhook");
        };
        let signing_key = settings.secret(SIGNING_KEY)?.map(|key| Token::from(key.value.expose_secret().to_owned()));
        let client_cert = settings.path(CLIENT_CERT)?;
        if AuditStream::is_syslog(&url) {
            ensure!(signing_key.is_none(), "{} is only for a webhook", settings.source(SIGNING_KEY));
        } else {
            ensure!(client_cert.is_none(), "{} is only for syslog", settings.source(CLIENT_CERT));
            ensure!(signing_key.is_some(), settings.needs(URL, SIGNING_KEY));
        }
        Ok(Some(Self { url, signing_key, client_cert }))
    }

    pub fn open(self, outbound: &Outbound) -> Result<AuditStream> {
        if let Some(key) = &self.signing_key {
            return Ok(AuditStream::to_webhook(self.url, outbound, key));
        }
        let identity =
            self.client_cert.map(|file| read_text(&file).map(Token::from)).transpose().context(CLIENT_CERT)?;
        AuditStream::to_syslog(self.url, outbound, identity.as_ref()).context(URL)
    }
}
