//! Pulse's interface.

pub mod agents;
pub mod alerts;
mod errors;
pub mod manage;
mod reports;
pub mod shared_token;
pub mod state;
pub mod tokens;

pub use errors::{AGENT_ERRORS, ERRORS};
