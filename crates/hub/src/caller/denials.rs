//! Why a credential is not accepted.

use fleetward_access::CredentialKind;
use fleetward_store::{EndReason, Host};

use crate::cache::KnownCredential;
use crate::{Error, Result};

pub(crate) fn invalid_token(why: &'static str) -> Error {
    Error::unauthenticated("invalid token").with_detail(why)
}

pub(crate) fn invalid_session() -> Error {
    Error::unauthenticated("invalid session")
}

pub(crate) fn deny_if_disabled(host: &Host) -> Result<()> {
    if host.disabled {
        let why = match host.awaits_approval {
            true => "this host waits for an operator's approval, on its page or with `fleetward host approve`",
            false => "this host is disabled",
        };
        return Err(Error::forbidden(why).with_code("AGENT_DISABLED"));
    }
    Ok(())
}

pub(crate) fn dead_token(credential: &KnownCredential) -> Error {
    invalid_token(why_dead(credential))
}

fn why_dead(credential: &KnownCredential) -> &'static str {
    match credential.end_reason {
        Some(EndReason::Revoked | EndReason::Deleted) => "it was revoked",
        Some(EndReason::HostDeleted) => "its host was deleted",
        Some(EndReason::Rotated) if credential.kind == CredentialKind::Host => {
            "it was rotated: the host has a new token"
        }
        Some(EndReason::Rotated) => "it was rotated",
        None => "it has expired",
    }
}
