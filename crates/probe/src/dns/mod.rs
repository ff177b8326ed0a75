//! DNS checks: one question to one server, with no cache and no search list.

mod exchange;
mod records;

use std::net::{IpAddr, SocketAddr};

use fleetward_wire::check::ProbeOptions;
use records::RecordType;
use simple_dns::{Packet, RCODE, TYPE};

use crate::attempt::{Attempt, Candidates};
use crate::invalid::invalid;
use crate::stop::Stop;
use crate::{Host, InvalidProbe, Runtime};

const PORT: u16 = 53;

#[derive(Clone, Debug)]
pub(crate) struct DnsProbe {
    name: String,
    record_type: RecordType,
    pub server: Option<(Host, u16)>,
    expected_answer: Option<String>,
}

impl DnsProbe {
    pub fn parse(target: &str, options: &ProbeOptions) -> Result<Self, InvalidProbe> {
        let record_type = RecordType::parse(options.record_type.as_deref().unwrap_or("A"))?;
        let host = Host::parse(target).map_err(|problem| invalid("target", problem))?;
        let name = match host.address() {
            None => host.as_str().to_owned(),
            Some(address) if record_type.code == TYPE::PTR => reverse_name(address),
            Some(_) => return Err(invalid("target", "expected a name to look up; an address needs record_type PTR")),
        };
        let server = options.dns_server.as_deref().map(|server| Host::with_port(server.trim(), Some(PORT)));
        let server = server.transpose().map_err(|problem| invalid("dns_server", problem))?;
        let expected_answer = options.expected_answer.as_deref().map(|text| record_type.normalize(text)).transpose()?;
        Ok(Self { name, record_type, server, expected_answer })
    }

    pub async fn run<R: Runtime>(&self, attempt: &mut Attempt<'_, R>) -> Result<(), Stop> {
        let (addresses, port) = match &self.server {
            Some((host, port)) => (attempt.addresses(host, Some(*port)).await?, *port),
            None => {
                let address = system_server()?;
                attempt.rules.may_ask_system_dns(&self.name, (address, PORT).into()).map_err(Stop::NotAllowed)?;
                (vec![address], PORT)
            }
        };
        let query = exchange::Query::new(&self.name, self.record_type.code)?;
        let mut candidates = Candidates::new(addresses, attempt.deadline);
        loop {
            let (address, deadline) = candidates.next()?;
            match query.ask(attempt.runtime, SocketAddr::new(address, port), deadline).await {
                Ok(response) => return self.evaluate(&response),
                Err(stop) => candidates.failed(stop),
            }
        }
    }

    fn evaluate(&self, response: &[u8]) -> Result<(), Stop> {
        let response = Packet::parse(response).map_err(|_| Stop::unexpected(exchange::NOT_DNS))?;
        match response.rcode() {
            RCODE::NoError => {}
            RCODE::NameError => return Err(Stop::unexpected("The name does not exist (NXDOMAIN)")),
            RCODE::ServerFailure => return Err(Stop::unexpected("The DNS server failed (SERVFAIL)")),
            RCODE::Refused => return Err(Stop::unexpected("The DNS server refused the query (REFUSED)")),
            _ => return Err(Stop::unexpected("The DNS server returned an error")),
        }
        let RecordType { name, code } = self.record_type;
        let of_type = response.answers.iter().filter(|record| record.rdata.type_code() == code);
        let answers: Vec<String> = of_type.flat_map(|record| records::spellings(&record.rdata)).collect();
        if answers.is_empty() {
            return Err(Stop::Unexpected(format!("The name has no {name} record")));
        }
        if self.expected_answer.as_ref().is_some_and(|expected| !answers.contains(expected)) {
            return Err(Stop::Unexpected(format!("No {name} record has the expected value")));
        }
        Ok(())
    }
}

fn reverse_name(address: IpAddr) -> String {
    match address {
        IpAddr::V4(address) => {
            format!("{}.in-addr.arpa", std::net::Ipv4Addr::from_bits(address.to_bits().swap_bytes()))
        }
        IpAddr::V6(address) => {
            let digits = address.octets().into_iter().rev().map(|byte| format!("{:x}.{:x}.", byte & 0x0f, byte >> 4));
            digits.collect::<String>() + "ip6.arpa"
        }
    }
}

fn system_server() -> Result<IpAddr, Stop> {
    let settings = std::fs::read_to_string("/etc/resolv.conf").unwrap_or_default();
    let advice = "No DNS server was found in /etc/resolv.conf; set dns_server on the check";
    first_nameserver(&settings).ok_or_else(|| Stop::NotRun(advice.to_owned()))
}

fn first_nameserver(settings: &str) -> Option<IpAddr> {
    let address_in = |line: &str| line.strip_prefix("nameserver")?.split_ascii_whitespace().next()?.parse().ok();
    settings.lines().find_map(address_in)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_usable_nameserver_is_the_systems() {
        let settings = "# nameserver 192.0.2.1\nsearch lan\nnameserver fe80::1%eth0\nnameserver\t192.0.2.2 # ours\n";
        assert_eq!(first_nameserver(settings), "192.0.2.2".parse().ok());
        assert_eq!(first_nameserver("search lan"), None);
    }

    #[test]
    fn an_address_becomes_its_reverse_name() {
        assert_eq!(reverse_name("192.0.2.7".parse().unwrap()), "7.2.0.192.in-addr.arpa");
        let expected = format!("f.1.{}8.b.d.0.1.0.0.2.ip6.arpa", "0.".repeat(22));
        assert_eq!(reverse_name("2001:db8::1f".parse().unwrap()), expected);
    }
}
