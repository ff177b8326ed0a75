//! Installing and updating agents.

pub mod commands;
pub mod downloads;
pub mod releases;
pub mod rollouts;
mod route_in;
