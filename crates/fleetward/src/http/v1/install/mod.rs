//! Installing and updating agents.

pub mod commands;
pub mod downloads;
mod hub_urls;
mod reachability;
pub mod releases;
pub mod rollouts;
