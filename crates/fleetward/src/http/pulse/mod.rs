//! Pulse's interface.

pub mod shared_token;
pub mod tokens;
