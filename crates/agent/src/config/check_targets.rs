//! An entry of `check_targets`.

use std::fmt;
use std::net::IpAddr;
use std::ops::RangeInclusive;

use anyhow::{Context, Error, Result, bail, ensure};
use fleetward_probe::addresses::is_link_local;
use fleetward_probe::{Host, Url, split_port};
use ipnet::IpNet;

pub struct Target {
    pub(super) hosts: Hosts,
    /// `None` allows every port, and pings.
    ports: Option<RangeInclusive<u16>>,
}

pub(super) enum Hosts {
    Name(String),
    /// Holds the suffix, from its dot.
    Wildcard(String),
    Range(IpNet),
}

impl Target {
    pub fn parse(text: &str) -> Result<Self> {
        // A URL may hold a secret, so its error does not quote it.
        if text.contains("://") || text.contains('@') {
            let url = Url::parse(text).map_err(Error::msg)?;
            return Ok(Self { hosts: Hosts::of(url.host())?, ports: Some(url.port()..=url.port()) });
        }
        let (hosts, ports) = split_port(text);
        let parse = || anyhow::Ok(Self { hosts: Hosts::parse(hosts)?, ports: ports.map(parse_ports).transpose()? });
        parse().with_context(|| format!("{text:?}"))
    }

    /// `None` is a ping.
    pub fn allows_port(&self, port: Option<u16>) -> bool {
        self.ports.as_ref().is_none_or(|ports| port.is_some_and(|port| ports.contains(&port)))
    }
}

impl Hosts {
    fn parse(text: &str) -> Result<Self> {
        ensure!(text != "*", "to allow every address, list 0.0.0.0/0, and ::/0 for IPv6");
        if let Some(parent) = text.strip_prefix("*.") {
            let parent = Host::parse(parent).map_err(Error::msg)?;
            ensure!(parent.address().is_none(), "`*.` goes before a name");
            return Ok(Self::Wildcard(format!(".{}", parent.as_str())));
        }
        ensure!(!text.contains('*'), "`*` can only start a name, as in *.example.com; for addresses, use 10.0.0.0/24");
        let is_span = text.contains('-') && text.contains('.') && text.bytes().all(|it| b"0123456789.-".contains(&it));
        ensure!(!is_span, "write a range of addresses as in 10.0.0.0/24");
        if !text.contains('/') {
            return Self::of(&Host::parse(text).map_err(Error::msg)?);
        }
        let bare = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
        let Some(range) = parse_range(bare) else {
            bail!("expected a range such as 10.0.0.0/24 or [fd00::/8]:443, or a host with no path");
        };
        ensure!(range == range.trunc(), "write {} for the whole range, or the address alone", range.trunc());
        Self::of_range(range)
    }

    fn of(host: &Host) -> Result<Self> {
        match host.address() {
            Some(address) => Self::of_range(address.into()),
            None => Ok(Self::Name(host.as_str().to_owned())),
        }
    }

    fn of_range(range: IpNet) -> Result<Self> {
        let is_refused = is_link_local(range.network()) && is_link_local(range.broadcast());
        ensure!(!is_refused, "link-local addresses are never allowed, because clouds serve credentials there");
        Ok(Self::Range(range))
    }

    pub fn has_name(&self, name: &str) -> bool {
        match self {
            Self::Name(own) => own == name,
            Self::Wildcard(suffix) => name.ends_with(suffix.as_str()),
            Self::Range(_) => false,
        }
    }
}

/// The standard library's parser refuses leading zeros, which other programs read as octal.
fn parse_range(text: &str) -> Option<IpNet> {
    let (address, length) = text.split_once('/')?;
    IpNet::new(address.parse::<IpAddr>().ok()?, length.parse().ok()?).ok()
}

fn parse_ports(text: &str) -> Result<RangeInclusive<u16>> {
    let (low, high) = text.split_once('-').unwrap_or((text, text));
    let port = |text: &str| text.parse().ok().filter(|&port| port > 0u16);
    let ports = port(low).zip(port(high)).map(|(low, high)| low..=high);
    ports.filter(|ports| !ports.is_empty()).context("expected a port from 1 to 65535, or a range such as 8000-8999")
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.hosts {
            Hosts::Name(name) => f.write_str(name),
            Hosts::Wildcard(suffix) => write!(f, "*{suffix}"),
            Hosts::Range(IpNet::V6(range)) if self.ports.is_some() => write!(f, "[{range}]"),
            Hosts::Range(range) => write!(f, "{range}"),
        }?;
        match &self.ports {
            Some(ports) if ports.start() == ports.end() => write!(f, ":{}", ports.start()),
            Some(ports) => write!(f, ":{}-{}", ports.start(), ports.end()),
            None => Ok(()),
        }
    }
}
