//! A probe that has been validated, and how its run becomes a result.

use std::time::{Duration, Instant};

use fleetward_wire::check::{ProbeKind, ProbeOutcome, ProbeResult, ProbeSpec};

use crate::attempt::{Attempt, add_elapsed};
use crate::dns::DnsProbe;
use crate::http::HttpProbe;
use crate::invalid::invalid;
use crate::stop::Stop;
use crate::stream::Stream;
use crate::{Host, InvalidProbe, Rules, Runtime, Trust, icmp};

const MAX_TIMEOUT_SECONDS: u32 = 60;

/// Parsed once, and run many times.
#[derive(Clone, Debug)]
pub struct Probe {
    kind: Kind,
    timeout_seconds: u32,
}

#[derive(Clone, Debug)]
enum Kind {
    Http(Box<HttpProbe>),
    Tcp { host: Host, port: u16 },
    Tls { host: Host, port: u16, server_name: Host, verifies: bool },
    Icmp(Host),
    Dns(DnsProbe),
}

impl Probe {
    pub fn parse(spec: &ProbeSpec) -> Result<Self, InvalidProbe> {
        if !(1..=MAX_TIMEOUT_SECONDS).contains(&spec.timeout_seconds) {
            return Err(invalid("timeout_seconds", "expected 1 to 60"));
        }
        check_options(spec)?;
        let options = &spec.options;
        let target = spec.target.trim();
        let bad_target = |problem| invalid("target", problem);
        let kind = match spec.kind {
            ProbeKind::Http => Kind::Http(Box::new(HttpProbe::parse(target, options)?)),
            ProbeKind::Dns => Kind::Dns(DnsProbe::parse(target, options)?),
            ProbeKind::Icmp => Kind::Icmp(Host::parse(target).map_err(bad_target)?),
            ProbeKind::Tcp => {
                let (host, port) = Host::with_port(target, None).map_err(bad_target)?;
                Kind::Tcp { host, port }
            }
            ProbeKind::Tls => {
                let (host, port) = Host::with_port(target, Some(443)).map_err(bad_target)?;
                let server_name = match &options.server_name {
                    Some(name) => Host::parse(name.trim()).map_err(|problem| invalid("server_name", problem))?,
                    None => host.clone(),
                };
                Kind::Tls { host, port, server_name, verifies: options.verify_tls.unwrap_or(true) }
            }
        };
        Ok(Self { kind, timeout_seconds: spec.timeout_seconds })
    }

    /// The name or address that it contacts first, with no brackets. `None` is the system's DNS server.
    pub fn first_host(&self) -> Option<&str> {
        let host = match &self.kind {
            Kind::Http(http) => http.url.host(),
            Kind::Tcp { host, .. } | Kind::Tls { host, .. } | Kind::Icmp(host) => host,
            Kind::Dns(dns) => &dns.server.as_ref()?.0,
        };
        Some(host.as_str())
    }

    pub async fn run<R: Runtime>(&self, runtime: &R, rules: &impl Rules, trust: &Trust) -> ProbeResult {
        let started = Instant::now();
        let deadline = started + Duration::from_secs(self.timeout_seconds.into());
        let mut attempt = Attempt { runtime, rules, trust, deadline, result: ProbeResult::default() };
        let ending = self.kind.run(&mut attempt).await;

        let mut result = attempt.result;
        if matches!(ending, Ok(()) | Err(Stop::Unexpected(_))) && result.latency_ms.is_none() {
            add_elapsed(&mut result.latency_ms, started);
        }
        let (outcome, reason) = match ending {
            Ok(()) => return ProbeResult { outcome: ProbeOutcome::Passed, ..result },
            Err(Stop::TimedOut) => (ProbeOutcome::Failed, format!("No response within {} s", self.timeout_seconds)),
            Err(Stop::Unreachable(reason) | Stop::Unexpected(reason)) => (ProbeOutcome::Failed, reason),
            Err(Stop::NotAllowed(reason)) => return ProbeResult::without_a_vote(ProbeOutcome::NotAllowed, reason),
            Err(Stop::NotRun(reason)) => return ProbeResult::without_a_vote(ProbeOutcome::NotRun, reason),
        };
        ProbeResult { outcome, reason: Some(reason), ..result }
    }
}

impl Kind {
    async fn run<R: Runtime>(&self, attempt: &mut Attempt<'_, R>) -> Result<(), Stop> {
        match self {
            Self::Http(http) => http.run(attempt).await,
            Self::Dns(dns) => dns.run(attempt).await,
            Self::Icmp(host) => icmp::run(host, attempt).await,
            Self::Tcp { host, port } => attempt.connect(host, *port).await.map(drop),
            Self::Tls { host, port, server_name, verifies } => {
                let socket = attempt.connect(host, *port).await?;
                let stream = Stream::secure(socket, server_name, *verifies, attempt).await?;
                stream.close(attempt.deadline).await;
                Ok(())
            }
        }
    }
}

/// Each option belongs to some kinds, and has a bounded length.
fn check_options(spec: &ProbeSpec) -> Result<(), InvalidProbe> {
    let options = &spec.options;
    let is_http = spec.kind == ProbeKind::Http;
    let is_tls = spec.kind == ProbeKind::Tls;
    let http = (is_http, "http");
    let dns = (spec.kind == ProbeKind::Dns, "dns");
    let misplaced = |field, kinds| Err(InvalidProbe(format!("{field} is only for checks of type {kinds}")));
    let texts = [
        ("method", &options.method, http, 16),
        ("expected_status", &options.expected_status, http, 128),
        ("keyword", &options.keyword, http, 1024),
        ("absent_keyword", &options.absent_keyword, http, 1024),
        ("pattern", &options.pattern, http, 256),
        ("json_path", &options.json_path, http, 256),
        ("json_value", &options.json_value, http, 1024),
        ("server_name", &options.server_name, (is_tls, "tls"), 254),
        ("record_type", &options.record_type, dns, 16),
        ("dns_server", &options.dns_server, dns, 260),
        ("expected_answer", &options.expected_answer, dns, 1024),
    ];
    for (field, text, (belongs, kinds), max_bytes) in texts {
        let Some(text) = text else { continue };
        if !belongs {
            return misplaced(field, kinds);
        }
        if text.len() > max_bytes {
            return Err(invalid(field, format_args!("expected at most {max_bytes} bytes")));
        }
        if text.is_empty() && field != "json_value" {
            return Err(invalid(field, "it is empty; give a value or leave it out"));
        }
    }
    if options.max_redirects.is_some() && !is_http {
        return misplaced("max_redirects", "http");
    }
    if options.verify_tls.is_some() && !is_http && !is_tls {
        return misplaced("verify_tls", "http or tls");
    }
    Ok(())
}
