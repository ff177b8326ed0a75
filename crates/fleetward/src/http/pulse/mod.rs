//! Pulse's interface.

pub mod agents;
pub mod alerts;
pub mod manage;
mod reports;
pub mod shared_token;
pub mod state;
pub mod tokens;
