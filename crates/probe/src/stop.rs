//! Why a probe did not pass, in our own words: the text of an error may quote the target.

use std::io::{self, ErrorKind};

#[cfg(unix)]
const LOCAL_SHORTAGES: &[i32] = &[libc::EMFILE, libc::ENFILE, libc::ENOBUFS, libc::EADDRNOTAVAIL, libc::EAFNOSUPPORT];
/// Winsock's codes for the same.
#[cfg(not(unix))]
const LOCAL_SHORTAGES: &[i32] = &[10024, 10055, 10049, 10047];

#[derive(Debug)]
pub(crate) enum Stop {
    TimedOut,
    /// There was no response.
    Unreachable(String),
    /// The response was not the expected one.
    Unexpected(String),
    NotAllowed(String),
    NotRun(String),
}

impl Stop {
    pub(crate) fn unexpected(reason: &str) -> Self {
        Self::Unexpected(reason.to_owned())
    }

    pub(crate) fn unreachable(reason: &str) -> Self {
        Self::Unreachable(reason.to_owned())
    }

    pub(crate) fn closed() -> Self {
        Self::unreachable("The connection was closed before the response was complete")
    }

    pub(crate) fn busy() -> Self {
        Self::NotRun("Too many checks are running at once".to_owned())
    }

    pub(crate) fn of_lookup(error: io::Error) -> Self {
        match Self::from(error) {
            Self::NotRun(reason) => Self::NotRun(reason),
            Self::TimedOut => Self::unreachable("The DNS lookup timed out"),
            _ => Self::unreachable("The host name could not be resolved"),
        }
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        if error.raw_os_error().is_some_and(|code| LOCAL_SHORTAGES.contains(&code)) {
            return Self::NotRun(format!("Cannot open a socket: {error}"));
        }
        match error.kind() {
            ErrorKind::TimedOut => Self::TimedOut,
            ErrorKind::ResourceBusy | ErrorKind::OutOfMemory | ErrorKind::AddrInUse | ErrorKind::AddrNotAvailable => {
                Self::busy()
            }
            ErrorKind::ConnectionRefused => Self::unreachable("Connection refused"),
            ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted | ErrorKind::BrokenPipe => {
                Self::unreachable("Connection reset")
            }
            ErrorKind::HostUnreachable => Self::unreachable("No route to the host"),
            ErrorKind::NetworkUnreachable | ErrorKind::NetworkDown => Self::unreachable("The network is unreachable"),
            ErrorKind::PermissionDenied => Self::unreachable("A local firewall blocked the connection"),
            ErrorKind::UnexpectedEof => Self::closed(),
            kind => Self::Unreachable(format!("The connection failed: {kind}")),
        }
    }
}

impl From<getrandom::Error> for Stop {
    fn from(_: getrandom::Error) -> Self {
        Self::NotRun("The system gave no random numbers".to_owned())
    }
}
