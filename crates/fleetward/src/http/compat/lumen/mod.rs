//! Lumen's interface: reports, hosts and their tokens, history and the live stream.

pub mod auth;
mod errors;
pub mod hosts;
pub mod metrics;
pub mod stream;

pub use errors::ERRORS;
