//! The hub's options. A flag overrides a `FLEETWARD_*` environment variable, which overrides the YAML file.

mod audit_stream;
mod flags;
mod local_agent;
mod ports;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use fleetward_config::{Key, Settings, parse_headers};
use fleetward_hub::{HistoryCluster, NewUser, Outbound, Quota, SecurityOptions, SsoOptions, UpdateKey};
use fleetward_wire::Token;
use fleetward_wire::problem::privileged_setting;
use secrecy::ExposeSecret;
use tracing::Level;

use self::audit_stream::AuditStreamOptions;
use self::flags::DEFAULT_DATA_DIR;
pub use self::flags::{DataFlags, ServeFlags};
pub use self::local_agent::LocalAgent;
pub use self::ports::Port;
use crate::acme::AcmeOptions;
use crate::agent_builds::AgentBuilds;
use crate::backup::Schedule;
use crate::http::{DER_START, Site, TlsFiles, parse_origin, parse_public_url, parse_range};
use crate::logging::LogFormat;

const DEFAULT_AUDIT_DAYS: u16 = 400;
const DEFAULT_WATCHDOG_PERIOD: Duration = Duration::from_mins(1);
const SHORTEST_PERIOD: Duration = Duration::from_secs(1);
/// Browsers keep no cookie for longer.
const LONGEST_PERIOD: Duration = Duration::from_hours(400 * 24);

pub const KEYS: &[Key] = &[
    Key::plain("listen"),
    Key::plain("agent_listen"),
    Key::plain("agent_url"),
    Key::plain("data_dir"),
    Key::secret("database_url"),
    Key::plain("public_url"),
    Key::plain("trusted_proxies"),
    Key::plain("frame_origins"),
    Key::plain("flush_every"),
    Key::plain("audit_retention_days"),
    Key::secret("audit_stream_url"),
    Key::secret("audit_stream_signing_key"),
    Key::plain("audit_stream_client_cert"),
    Key::plain("history_write_url"),
    Key::plain("history_query_url"),
    Key::secret("history_authorization"),
    Key::secret("history_headers"),
    Key::secret("watchdog_url"),
    Key::plain("watchdog_every"),
    Key::plain("backup_to"),
    Key::plain("backup_recipients"),
    Key::plain("backup_every"),
    Key::plain("backup_keep"),
    Key::plain("backup_s3_endpoint"),
    Key::plain("backup_s3_region"),
    Key::plain("backup_s3_access_key_id"),
    Key::secret("backup_s3_secret_access_key"),
    Key::plain("no_local_agent"),
    Key::plain("container_sockets"),
    Key::plain("package_updates"),
    Key::plain(privileged_setting::CONTAINERS),
    Key::plain(privileged_setting::SMART),
    Key::plain(privileged_setting::PROXMOX),
    Key::plain("collector_socket"),
    Key::plain("agent_dir"),
    Key::plain("update_key"),
    Key::plain("log_level"),
    Key::plain("log_format"),
    Key::plain("tls_cert"),
    Key::plain("tls_key"),
    Key::plain("acme_domain"),
    Key::plain("acme_directory"),
    Key::plain("admin_username"),
    Key::secret("admin_password"),
    Key::secret("session_secret").or_variable("OPSTAGE_SESSION_SECRET"),
    Key::plain("session_idle"),
    Key::plain("session_max"),
    Key::plain("reauth_after"),
    Key::plain("ephemeral_timeout"),
    Key::plain("allow_private_channels"),
    Key::plain("outbound_ca_file"),
    Key::plain("quota_series"),
    Key::plain("quota_history_mib"),
    Key::plain("quota_request_mib"),
    Key::plain("quota_memory_mib"),
    Key::plain("quota_connections"),
    Key::plain("quota_alerts"),
    Key::plain("quota_audit_rows"),
    Key::plain("quota_new_hosts"),
    Key::plain("quota_reported_hosts"),
    Key::plain("quota_checks"),
    Key::secret("secret_key"),
    Key::secret("shared_token").or_variable("NIXFLEET_API_TOKEN"),
    Key::plain("oidc_issuer"),
    Key::plain("oidc_client_id"),
    Key::secret("oidc_client_secret"),
    Key::plain("oidc_scopes"),
    Key::plain("oidc_role_claim"),
    Key::plain("oidc_roles"),
];

