//! The one client for the calls that the hub makes: notifications, single sign-on, history, backups and the watchdog.
//!
//! It follows the proxy variables and no redirect. Every call blocks, and no error holds an address or a secret.

pub(crate) mod addresses;
mod exchange;
mod response;
mod s3;
mod signing;

use std::collections::HashMap;
use std::fmt;
use std::net::ToSocketAddrs;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use addresses::{PRIVATE_REFUSED, allowed, looks_private};
use base64::prelude::{BASE64_STANDARD, Engine};
use parking_lot::Mutex;
use percent_encoding::percent_decode_str;
pub(crate) use response::{Response, quote};
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
pub use s3::S3Bucket;
pub(crate) use signing::SigningKey;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::tls::{Certificate, TlsConfig};
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};
use ureq::{Agent, Proxy, ProxyProtocol};
use url::Url;

use crate::{Error, Result};

static SYSTEM_ROOTS: LazyLock<Vec<CertificateDer<'static>>> =
    LazyLock::new(|| rustls_native_certs::load_native_certs().certs);

/// Whose address it is decides what it may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reach {
    /// From the hub's own options.
    Anywhere,
    /// From a user of the first account.
    NotLinkLocal,
    Internet,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Limits {
    pub reach: Reach,
    pub timeout: Duration,
    pub max_response_bytes: u64,
    /// Only for a caller that soon tries again by itself, since a kept connection may have died.
    pub keeps_connections: bool,
}

pub(crate) struct Request<'a> {
    method: &'static str,
    url: &'a str,
    headers: Vec<(&'a str, String)>,
    body: Option<&'a [u8]>,
    /// What must not come back in an error, beside the secrets in the address and in `Authorization`.
    secrets: Vec<String>,
}

impl<'a> Request<'a> {
    pub fn get(url: &'a str) -> Self {
        Self::new("GET", url, None)
    }

    pub fn new(method: &'static str, url: &'a str, body: Option<&'a [u8]>) -> Self {
        Self { method, url, headers: Vec::new(), body, secrets: Vec::new() }
    }

    pub fn post(url: &'a str, body: &'a [u8]) -> Self {
        Self::new("POST", url, Some(body))
    }

    pub fn form(url: &'a str, form: &'a str) -> Self {
        Self::post(url, form.as_bytes()).header("content-type", "application/x-www-form-urlencoded")
    }

    pub fn header(mut self, name: &'a str, value: impl Into<String>) -> Self {
        let value = value.into();
        if name == "authorization" {
            self.secrets.extend(value.rsplit(' ').next().map(str::to_owned));
        }
        self.headers.push((name, value));
        self
    }

    pub fn hiding<'s>(mut self, secrets: impl IntoIterator<Item = &'s str>) -> Self {
        self.secrets.extend(secrets.into_iter().map(str::to_owned));
        self
    }

    /// Moves a login from the address to a header, where it is not percent-encoded.
    fn take_login(mut self, url: &mut Url) -> Self {
        if url.username().is_empty() && url.password().is_none() {
            return self;
        }
        let user: Vec<u8> = percent_decode_str(url.username()).collect();
        let password: Vec<u8> = percent_decode_str(url.password().unwrap_or_default()).collect();
        self.secrets.push(String::from_utf8_lossy(&password).into_owned());
        let _ = url.set_username("");
        let _ = url.set_password(None);
        if self.headers.iter().any(|(name, _)| *name == "authorization") {
            return self;
        }
        self.header("authorization", format!("Basic {}", BASE64_STANDARD.encode([user, password].join(&b':'))))
    }
}

pub(crate) fn encode_form<'a>(fields: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    url::form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}

/// By limits and proxy. Building one reads every root certificate.
type Agents = HashMap<(Limits, Option<String>), Agent>;

#[derive(Clone, Default)]
pub struct Outbound {
    own_roots: Arc<[CertificateDer<'static>]>,
    agents: Arc<Mutex<Agents>>,
}

impl fmt::Debug for Outbound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outbound").finish_non_exhaustive()
    }
}

