//! Audit entries as syslog messages (RFC 5424) over TLS (RFC 5425).
//!
//! Syslog confirms nothing. So each batch has a connection of its own, and counts as received only if the server is
//! still there a second later, and then answers our close with its own. By then it has read and stored it all.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use fleetward_store::{AuditEntry, AuditResult};
use fleetward_wire::Token;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use url::Url;

use crate::audit::{omitted_metadata, streamed_form};
use crate::outbound::{Outbound, explain_tls};
use crate::{Error, Result};

pub(super) const ENTRIES_AT_ONCE: usize = 2000;
const DEFAULT_PORT: u16 = 6514;
const TIMEOUT: Duration = Duration::from_secs(10);
const TIME_TO_STORE: Duration = Duration::from_secs(1);
/// rsyslog cuts a message at 8096 bytes by default.
const MAX_JSON_BYTES: usize = 7800;
/// The facility "log audit", with the severities "informational" and "warning".
const SUCCESS_PRIORITY: u8 = 13 * 8 + 6;
const FAILURE_PRIORITY: u8 = 13 * 8 + 4;

type Connection = StreamOwned<ClientConnection, TcpStream>;

pub(super) struct Syslog {
    name: ServerName<'static>,
    port: u16,
    tls: Arc<ClientConfig>,
}

fn frame(entry: &AuditEntry) -> String {
    let mut fields = streamed_form(entry);
    if fields.to_string().len() > MAX_JSON_BYTES {
        fields["metadata"] = omitted_metadata();
    }
    let priority = if entry.result == AuditResult::Success { SUCCESS_PRIORITY } else { FAILURE_PRIORITY };
    // With no host name, the server puts in the sender's.
    let message = format!("<{priority}>1 {} - fleetward - audit - {fields}", entry.at);
    format!("{} {message}", message.len())
}

fn client_identity(pem: &Token) -> Option<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)> {
    let lines: Vec<_> = pem.expose_secret().lines().map(str::trim).collect();
    let pem = lines.join("\n");
    let chain: Vec<_> = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<_, _>>().ok()?;
    Some((chain, PrivateKeyDer::from_pem_slice(pem.as_bytes()).ok()?)).filter(|(chain, _)| !chain.is_empty())
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
}

impl Syslog {
    pub fn new(url: &Url, outbound: &Outbound, identity: Option<&Token>) -> Result<Self> {
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned();
        let name = ServerName::try_from(host);
        let name =
            name.map_err(|_| Error::invalid("expected an address such as syslog+tls://logs.example.com:6514"))?;
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(outbound.roots().cloned());
        #[allow(deprecated, reason = "the other provider would be a second cryptography library in the program")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let builder = builder.expect("ring has the default versions").with_root_certificates(roots);
        let unusable = || Error::invalid("the client certificate's file needs a certificate and its key, in PEM");
        let tls = match identity {
            Some(pem) => {
                let (chain, key) = client_identity(pem).ok_or_else(unusable)?;
                builder.with_client_auth_cert(chain, key).map_err(|_| unusable())?
            }
            None => builder.with_no_client_auth(),
        };
        Ok(Self { name, port: url.port().unwrap_or(DEFAULT_PORT), tls: Arc::new(tls) })
    }

    pub fn send(&self, entries: &[AuditEntry]) -> Result<(), String> {
        self.deliver(entries).map_err(|error| match is_timeout(&error) {
            true => format!("it did not respond within {} seconds", TIMEOUT.as_secs()),
            false => explain_tls(&error.to_string()).to_owned(),
        })
    }

    fn connect(&self) -> io::Result<Connection> {
        let mut socket = Err(io::Error::other("the name does not resolve"));
        for address in (&*self.name.to_str(), self.port).to_socket_addrs()? {
            socket = socket.or_else(|_| TcpStream::connect_timeout(&address, TIMEOUT));
        }
        let socket = socket?;
        socket.set_read_timeout(Some(TIMEOUT))?;
        socket.set_write_timeout(Some(TIMEOUT))?;
        let session = ClientConnection::new(self.tls.clone(), self.name.clone()).map_err(io::Error::other)?;
        Ok(StreamOwned::new(session, socket))
    }

    fn deliver(&self, entries: &[AuditEntry]) -> io::Result<()> {
        let mut connection = self.connect()?;
        connection.write_all(entries.iter().map(frame).collect::<String>().as_bytes())?;
        connection.flush()?;

        connection.sock.set_read_timeout(Some(TIME_TO_STORE))?;
        match connection.read(&mut [0]) {
            Err(error) if is_timeout(&error) => {}
            Err(error) if error.kind() != ErrorKind::UnexpectedEof => return Err(error),
            _ => return Err(io::Error::other("it closed the connection; it may want a client certificate")),
        }

        connection.sock.set_read_timeout(Some(TIMEOUT))?;
        connection.conn.send_close_notify();
        connection.flush()?;
        connection.sock.shutdown(Shutdown::Write)?;
        // A server that dies with unread data resets the connection, which is an error here.
        io::copy(&mut (&connection.sock).take(4096), &mut io::sink()).map(drop)
    }
}
