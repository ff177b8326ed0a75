//! Installing and updating agents, with the real hub, agent, shell and `minisign`.

pub mod compose;
mod gateway;
mod installer;
pub mod machine;
mod offers;
mod other_systems;
mod pinning;
mod releases;
mod setups;
mod updates;
