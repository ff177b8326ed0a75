//! The Fleetward agent. The hub uses its [`Collector`] to watch the machine that it runs on.

pub mod collect;
mod containers;
pub mod program;

pub use collect::{Collector, hostname};

pub const VERSION: &str = env!("CARGO_PKG_VERSION");
