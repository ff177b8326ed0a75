//! Lumen's interface: reports, hosts and their tokens, history and the live stream.

pub mod auth;
pub mod hosts;
pub mod ingest;
pub mod metrics;
pub mod stream;
