//! History in a Prometheus-compatible cluster. The journal is its buffer, and holds each report until it is there.

mod client;
mod fleet;
mod read;
mod ship;
mod split;

pub use client::HistoryCluster;
pub(super) use ship::Shipped;
