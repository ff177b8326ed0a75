//! Opstage's interface. What it calls an agent is a host.

pub mod agents;
pub mod audit;
pub mod auth;
mod envelope;
pub mod registration;
pub mod users;