fn is_usable(root: &CertificateDer<'static>) -> bool {
    RootCertStore::empty().add(root.clone()).is_ok()
}

impl Outbound {
    /// Trusts the certificate authorities in this PEM text, beside the system's.
    pub fn trusting(pem: &str) -> Result<Self> {
        let lines: Vec<_> = pem.lines().map(str::trim).collect();
        let roots: Option<Vec<_>> =
            CertificateDer::pem_slice_iter(lines.join("\n").as_bytes()).map(|it| it.ok()).collect();
        Self::with_roots(roots.unwrap_or_default())
    }

    /// As [`Outbound::trusting`], for one certificate in DER.
    pub fn trusting_der(der: Vec<u8>) -> Result<Self> {
        Self::with_roots(vec![der.into()])
    }

    fn with_roots(roots: Vec<CertificateDer<'static>>) -> Result<Self> {
        if roots.is_empty() || !roots.iter().all(is_usable) {
            return Err(Error::invalid(
                "expected one or more whole certificates: in PEM, each from a BEGIN CERTIFICATE line, or one in DER",
            ));
        }
        Ok(Self { own_roots: roots.into(), ..Self::default() })
    }

    /// One that rustls cannot use would fail them all.
    pub(crate) fn roots(&self) -> impl Iterator<Item = &CertificateDer<'static>> {
        SYSTEM_ROOTS.iter().filter(|root| is_usable(root)).chain(&*self.own_roots)
    }

    /// Any status is a response. The error says why there is none.
    pub(crate) fn send(&self, request: Request, limits: Limits) -> Result<Response, String> {
        let mut url = Url::parse(request.url).map_err(|_| "its address cannot be read")?;
        let Request { method, headers, body, mut secrets, .. } = request.take_login(&mut url);
        let host = url.host_str().unwrap_or_default();
        let proxy = fleetward_config::proxy_for(url.scheme(), host, |name| std::env::var(name).ok());
        let route = proxy.as_ref().map(|proxy| format!(" through the proxy in {}", proxy.name)).unwrap_or_default();
        if proxy.is_some() {
            check_proxied(&url, limits.reach)?;
        }
        let agent = self.agent(limits, proxy)?;
        let mut head = ureq::http::Request::builder().method(method).uri(url.as_str());
        for (name, value) in headers {
            head = head.header(name, value);
        }
        let malformed = |_| "its address or a header cannot be sent";
        let response = match body {
            Some(body) => agent.run(head.body(body).map_err(malformed)?),
            None => agent.run(head.body(()).map_err(malformed)?),
        };
        if limits.reach != Reach::Anywhere {
            // A channel's address is often its secret.
            secrets.extend(url[url::Position::BeforePath..].split(['/', '?', '&', '=']).map(str::to_owned));
        }
        let response = response.map_err(|error| explain(error, &route, limits.timeout))?;
        Ok(Response::read(response, limits.max_response_bytes, secrets))
    }

    fn agent(&self, limits: Limits, variable: Option<fleetward_config::ProxyVariable>) -> Result<Agent, String> {
        let key = (limits, variable.as_ref().map(|proxy| proxy.value.clone()));
        if let Some(agent) = self.agents.lock().get(&key) {
            return Ok(agent.clone());
        }
        let is_http = |proxy: &Proxy| matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
        let proxy = variable.map(|variable| {
            let unusable = || format!("{} must be an HTTP proxy such as http://proxy.example.com:3128", variable.name);
            Proxy::new(&variable.value).ok().filter(is_http).ok_or_else(unusable)
        });
        let proxy = proxy.transpose()?;
        // With a proxy, only the proxy's own address is resolved.
        let resolver = GuardedResolver(if proxy.is_some() { Reach::Anywhere } else { limits.reach });
        #[allow(deprecated, reason = "the other provider would be a second cryptography library in the program")]
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
            .root_certs(self.roots().map(|root| Certificate::from_der(root).to_owned()).into());
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .proxy(proxy)
            .timeout_global(Some(limits.timeout))
            .max_idle_connections(if limits.keeps_connections { 10 } else { 0 })
            .max_redirects(0)
            .http_status_as_error(false)
            .user_agent(concat!("fleetward/", env!("CARGO_PKG_VERSION")));
        let agent = Agent::with_parts(config.build(), DefaultConnector::default(), resolver);
        self.agents.lock().insert(key, agent.clone());
        Ok(agent)
    }
}

