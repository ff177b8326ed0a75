//! The Fleetward agent. The hub uses its [`Collector`] to watch the machine that it runs on.
//!
//! A module imports only from the rows below its own, and in the last two rows from those to its right.
//!
//! | Modules | Job |
//! |---|---|
//! | `cli` | The command line |
//! | `service` | `run` as a Windows service |
//! | `run`, `doctor`, `privileged`, `api_client` | The commands; the privileged collector; the hub's command line |
//! | `sender`, `commands`, `checks` | The threads that send reports, run commands and run uptime checks |
//! | `updates` | Signed updates |
//! | `runtime`, `identity` | What the threads share; the host's token and key |
//! | `client`, `spool`, `actions` | Requests to the hub; unsent reports; running an action |
//! | `config`, `collectors` | Settings; readings |
//! | `container_log`, `container_engine`, `log`, `state` and the other small modules | Plumbing |

#![cfg_attr(windows, allow(dead_code, reason = "Windows has no privileged collector"))]

mod actions;
mod api_client;
mod boot_clock;
mod build_info;
#[cfg(feature = "tls")]
mod certificates;
mod checks;
pub mod cli;
mod client;
mod collector_socket;
pub mod collectors;
mod command_result;
mod commands;
mod config;
mod container_engine;
mod container_log;
mod deprecated;
mod doctor;
mod identity;
mod json_layout;
mod local_socket;
mod log;
mod permission;
#[cfg(unix)]
mod privileged;
mod program;
mod run;
mod runtime;
mod sender;
#[cfg(windows)]
mod service;
mod signals;
mod sorted;
mod spool;
mod state;
mod updates;
mod url_path;

#[doc(hidden)]
pub use api_client::ApiClient;
pub use build_info::{VERSION, target as own_target};
pub use collectors::{Collector, hostname};
pub use config::{KEYS as CONFIG_KEYS, parse_socket};
#[allow(deprecated)]
pub use deprecated::collect;
#[cfg(unix)]
pub use privileged::serve_readings as serve_privileged_readings;

/// For benchmarks, and for tests that take the agent through a rotation or corrupt files step by step.
#[doc(hidden)]
pub mod parts {
    pub use crate::client::{Auth, Backoff, Client, Failure, Kind as FailureKind, PolicyStatus, Request};
    #[cfg(target_os = "linux")]
    pub use crate::collectors::distinct_mounts;
    pub use crate::config::Config;
    pub use crate::identity::Credential;
    pub use crate::spool::Spool;
    pub use crate::state::StateDir;
}
