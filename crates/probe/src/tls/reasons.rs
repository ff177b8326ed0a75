//! TLS errors in plain words. The library's own text can list a certificate's names.

use fleetward_wire::Timestamp;
use rustls::pki_types::UnixTime;
use rustls::{AlertDescription, CertificateError, Error};

use crate::stop::Stop;

pub(super) fn explain(error: Error) -> Stop {
    Stop::unexpected(match error {
        Error::InvalidCertificate(problem) => return explain_certificate(problem),
        Error::InvalidMessage(_) => "The port does not speak TLS. For plain HTTP, use http://",
        Error::PeerIncompatible(_)
        | Error::AlertReceived(AlertDescription::ProtocolVersion | AlertDescription::InsufficientSecurity) => {
            "The server offers no supported TLS version or cipher"
        }
        Error::AlertReceived(AlertDescription::CertificateRequired) => "The server requires a client certificate",
        Error::AlertReceived(AlertDescription::UnrecognisedName) => "The server has no certificate for this name",
        Error::AlertReceived(_) => "The server rejected the TLS handshake",
        _ => "The TLS connection failed",
    })
}

pub(super) fn is_marked_as_ca(problem: &CertificateError) -> bool {
    matches!(problem, CertificateError::Other(other) if other.to_string().contains("CaUsedAsEndEntity"))
}

fn explain_certificate(problem: CertificateError) -> Stop {
    Stop::unexpected(match problem {
        CertificateError::ExpiredContext { not_after, .. } => {
            return Stop::Unexpected(format!("The certificate expired on {}", date_of(not_after)));
        }
        CertificateError::Expired => "The certificate has expired",
        CertificateError::NotValidYet | CertificateError::NotValidYetContext { .. } => {
            "The certificate is not valid yet"
        }
        CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. } => {
            "The certificate is not for this name"
        }
        CertificateError::UnknownIssuer => "The certificate is from an unknown authority, or its chain is incomplete",
        _ if is_marked_as_ca(&problem) => "The certificate is self-signed, and not among the trusted CAs",
        _ => "The certificate is not valid",
    })
}

fn date_of(time: UnixTime) -> String {
    let time = Timestamp::from_millis(0) + std::time::Duration::from_secs(time.as_secs());
    time.to_date()
}
