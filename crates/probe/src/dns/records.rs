//! The record types that a check can ask for, and their values as text.

use std::net::{Ipv4Addr, Ipv6Addr};

use simple_dns::rdata::RData;
use simple_dns::{Name, TYPE};

use crate::InvalidProbe;
use crate::invalid::invalid;

const TYPES: [(&str, TYPE); 9] = [
    ("A", TYPE::A),
    ("AAAA", TYPE::AAAA),
    ("CNAME", TYPE::CNAME),
    ("MX", TYPE::MX),
    ("NS", TYPE::NS),
    ("PTR", TYPE::PTR),
    ("SOA", TYPE::SOA),
    ("SRV", TYPE::SRV),
    ("TXT", TYPE::TXT),
];

#[derive(Clone, Copy, Debug)]
pub(super) struct RecordType {
    pub name: &'static str,
    pub code: TYPE,
}

impl RecordType {
    pub fn parse(text: &str) -> Result<Self, InvalidProbe> {
        let found = TYPES.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(text.trim()));
        let unknown = || invalid("record_type", "expected A, AAAA, CNAME, MX, NS, PTR, SOA, SRV or TXT");
        found.map(|(name, code)| Self { name, code }).ok_or_else(unknown)
    }

    /// An expected answer, as [`spellings`] would write it.
    pub fn normalize(self, text: &str) -> Result<String, InvalidProbe> {
        let text = text.trim();
        let normalized = match self.code {
            TYPE::A => text.parse::<Ipv4Addr>().map(|it| it.to_string()).map_err(|_| "expected an IPv4 address"),
            TYPE::AAAA => text.parse::<Ipv6Addr>().map(|it| it.to_string()).map_err(|_| "expected an IPv6 address"),
            // `dig` shows it in quotes.
            TYPE::TXT => Ok(text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text).to_owned()),
            _ => {
                let words: Vec<&str> = text.split_ascii_whitespace().map(|word| word.trim_end_matches('.')).collect();
                Ok(words.join(" ").to_ascii_lowercase())
            }
        };
        normalized.map_err(|problem| invalid("expected_answer", problem))
    }
}

/// Each way in which a person may give the record's value.
pub(super) fn spellings(record: &RData<'_>) -> Vec<String> {
    match record {
        RData::A(a) => vec![Ipv4Addr::from_bits(a.address).to_string()],
        RData::AAAA(aaaa) => vec![Ipv6Addr::from_bits(aaaa.address).to_string()],
        RData::CNAME(cname) => vec![text_of(&cname.0)],
        RData::NS(ns) => vec![text_of(&ns.0)],
        RData::PTR(ptr) => vec![text_of(&ptr.0)],
        RData::SOA(soa) => vec![text_of(&soa.mname), soa.serial.to_string()],
        RData::TXT(txt) => vec![String::try_from(txt.clone()).unwrap_or_default()],
        RData::MX(mx) => {
            let exchange = text_of(&mx.exchange);
            vec![format!("{} {exchange}", mx.preference), exchange]
        }
        RData::SRV(srv) => {
            let target = text_of(&srv.target);
            vec![format!("{} {} {} {target}", srv.priority, srv.weight, srv.port), target]
        }
        _ => Vec::new(),
    }
}

pub(super) fn text_of(name: &Name<'_>) -> String {
    let labels: Vec<&[u8]> = name.as_bytes().collect();
    String::from_utf8_lossy(&labels.join(&b'.')).to_ascii_lowercase()
}
