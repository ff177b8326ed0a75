//! Tells systemd when the hub is ready, or why it is not, so that `systemctl start` fails with the cause.

use std::fmt;
use std::process::ExitCode;

/// `EX_CONFIG`, after which the unit does not try again.
const MISCONFIGURED: u8 = 78;

/// An error that only an operator can fix, unlike a database that is still starting.
#[derive(Debug)]
struct Misconfigured(anyhow::Error);

impl fmt::Display for Misconfigured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.0)
    }
}

impl std::error::Error for Misconfigured {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}

pub fn misconfigured(error: anyhow::Error) -> anyhow::Error {
    Misconfigured(error).into()
}

pub fn is_present() -> bool {
    std::env::var_os("NOTIFY_SOCKET").is_some()
}

pub fn announce_ready() {
    #[cfg(unix)]
    if let Err(error) = sd_notify::notify(&[sd_notify::NotifyState::Ready]) {
        tracing::warn!("cannot tell systemd that the hub is ready: {error}");
    }
}

/// `systemctl status` shows `text`.
pub fn announce_failure(error: &anyhow::Error, text: &str) -> ExitCode {
    #[cfg(unix)]
    let _ = sd_notify::notify(&[sd_notify::NotifyState::Status(&text.replace('\n', " "))]);
    if is_present() && error.is::<Misconfigured>() { MISCONFIGURED.into() } else { ExitCode::FAILURE }
}
