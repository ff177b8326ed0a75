//! Caches the hub's addresses for a minute. The library would look them up for each request, even on an open
//! connection, which costs a thread each time and, across a fleet, floods the name servers.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::http::uri::Authority;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::NextTimeout;

const KEEP_FOR: Duration = Duration::from_secs(60);

#[derive(Debug)]
struct Found {
    authority: Option<Authority>,
    addresses: Vec<SocketAddr>,
    at: Instant,
}

#[derive(Debug, Default)]
pub struct CachingResolver(Mutex<Option<Found>>);

impl Resolver for CachingResolver {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let is_current = |found: &&Found| found.authority.as_ref() == uri.authority() && found.at.elapsed() < KEEP_FOR;
        if let Some(found) = self.0.lock().as_ref().filter(is_current) {
            let mut addresses = self.empty();
            found.addresses.iter().for_each(|&address| addresses.push(address));
            return Ok(addresses);
        }
        let addresses = DefaultResolver::default().resolve(uri, config, timeout)?;
        let authority = uri.authority().cloned();
        *self.0.lock() = Some(Found { authority, addresses: addresses.to_vec(), at: Instant::now() });
        Ok(addresses)
    }
}