/// Options that mean nothing without each other.
const PAIRS: [[&str; 2]; 3] =
    [["admin_username", "admin_password"], ["tls_cert", "tls_key"], ["history_write_url", "history_query_url"]];

pub struct Config {
    /// The main one first.
    pub ports: Vec<Port>,
    pub agent_url: Option<url::Url>,
    pub data_dir: PathBuf,
    /// Where it was set, for messages.
    pub data_dir_source: Option<String>,
    pub database_url: Option<Token>,
    pub site: Site,
    pub flush_every: Option<Duration>,
    pub audit_retention: Option<Duration>,
    pub audit_stream: Option<AuditStreamOptions>,
    pub history_cluster: Option<HistoryCluster>,
    pub local_agent: Option<LocalAgent>,
    pub log_level: Level,
    pub log_format: LogFormat,
    /// Only `serve` reads them, so that other commands need no access to the key.
    pub tls_files: Option<TlsFiles>,
    pub acme: Option<AcmeOptions>,
    pub first_owner: Option<NewUser>,
    pub session_secret: Option<Token>,
    pub secret_key: Option<Token>,
    pub shared_token: Option<Token>,
    pub sso: Option<SsoOptions>,
    pub security: SecurityOptions,
    /// Its address, and the time between pings.
    pub watchdog: Option<(Token, Duration)>,
    pub backups: Option<Schedule>,
    /// Only a flag, so that it is not left on.
    pub accept_lost_key: bool,
    pub warnings: Vec<String>,
}

impl Config {
    pub fn load(data: DataFlags, serve: ServeFlags) -> Result<Self> {
        let shows_password = data.database_url.as_deref().is_some_and(has_password);
        let flags = [
            ("data_dir", data.data_dir),
            ("database_url", data.database_url),
            ("listen", serve.listen),
            ("agent_listen", serve.agent_listen),
            ("agent_url", serve.agent_url),
            ("acme_domain", serve.acme_domain),
            ("public_url", serve.public_url),
            ("trusted_proxies", serve.trusted_proxies),
            ("frame_origins", serve.frame_origins),
            ("flush_every", serve.flush_every),
            ("history_write_url", serve.history_write_url),
            ("history_query_url", serve.history_query_url),
            ("no_local_agent", serve.no_local_agent.then(|| "true".to_owned())),
            ("agent_dir", serve.agent_dir),
            ("update_key", serve.update_key),
            ("log_level", serve.log_level),
            ("log_format", serve.log_format),
            ("tls_cert", serve.tls_cert),
            ("tls_key", serve.tls_key),
        ];
        let flags = flags.into_iter().filter_map(|(key, value)| Some((key, value?)));
        let mut config = Self::from_settings(&Settings::load(KEYS, data.config.as_deref())?.with_flags(flags))?;
        config.accept_lost_key = serve.accept_lost_key;
        if shows_password {
            let warning =
                "every user of this machine can read the password in --database-url; set FLEETWARD_DATABASE_URL";
            config.warnings.push(warning.to_owned());
        }
        Ok(config)
    }

