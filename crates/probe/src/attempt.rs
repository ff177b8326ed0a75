//! One run of a probe: its deadline, what it has measured, and the only way from a host to a connection.

use std::net::{IpAddr, SocketAddr};
use std::time::{Duration, Instant};

use fleetward_wire::check::ProbeResult;

use crate::stop::Stop;
use crate::{Host, Rules, Runtime, Socket, Trust};

const MAX_ADDRESSES: usize = 16;
/// However many addresses are left, the next gets at least this part of the time.
const MAX_SHARES: usize = 3;
pub(crate) const RESEND_AFTER: Duration = Duration::from_secs(1);

pub(crate) struct Attempt<'a, R> {
    pub runtime: &'a R,
    pub rules: &'a dyn Rules,
    pub trust: &'a Trust,
    pub deadline: Instant,
    pub result: ProbeResult,
}

impl<R: Runtime> Attempt<'_, R> {
    /// Those that the rules allow, IPv4 first.
    pub async fn addresses(&mut self, host: &Host, port: Option<u16>) -> Result<Vec<IpAddr>, Stop> {
        if let Some(address) = host.address() {
            self.rules.may_contact(None, address, port).map_err(Stop::NotAllowed)?;
            return Ok(vec![address]);
        }
        self.rules.may_resolve(host.as_str(), port).map_err(Stop::NotAllowed)?;
        let started = Instant::now();
        let resolved = self.runtime.resolve(host.for_lookup(), self.deadline).await.map_err(Stop::of_lookup)?;
        add_elapsed(&mut self.result.dns_ms, started);

        let mut allowed: Vec<IpAddr> = Vec::new();
        let mut denial = None;
        for address in resolved.iter().map(IpAddr::to_canonical) {
            match self.rules.may_contact(Some(host.as_str()), address, port) {
                Err(reason) => denial = Some(reason),
                Ok(()) if allowed.contains(&address) => {}
                Ok(()) if address.is_ipv4() => allowed.insert(allowed.partition_point(IpAddr::is_ipv4), address),
                Ok(()) => allowed.push(address),
            }
        }
        if allowed.is_empty() {
            return Err(denial.map_or_else(|| Stop::unreachable("The host name has no address"), Stop::NotAllowed));
        }
        allowed.truncate(MAX_ADDRESSES);
        Ok(allowed)
    }

    pub async fn connect(&mut self, host: &Host, port: u16) -> Result<R::Socket, Stop> {
        let addresses = self.addresses(host, Some(port)).await?;
        let started = Instant::now();
        let mut candidates = Candidates::new(addresses, self.deadline);
        loop {
            let (address, deadline) = candidates.next()?;
            match self.runtime.connect(SocketAddr::new(address, port), deadline).await {
                Ok(socket) => {
                    add_elapsed(&mut self.result.connect_ms, started);
                    return Ok(socket);
                }
                Err(error) => candidates.failed(error.into()),
            }
        }
    }
}

/// Shares the time among addresses, so that a dead one does not hide the next.
pub(crate) struct Candidates {
    addresses: std::vec::IntoIter<IpAddr>,
    deadline: Instant,
    /// Later ones are often only about IPv6, which many networks lack.
    first_failure: Option<Stop>,
}

impl Candidates {
    pub fn new(addresses: Vec<IpAddr>, deadline: Instant) -> Self {
        Self { addresses: addresses.into_iter(), deadline, first_failure: None }
    }

    /// An address and its deadline, or the first failure when none is left.
    pub fn next(&mut self) -> Result<(IpAddr, Instant), Stop> {
        let shares = self.addresses.len().min(MAX_SHARES) as u32;
        let Some(address) = self.addresses.next() else {
            return Err(self.first_failure.take().unwrap_or(Stop::TimedOut));
        };
        let now = Instant::now();
        Ok((address, now + self.deadline.saturating_duration_since(now) / shares))
    }

    pub fn failed(&mut self, stop: Stop) {
        self.first_failure.get_or_insert(stop);
    }
}

/// The next datagram's length, or `None` once it is too late. A flood cannot keep a probe running.
pub(crate) async fn receive(
    socket: &mut impl Socket,
    buffer: &mut [u8],
    until: Instant,
) -> Result<Option<usize>, Stop> {
    if Instant::now() >= until {
        return Ok(None);
    }
    match socket.read(buffer, until).await.map_err(Stop::from) {
        Err(Stop::TimedOut) => Ok(None),
        other => other.map(Some),
    }
}

pub(crate) fn add_elapsed(total_ms: &mut Option<f64>, since: Instant) {
    *total_ms.get_or_insert(0.0) += since.elapsed().as_micros() as f64 / 1000.0;
}
