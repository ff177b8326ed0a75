//! The YAML file of `fleetward export` and `fleetward apply`.

mod read;
mod secrets;
mod write;

pub use read::ConfigFile;
pub use write::{inline, to_yaml};
