//! Where a probe may go.

use std::net::{IpAddr, SocketAddr};

use http::{HeaderName, HeaderValue, Uri};

/// An error is shown to the user as it is. It must not repeat the name or address, which a redirect may have chosen.
///
/// Names are in lower case, with no trailing dot. A port of `None` is a ping.
pub trait Rules: Sync {
    /// Asked before any lookup.
    fn may_resolve(&self, name: &str, port: Option<u16>) -> Result<(), String>;

    /// Asked for each address, after every redirect too. The name is not resolved again.
    fn may_contact(&self, name: Option<&str>, address: IpAddr, port: Option<u16>) -> Result<(), String>;

    /// Asked for a dns check that names no server.
    fn may_ask_system_dns(&self, name: &str, server: SocketAddr) -> Result<(), String>;

    /// Asked for each request. With any, the certificate is verified whatever the check says.
    fn headers_for(&self, _url: &Uri) -> &[(HeaderName, HeaderValue)] {
        &[]
    }
}
