//! Opstage's interface. What it calls an agent is a host.

pub mod actions;
pub mod agent_routes;
pub mod agents;
pub mod audit;
pub mod auth;
pub mod commands;
mod envelope;
mod errors;
pub mod registration;
pub mod services;
pub mod users;

pub use errors::ERRORS;
