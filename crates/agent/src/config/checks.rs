//! What the hub's uptime checks may reach from this host. Nothing is allowed unless it is listed.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use anyhow::Result;
use fleetward_config::{Header, Settings};
use fleetward_probe::Rules;
use fleetward_probe::addresses::{is_link_local, is_private};
use ureq::http::Uri;

use super::check_headers::CheckHeaders;
use super::check_targets::{Hosts, Target};

const NOT_LISTED: &str =
    "The target, or a redirect, is not in this host's check_targets. Add it, and restart the agent";
const ONLY_PUBLIC: &str =
    "The target, or a redirect, is not in this host's check_targets: a wildcard allows only public addresses";
const LINK_LOCAL: &str = "The target, or a redirect, is a link-local address, which check_targets never allows";

pub struct CheckRules {
    pub targets: Vec<Target>,
    headers: CheckHeaders,
    pub ca_file: Option<PathBuf>,
}

impl CheckRules {
    pub fn read(settings: &Settings) -> Result<Option<Self>> {
        let targets = settings.list("check_targets", Target::parse)?.unwrap_or_default();
        let headers = settings.structured("check_headers", CheckHeaders::read)?.unwrap_or_default();
        let ca_file = settings.path("check_ca_file")?;
        Ok((!targets.is_empty()).then_some(Self { targets, headers, ca_file }))
    }

    fn hosts_for(&self, port: Option<u16>) -> impl Iterator<Item = &Hosts> {
        self.targets.iter().filter(move |target| target.allows_port(port)).map(|target| &target.hosts)
    }
}

impl Rules for CheckRules {
    fn may_resolve(&self, name: &str, port: Option<u16>) -> Result<(), String> {
        let could_match = self.hosts_for(port).any(|hosts| matches!(hosts, Hosts::Range(_)) || hosts.has_name(name));
        if could_match { Ok(()) } else { Err(NOT_LISTED.to_owned()) }
    }

    fn may_contact(&self, name: Option<&str>, address: IpAddr, port: Option<u16>) -> Result<(), String> {
        if is_link_local(address) {
            return Err(LINK_LOCAL.to_owned());
        }
        let mut denial = NOT_LISTED;
        for hosts in self.hosts_for(port) {
            let has_name = name.is_some_and(|name| hosts.has_name(name));
            match hosts {
                Hosts::Range(range) if range.contains(&address.to_canonical()) => return Ok(()),
                // Whoever controls a name under it chooses the address.
                Hosts::Wildcard(_) if has_name && is_private(address) => denial = ONLY_PUBLIC,
                _ if has_name => return Ok(()),
                _ => {}
            }
        }
        Err(denial.to_owned())
    }

    /// Any other check of a listed name asks this server about it too.
    fn may_ask_system_dns(&self, name: &str, server: SocketAddr) -> Result<(), String> {
        if self.targets.iter().any(|target| target.hosts.has_name(name)) {
            return Ok(());
        }
        self.may_contact(None, server.ip(), Some(server.port())).map_err(|_| NOT_LISTED.to_owned())
    }

    fn headers_for(&self, url: &Uri) -> &[Header] {
        self.headers.for_url(url)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rules(targets: &str) -> CheckRules {
        let targets = targets.split(' ').map(|text| Target::parse(text).unwrap()).collect();
        CheckRules { targets, headers: CheckHeaders::default(), ca_file: None }
    }

    #[test]
    fn each_kind_of_entry_allows_what_it_says() {
        for (targets, name, address, port, is_allowed) in [
            ("DB.test.", Some("db.test"), "10.0.0.1", None, true),
            ("db.test", Some("a.db.test"), "192.0.2.1", None, false),
            ("db.test", None, "10.0.0.1", Some(80), false),
            ("db.test:80", Some("db.test"), "10.0.0.1", None, false),
            ("https://db.test/x?y", Some("db.test"), "10.0.0.1", Some(443), true),
            ("https://db.test/x?y", Some("db.test"), "10.0.0.1", Some(80), false),
            ("*.a.test", Some("c.b.a.test"), "192.0.2.1", Some(80), true),
            ("*.a.test", Some("a.test"), "192.0.2.1", Some(80), false),
            ("*.a.test", Some("ba.test"), "192.0.2.1", Some(80), false),
            ("*.a.test", Some("b.a.test"), "127.0.0.1", Some(80), false),
            ("*.a.test 10.0.0.0/8", Some("b.a.test"), "10.0.0.1", Some(80), true),
            ("10.0.0.0/8:80-90", None, "::ffff:10.1.1.1", Some(90), true),
            ("10.0.0.0/8:80-90", None, "10.1.1.1", Some(91), false),
            ("[fd00::/8]:443", Some("any.test"), "fd00::1", Some(443), true),
            ("::1", None, "::1", None, true),
            ("::/0", None, "::ffff:10.1.1.1", Some(80), false),
            ("0.0.0.0/0 db.test", Some("db.test"), "169.254.0.1", Some(80), false),
        ] {
            let verdict = rules(targets).may_contact(name, address.parse().unwrap(), port);
            assert_eq!(verdict.is_ok(), is_allowed, "{targets}: {name:?} {address} {port:?}");
        }
    }

    #[test]
    fn a_name_is_looked_up_only_if_an_entry_could_allow_it() {
        let rules = rules("db.test:5432 10.0.0.0/8:80");
        assert!(rules.may_resolve("db.test", Some(5432)).is_ok());
        assert!(rules.may_resolve("other.test", Some(80)).is_ok());
        assert!(rules.may_resolve("other.test", Some(5432)).is_err());
        assert!(rules.may_resolve("db.test", None).is_err());
    }

    #[test]
    fn the_systems_dns_server_needs_the_name_or_its_own_address_listed() {
        let server = "192.0.2.53:53".parse().unwrap();
        assert!(rules("db.test:5432").may_ask_system_dns("db.test", server).is_ok());
        assert!(rules("192.0.2.53:53").may_ask_system_dns("other.test", server).is_ok());
        assert!(rules("db.test 192.0.2.0/24:80").may_ask_system_dns("other.test", server).is_err());
    }
}