    fn from_settings(settings: &Settings) -> Result<Self> {
        let secret = |name| -> Result<_> {
            Ok(settings.secret(name)?.map(|secret| Token::from(secret.value.expose_secret().to_owned())))
        };
        for [one, other] in PAIRS {
            settings.require_with(one, other)?;
            settings.require_with(other, one)?;
        }
        let owner = settings.text("admin_username")?.zip(secret("admin_password")?);
        let first_owner = owner.map(|(username, password)| NewUser::owner(username, password));
        let tls_files = settings.path("tls_cert")?.zip(settings.path("tls_key")?);
        let tls_files = tls_files.map(|(certificate, key)| TlsFiles { certificate, key });
        let acme = AcmeOptions::from_settings(settings)?;
        let acme_url = acme.as_ref().map(|acme| parse_public_url(&format!("https://{}", acme.domain))).transpose()?;
        let public_url = settings.parsed("public_url", parse_public_url)?.or(acme_url);
        let database_url = secret("database_url")?;
        let is_postgres =
            |url: &Token| ["postgres://", "postgresql://"].iter().any(|s| url.expose_secret().starts_with(s));
        if !database_url.as_ref().is_none_or(is_postgres) {
            bail!("{} must start with postgres://; leave it out to use SQLite", settings.source("database_url"));
        }
        let security = security_options(settings)?;
        let history_cluster = history_cluster(settings, secret("history_authorization")?)?;
        Ok(Self {
            ports: ports::read(settings)?,
            agent_url: settings.parsed("agent_url", parse_public_url)?,
            data_dir_source: settings.is_set("data_dir").then(|| settings.source("data_dir")),
            sso: sso_options(settings, public_url.as_ref(), secret("oidc_client_secret")?)?,
            data_dir: settings.path("data_dir")?.unwrap_or_else(|| DEFAULT_DATA_DIR.into()),
            database_url,
            site: Site {
                public_url,
                agent_builds: read_agent_builds(settings)?.into(),
                trusted_proxies: settings.list("trusted_proxies", parse_range)?.unwrap_or_default(),
                frame_origins: settings.list("frame_origins", parse_origin)?.unwrap_or_default(),
                tls: None,
            },
            flush_every: settings.duration("flush_every")?.filter(|pause| !pause.is_zero()),
            audit_retention: audit_retention(settings)?,
            audit_stream: AuditStreamOptions::from_settings(settings)?,
            history_cluster: history_cluster.map(|cluster| cluster.with_outbound(security.outbound.clone())),
            local_agent: LocalAgent::from_settings(settings)?,
            log_level: settings.parsed("log_level", parse_level)?.unwrap_or(Level::INFO),
            log_format: settings.parsed("log_format", LogFormat::parse)?.unwrap_or(LogFormat::Text),
            tls_files,
            acme,
            first_owner,
            session_secret: secret("session_secret")?,
            secret_key: secret("secret_key")?,
            shared_token: secret("shared_token")?,
            watchdog: watchdog(settings, secret("watchdog_url")?)?,
            backups: Schedule::from_settings(settings, &security.outbound)?,
            accept_lost_key: false,
            security,
            warnings: settings.warnings().to_vec(),
        })
    }
}

fn has_password(database_url: &str) -> bool {
    let in_query = |url: &url::Url| url.query_pairs().any(|(name, _)| name == "password");
    url::Url::parse(database_url).is_ok_and(|url| url.password().is_some() || in_query(&url))
}

/// It is an option and not a setting, so that no stolen session or token can erase its own audit trail.
fn audit_retention(settings: &Settings) -> Result<Option<Duration>> {
    let parse = |text: &str| {
        text.parse()
            .ok()
            .with_context(|| format!("{text:?} is not a number of days such as 400, or 0 to keep it forever"))
    };
    let days: u16 = settings.parsed("audit_retention_days", parse)?.unwrap_or(DEFAULT_AUDIT_DAYS);
    Ok((days > 0).then(|| Duration::from_secs(u64::from(days) * 24 * 3600)))
}

pub fn period(settings: &Settings, name: &str) -> Result<Option<Duration>> {
    settings.parsed(name, |text| {
        let period = fleetward_config::parse_duration(text)?;
        ensure!((SHORTEST_PERIOD..=LONGEST_PERIOD).contains(&period), "{text:?} is not from 1s to 400d");
        Ok(period)
    })
}

pub fn parse_http_url(text: &str) -> Result<url::Url> {
    let url = url::Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
    url.context("expected an http:// or https:// address")
}

fn watchdog(settings: &Settings, url: Option<Token>) -> Result<Option<(Token, Duration)>> {
    settings.require_with("watchdog_every", "watchdog_url")?;
    let Some(url) = url else { return Ok(None) };
    parse_http_url(url.expose_secret()).with_context(|| settings.source("watchdog_url"))?;
    Ok(Some((url, period(settings, "watchdog_every")?.unwrap_or(DEFAULT_WATCHDOG_PERIOD))))
}

fn read_outbound_ca(file: &Path) -> Result<Outbound> {
    let bytes = std::fs::read(file)?;
    if bytes.starts_with(&DER_START) {
        return Ok(Outbound::trusting_der(bytes)?);
    }
    Ok(Outbound::trusting(&fleetward_config::decode(&bytes)?)?)
}

