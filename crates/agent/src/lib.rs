//! The Fleetward agent. The hub uses its [`Collector`] to watch the machine that it runs on.

mod backoff;
mod boot_clock;
pub mod cli;
mod client;
pub mod collect;
mod commands;
mod config;
mod containers;
mod credential;
mod doctor;
mod identity;
mod log;
mod outbox;
mod program;
mod run;
mod sender;
#[cfg(windows)]
mod service;
mod spool;
mod state;
mod update;

pub use collect::{Collector, hostname};

/// For tests that take the agent's own logic through a rotation or damaged files step by step, and for benchmarks.
#[doc(hidden)]
pub mod parts {
    pub use crate::backoff::Backoff;
    pub use crate::client::{Client, Failure, Pass, PolicyStanding};
    #[cfg(target_os = "linux")]
    pub use crate::collect::distinct_mounts;
    pub use crate::config::Config;
    pub use crate::credential::Credential;
    pub use crate::spool::Spool;
    pub use crate::state::StateDir;
}
pub use config::{KEYS as CONFIG_KEYS, parse_socket};
pub use update::target as own_target;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
