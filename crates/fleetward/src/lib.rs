//! The `fleetward` program: its command line, its HTTP interfaces and its web UI.

mod acme;
mod agent_builds;
mod backup;
mod certificate_check;
mod check;
pub mod cli;
mod compat;
mod config;
mod config_file;
mod data_dir;
pub mod http;
mod local_agent;
mod logging;
mod preflight;
mod runtime;
mod scratch;
mod serve;
mod service_manager;
mod setups;

pub use config::KEYS as CONFIG_KEYS;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
