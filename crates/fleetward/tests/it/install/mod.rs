//! Installing and updating agents, with the real hub, agent, shell and `minisign`.

mod compose;
mod gateway;
mod installer;
mod machine;
mod pinning;
mod releases;
mod setups;
mod updates;
