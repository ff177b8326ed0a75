//! Pulse's interface.

pub mod agents;
pub mod alerts;
mod bodies;
pub mod manage;
pub mod shared_token;
pub mod state;
pub mod tokens;
