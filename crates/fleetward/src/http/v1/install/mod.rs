//! Installing and updating agents.

pub mod commands;
pub mod downloads;
mod reachability;
pub mod releases;
pub mod rollouts;