/// The proxy may take any address of the name, so all must be allowed. Behind one, public names often do not resolve.
fn check_proxied(url: &Url, reach: Reach) -> Result<(), String> {
    if reach == Reach::Anywhere {
        return Ok(());
    }
    let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
    for address in (host, 0).to_socket_addrs().into_iter().flatten() {
        allowed([address], reach == Reach::NotLinkLocal).map_err(|denial| denial.to_string())?;
    }
    if reach == Reach::Internet && looks_private(url.as_str()) { Err(PRIVATE_REFUSED.to_owned()) } else { Ok(()) }
}

#[derive(Debug)]
struct GuardedResolver(Reach);

impl Resolver for GuardedResolver {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let resolved = DefaultResolver::default().resolve(uri, config, timeout)?;
        if self.0 == Reach::Anywhere {
            return Ok(resolved);
        }
        let mut addresses = self.empty();
        allowed(resolved.iter().copied(), self.0 == Reach::NotLinkLocal)?.into_iter().for_each(|it| addresses.push(it));
        Ok(addresses)
    }
}

/// Puts the usual TLS failures in words, and leaves any other text as it is.
pub(crate) fn explain_tls(cause: &str) -> &str {
    let meanings = [
        ("UnknownIssuer", "its certificate is from an unknown authority; a private one goes in outbound_ca_file"),
        (
            "CaUsedAsEndEntity",
            "its certificate is marked as a CA's; make it again with basicConstraints=CA:FALSE, and put it in outbound_ca_file",
        ),
        ("InvalidContentType", "that port does not speak TLS; check the port and the address's scheme"),
    ];
    meanings.into_iter().find(|(name, _)| cause.contains(name)).map_or(cause, |(_, meaning)| meaning)
}

fn explain(error: ureq::Error, route: &str, timeout: Duration) -> String {
    match error {
        ureq::Error::Io(cause) => format!("cannot reach it{route}: {}", explain_tls(&cause.to_string())),
        ureq::Error::Rustls(cause) => format!("TLS failed: {cause}"),
        ureq::Error::Timeout(_) => format!("it did not respond{route} within {} seconds", timeout.as_secs()),
        ureq::Error::HostNotFound => format!("cannot reach it{route}: the name does not resolve"),
        ureq::Error::ConnectProxyFailed(why) => format!("cannot reach it{route}: {}", quote(&why, &[])),
        _ => format!("it did not respond in HTTP{route}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_resolver_gives_no_link_local_address() {
        let resolve = |url: &str| {
            GuardedResolver(Reach::NotLinkLocal).resolve(
                &url.parse().unwrap(),
                &Config::default(),
                NextTimeout::default(),
            )
        };
        assert!(resolve("http://169.254.0.1/").unwrap_err().to_string().contains("link-local"));
        assert_eq!(resolve("http://127.0.0.1:9/").unwrap().len(), 1);
    }

    #[test]
    fn a_proxy_is_no_way_around_the_address_rules() {
        let is_allowed = |url: &str, reach| check_proxied(&url.parse().unwrap(), reach).is_ok();
        assert!(!is_allowed("http://169.254.0.1/", Reach::NotLinkLocal));
        assert!(!is_allowed("http://10.0.0.1/", Reach::Internet));
        assert!(is_allowed("http://10.0.0.1/", Reach::NotLinkLocal));
        assert!(is_allowed("http://192.0.2.7/", Reach::Internet));
    }
}