fn security_options(settings: &Settings) -> Result<SecurityOptions> {
    let period = |name| period(settings, name);
    let mut options = SecurityOptions::default();
    options.reauth_after = period("reauth_after")?.unwrap_or(options.reauth_after);
    options.session_idle = period("session_idle")?.unwrap_or(options.session_idle);
    options.session_max = period("session_max")?.unwrap_or(options.session_max);
    options.ephemeral_timeout = period("ephemeral_timeout")?.unwrap_or(options.ephemeral_timeout);
    options.allow_private_channels = settings.flag("allow_private_channels")? == Some(true);
    if let Some(file) = settings.path("outbound_ca_file")? {
        options.outbound = read_outbound_ca(&file)
            .with_context(|| format!("{}: {}", settings.source("outbound_ca_file"), file.display()))?;
    }
    for &quota in Quota::ALL {
        let example = quota.default_value();
        let parse = |text: &str| {
            text.parse().ok().with_context(|| format!("{text:?} is not a whole number above 0, such as {example}"))
        };
        if let Some(value) = settings.parsed(quota.as_str(), parse)? {
            options.quotas.set(quota, value);
        }
    }
    Ok(options)
}

fn history_cluster(settings: &Settings, authorization: Option<Token>) -> Result<Option<HistoryCluster>> {
    let address = |name: &str| {
        settings.parsed(name, |text| {
            let url = parse_http_url(text)?;
            if !url.username().is_empty() || url.password().is_some() {
                bail!("the address must have no user or password: set FLEETWARD_HISTORY_AUTHORIZATION");
            }
            Ok(url)
        })
    };
    match (address("history_write_url")?, address("history_query_url")?) {
        (Some(_), Some(query)) if query.query().is_some() || query.path().contains("/api/v1") => {
            bail!("{} must end before /api/v1, and have no query", settings.source("history_query_url"))
        }
        (Some(write), Some(query)) => {
            let headers = history_headers(settings).with_context(|| settings.source("history_headers"))?;
            Ok(Some(HistoryCluster::new(&write, &query, authorization).with_headers(headers)))
        }
        _ => Ok(None),
    }
}

/// `Name: value, Other: value`. No error quotes them, as a value may be a key.
fn history_headers(settings: &Settings) -> Result<Vec<(String, Token)>> {
    let Some(given) = settings.secret("history_headers")? else { return Ok(Vec::new()) };
    let headers = parse_headers(given.value.expose_secret().split(','))?;
    headers.iter().map(|(name, value)| Ok((name.to_string(), Token::from(value.to_str()?.to_owned())))).collect()
}

fn sso_options(
    settings: &Settings,
    public_url: Option<&url::Url>,
    client_secret: Option<Token>,
) -> Result<Option<SsoOptions>> {
    let Some(issuer) = settings.parsed("oidc_issuer", parse_issuer)? else { return Ok(None) };
    let needed = |name: &str| settings.needs("oidc_issuer", name);
    let public_url = public_url.with_context(|| needed("public_url"))?;
    let role_of = |pair: &str| {
        let (value, role) = pair.rsplit_once('=').with_context(|| format!("{pair:?} is not value=role"))?;
        Ok((value.trim().to_owned(), role.trim().parse()?))
    };
    Ok(Some(SsoOptions {
        issuer,
        client_id: settings.text("oidc_client_id")?.with_context(|| needed("oidc_client_id"))?,
        client_secret,
        redirect_url: format!("{public_url}api/oidc/callback"),
        scopes: settings.text("oidc_scopes")?.unwrap_or_else(|| "openid profile email".to_owned()),
        role_claim: settings.text("oidc_role_claim")?.unwrap_or_else(|| "groups".to_owned()),
        roles: settings.list("oidc_roles", role_of)?.with_context(|| needed("oidc_roles"))?,
    }))
}

/// Whoever can alter the provider's responses can log in as anybody.
fn parse_issuer(text: &str) -> Result<String> {
    let url = parse_public_url(text)?;
    if url.scheme() != "https" && !matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]")) {
        bail!("the issuer must be an https:// address");
    }
    Ok(text.to_owned())
}

fn read_agent_builds(settings: &Settings) -> Result<AgentBuilds> {
    let folder = settings.path("agent_dir")?;
    if let Some(missing) = folder.as_ref().filter(|folder| !folder.is_dir()) {
        bail!("{}: {} is not a folder", settings.source("agent_dir"), missing.display());
    }
    let key = settings.structured("update_key", |node| Ok(UpdateKey::parse(fleetward_config::clean(node.text()?))?))?;
    Ok(AgentBuilds::new(folder, key))
}

fn parse_level(text: &str) -> Result<Level> {
    let level = text.parse().ok().filter(|level| *level <= Level::DEBUG);
    level.ok_or_else(|| anyhow!("{text:?} is not one of error, warn, info, debug"))
}
