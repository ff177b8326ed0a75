//! The probes behind uptime checks. The hub and the agent run the same code, each on its own [`Runtime`].
//!
//! A probe contacts only what its [`Rules`] allow, and its result repeats nothing that the target sent.

pub mod addresses;
mod attempt;
pub mod blocking;
mod dns;
mod host;
mod http;
mod icmp;
mod invalid;
mod probe;
mod rules;
mod runtime;
mod stop;
mod stream;
#[cfg(feature = "tls")]
mod tls;
mod trust;

pub use host::{Host, split_port};
pub use http::Url;
pub use icmp::check_ping_permission;
pub use invalid::InvalidProbe;
pub use probe::Probe;
pub use rules::Rules;
pub use runtime::{Runtime, Socket};
pub use trust::Trust;
